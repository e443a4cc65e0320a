"""Shortcuts for femsap's own processes: the command line and its workers. A caller's process is left as it is."""

import atexit
import gc
import sys

_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # Python's default suits a heap that is far smaller than the libraries'


def speed_up_imports() -> None:
    """Skip work that the libraries would do as they load, and that a femsap command has no use for."""
    # The collector would walk the libraries' objects many times as they load, and again at the exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # If xarray can import Dask it does, just to learn that no array is Dask's. None makes that import fail.
    sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
