"""The command line. Each command parses, calls the API and prints; this module sets the exit status."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from ..errors import FemsapError, FemsapWarning, InputError
from ..startup import speed_up_imports

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command and exit, with one message and no traceback if it fails."""
    if arguments is None:
        _tune_process()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = _status_of(arguments)
    except KeyboardInterrupt:
        status = INTERRUPTED
    if status == INTERRUPTED:
        print("Interrupted.", file=sys.stderr, flush=True)
        os._exit(status)  # a normal exit would wait for the solver's thread
    sys.exit(status)


def _tune_process() -> None:
    """Settings for a process that runs just one command. They must precede NumPy's import."""
    if "OMP_NUM_THREADS" not in os.environ:
        os.environ["FEMSAP_SET_OMP"] = str(os.getpid())  # so that femsap's own threads still use all cores
    for variable in ("OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):  # The matrices are small.
        os.environ.setdefault(variable, "1")
    speed_up_imports()


def _status_of(arguments: Sequence[str] | None) -> int | str | None:
    from .app import app

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", FemsapWarning)
            warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
            return app(arguments, prog_name="femsap")
    except SystemExit as stop:
        return stop.code
    except FemsapError as error:
        print(f"Error: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except OSError as error:  # Files explain their own failures, so this is standard output.
        print(f"Error: {error}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print("Error: out of memory. Ask for fewer elements, outputs or digits.", file=sys.stderr)
        return FAILED
