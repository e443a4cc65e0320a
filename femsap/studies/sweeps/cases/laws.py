"""A user's cell law, packed for the workers, and a digest that changes whenever the law may have."""

import hashlib
import io
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterator
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any, NamedTuple
from uuid import uuid4

from ....errors import InputError

_INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
# What Python, abc, typing and dataclasses note in a class or a module, and which says nothing more of what it does.
_BOOKKEEPING = {"_abc_impl", "__dict__", "__weakref__", "__builtins__", "__loader__", "__spec__", "__slotnames__"}
_BOOKKEEPING |= {"__annotations__", "__dataclass_fields__", "__dataclass_params__", "__firstlineno__"}


class PackedLaw(NamedTuple):
    """It goes only from a sweep to its own workers, and is never stored."""

    pickled: bytes
    digest: str

    def unpack(self) -> Any:
        """A new copy, so that no run sees what another left in it."""
        return pickle.loads(self.pickled)


def pack_law(law: Any) -> PackedLaw:
    import cloudpickle

    from ....micro.checked_law import CheckedLaw

    CheckedLaw(law)
    try:
        digest = _digest(law)
    except Exception:  # Then no stored run is known to have this law.
        digest = uuid4().hex
    try:
        return PackedLaw(cloudpickle.dumps(law), digest)
    except Exception as error:
        raise InputError(
            f"the cell law {type(law).__name__} cannot be sent to workers: {error}. "
            "Keep open files, locks and connections out of it."
        ) from None


def _digest(law: Any) -> str:
    """A pickle would not do: it names a module's class without its code, and gives a script's class a random id."""
    stream = io.BytesIO()
    _Describer(stream).dump(law)
    return hashlib.sha256(stream.getvalue()).hexdigest()


class _Describer(pickle.Pickler):
    """Writes out the user's own functions, classes and modules, with all that they refer to. Nothing reads it back."""

    def persistent_id(self, value: Any) -> Any:
        """The order of a set differs from one process to the next."""
        return sorted(value, key=repr) if isinstance(value, set | frozenset) else None

    def reducer_override(self, value: Any) -> Any:
        parts = _parts(value)
        # As a state, the parts are written after the value has been noted, so they may refer back to it.
        return NotImplemented if parts is None else (list, (), parts)


def _parts(value: Any) -> Any:
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names, value.co_varnames
    if isinstance(value, property):
        return value.fget, value.fset
    if isinstance(value, MappingProxyType):
        return dict(value)
    if isinstance(value, ModuleType):
        return _contents(value) if _is_users(value.__name__) else value.__name__
    if isinstance(value, type):
        return (value.__qualname__, value.__bases__, _contents(value)) if _is_users(value.__module__) else None
    if isinstance(value, FunctionType):
        if not _is_users(value.__module__) and "<" not in value.__qualname__:
            return None
        used = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        return value.__code__, value.__defaults__, value.__kwdefaults__, enclosed, used
    # The function within a static or class method, a cache, or one that numba compiles.
    return getattr(value, "__wrapped__", None)


def _contents(owner: Any) -> dict[str, Any]:
    return {name: value for name, value in vars(owner).items() if name not in _BOOKKEEPING}


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _is_users(module: str | None) -> bool:
    """Whether a module is neither femsap nor an installed library, whose code is known by its name."""
    if module == "__main__" or module not in sys.modules:
        return True
    file = getattr(sys.modules[module], "__file__", None)
    return bool(file and module.partition(".")[0] != "femsap" and not file.startswith(_INSTALLED))
