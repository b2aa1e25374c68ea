"""How the kernel is compiled: with the GIL released, without allocation, and cached on disk.

A few of numba's private names make it faster and safer. It also works without each of them.
"""

import logging
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, reduce
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import event

F = TypeVar("F", bound=Callable[..., object])

log = logging.getLogger(__name__)

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from daq_monitor([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """A listener that tells the user why the first run pauses."""

    told = False

    def on_start(self, compiling: Any) -> None:
        if not self.told and compiling.data["dispatcher"].__module__.startswith("daq_monitor."):
            log.info("Compiling for this processor. It happens once, and can take half a minute.")
            self.told = True

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def _private(module: str, *names: str) -> Any:
    """Return one of numba's internals, or None if this version of numba does not have it."""
    try:
        return reduce(getattr, names, import_module(f"numba.core.{module}"))
    except (ImportError, AttributeError):
        return None


class _FaultTolerantCache:
    """Wraps numba's cache, which a torn file or a full disk would break for good."""

    def __init__(self, plain: Any) -> None:
        self._plain = plain

    def __getattr__(self, name: str) -> Any:
        return getattr(self._plain, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            start_runtime = _private("runtime", "rtsys", "initialize")
            if start_runtime and hasattr(self._plain, "_load_overload"):
                start_runtime(context)  # The rest of the compiler would take a quarter of start-up.
                return self._plain._load_overload(signature, context)
            return self._plain.load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self._plain.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            self._plain.save_overload(signature, compiled)


_DISPATCHER: Any = _private("registry", "CPUDispatcher") or object


class _Callee(_DISPATCHER):  # type: ignore[misc]
    """A kernel as other kernels call it. It needs no way in from Python, and no cache."""

    def get_call_template(self, arguments: Any, named: Any) -> Any:
        # numba would compile it once more for each constant that it is given.
        return super().get_call_template(tuple(map(types.unliteral, arguments)), named)


class _Kernel(_DISPATCHER):  # type: ignore[misc]
    """A kernel as Python calls it."""

    @cached_property
    def _numba_type_(self) -> Any:
        self._callee = numba.njit(**self.callee_options, no_cpython_wrapper=True)(self.py_func)
        self._callee.__class__ = _Callee
        return types.Dispatcher(self._callee)


@cache
def _read_module(path: Path) -> tuple[int, frozenset[Path]]:
    """Return the checksum of a file of the package, and the files that it imports."""
    source, imported = path.read_bytes(), set()
    for module, names in _IMPORT.findall(source.decode()):
        base = _PACKAGE.joinpath(*module.split("."))
        imported |= {base, *(base / name for name in re.findall(r"\w+", names))}
    files = (each.with_suffix(".py") for each in imported)
    return zlib.crc32(source), frozenset(file for file in files if file.is_file())


def _checksum(path: Path) -> int:
    """Return a checksum of the file and of all that it imports, however indirectly.

    numba checks only the file that defines a cached function, and not the functions and constants
    that it takes from others. With this in the cache's name, an upgrade never runs old mathematics.
    """
    found, waiting = {path}, [path]
    while waiting:
        new = _read_module(waiting.pop())[1] - found
        found |= new
        waiting += new
    return sum(_read_module(file)[0] for file in found)


def _name_after_sources(function: Callable[..., object]) -> None:
    function.__qualname__ += f"_{_checksum(Path(function.__code__.co_filename)):x}"


def _compile(function: F, fastmath: set[str] | bool) -> F:
    _name_after_sources(function)
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    shortcuts = {
        "no_cfunc_wrapper": True,  # never used, and slow to compile
        # Without numba's runtime a kernel cannot allocate, and taking a view counts no
        # references, which two threads would fight over.
        "_nrt": False,
    }
    for name, value in shortcuts.items():
        if _private("cpu", "CPUTargetOptions", name):
            options[name] = value
    compiled = _cached(numba.njit(**options)(function))
    if type(compiled) is _DISPATCHER and _private("cpu", "CPUTargetOptions", "no_cpython_wrapper"):
        compiled.__class__, compiled.callee_options = _Kernel, options
    return cast(F, compiled)


def _cached(compiled: Any) -> Any:
    with suppress(RuntimeError):  # nowhere to write the cache: compile at every start instead
        compiled.enable_caching()
        if hasattr(compiled, "_cache"):
            compiled._cache = _FaultTolerantCache(compiled._cache)
    return compiled


def callback(function: Callable[..., object], signature: Any) -> Any:
    """Compile a function now, for kernels that call it by its `address`."""
    _name_after_sources(function)
    if not (make := _private("ccallback", "CFunc")):
        return numba.cfunc(signature, error_model="numpy")(function)
    kinds = signature.args, signature.return_type
    compiled = _cached(make(function, kinds, locals={}, options={"error_model": "numpy"}))
    compiled.compile()
    return compiled


def kernel(function: F) -> F:
    """Compile with strict IEEE arithmetic: every processor gives the same bits."""
    return _compile(function, fastmath=False)


def summing_kernel(function: F) -> F:
    """Compile a loop whose sums may be reordered, which lets it use vector instructions."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def typed(decorator: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Give one of numba's own decorators a type that mypy accepts."""
    return cast(Callable[[Callable[..., Any]], Callable[..., Any]], decorator)
