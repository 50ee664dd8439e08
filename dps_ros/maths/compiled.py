"""Compile episode kernels with Numba where it is installed; run the same source where not."""

import collections
import ctypes
import dataclasses
import functools
import hashlib
import inspect
import os
import re
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

from dps_ros.process.host import cache_folder, file_lock

try:
    import numba
    import numba.core.event
    import numba.extending
except Exception as error:  # It also fails beside an old `coverage`, or a NumPy that is too new.
    numba, NUMBA_FAULT = None, f"{type(error).__name__}: {error}"  # type: ignore[assignment]
else:
    NUMBA_FAULT = ""

HAS_NUMBA = numba is not None
F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

_LONGEST_COMPILATION = 60.0
"""The longest wait for another process to compile the same function (s)."""
_IMPORT = re.compile(r"^ *(?:from|import) (dps_ros[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


def compiled(function: F, *, makes_arrays: bool = True) -> F:
    """Compile on first call, and keep the machine code for later processes.

    A function that makes no arrays is spared the counting of references, as a `kernel` is.
    Those are whole episodes, so other threads run meanwhile.
    """
    return _cached(function, error_model="numpy", _nrt=makes_arrays, nogil=not makes_arrays)


@functools.cache
def entry_point(function: Callable[..., Any], *, makes_arrays: bool = True) -> Callable[..., Any]:
    """A `compiled` function that only Python calls, with a lock around its first call.

    Nodes start together, so they take turns at the first call, and only one has to compile.
    """
    machine_code, is_ready = compiled(function, makes_arrays=makes_arrays), False
    if machine_code is function:
        return function

    def call(*arguments: Any) -> Any:
        nonlocal is_ready
        if is_ready:
            return machine_code(*arguments)
        lock = Path(_machine_code_folder(function), f"{function.__qualname__}.lock")
        with file_lock(lock, _LONGEST_COMPILATION):
            result, is_ready = machine_code(*arguments), True
        return result

    return call


def _cached(function: F, **options: Any) -> F:
    if numba is None:
        return function
    if function.__closure__:  # Numba tells machine code apart by name, whatever it encloses.
        names = " ".join(part.__qualname__ for part in _enclosed(function))
        function.__qualname__ += "_" + hashlib.sha256(names.encode()).hexdigest()[:8]
    config: Any = numba.config
    users_choice, config.CACHE_DIR = config.CACHE_DIR, _machine_code_folder(function)
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Nowhere to write the cache.
        return cast(F, numba.njit(**options)(function))
    finally:
        config.CACHE_DIR = users_choice


def inlined(function: F) -> F:
    """Compile a function into each of its callers, for hot loops over arrays."""
    return _cached(function, inline="always")


def kernel(function: F) -> F:
    """Mark a plain function as one that compiled code may call, from a closure too.

    A kernel may not make arrays: counting references to them would take half of a vehicle's step.
    """
    if numba is not None:
        register: Any = numba.extending.register_jitable
        register(error_model="numpy", forceinline=True, _nrt=False)(function)
    return function


def native(library: Callable[[], Any], name: str, returns: Any, *takes: Any) -> Callable[..., Any]:
    """A function of the ctypes `library()`, with these ctypes types, that kernels can call too."""

    @functools.cache
    def in_python() -> Any:
        found = library()[name]
        found.restype, found.argtypes = returns, takes
        return found

    def function(*arguments: Any) -> Any:
        return in_python()(*arguments)

    if numba is not None:
        types: Any = numba.types
        known: dict[Any, Any] = {None: types.void, ctypes.c_ssize_t: types.intp}
        known |= {ctypes.c_int32: types.int32, ctypes.c_double: types.float64}
        # By its name and not its address, so that the machine code can be kept.
        symbol = types.ExternalFunction(name, known[returns](*(known[ctype] for ctype in takes)))

        def in_kernels(*arguments: Any) -> Any:
            def call(*arguments: Any) -> Any:
                return symbol(*arguments)

            return call

        overload: Any = numba.extending.overload
        overload(function, strict=False)(in_kernels)
    return function


def load_symbols(library: Path) -> None:
    """Let compiled code find the `native` functions of a shared library."""
    if numba is not None:
        import_module("llvmlite.binding").load_library_permanently(str(library))


def record_type(name: str, settings_class: Any) -> Any:
    """A named tuple with the fields of a dataclass, since Numba cannot read dataclasses.

    Bind it to `name` in the dataclass's module, where Numba's cache will look for it.
    """
    names = [field.name for field in dataclasses.fields(settings_class)]
    return collections.namedtuple(name, names, module=settings_class.__module__)


def as_record(record_class: Any, settings: T) -> T:
    """The values of `settings` in a class made by `record_type`."""
    return cast(T, record_class(*(getattr(settings, name) for name in record_class._fields)))


def sources_of(function: Callable[..., Any]) -> list[Path]:
    """The source files of a kernel and of those it encloses, with their imports from dps_ros."""
    waiting = [Path(inspect.getfile(part)) for part in _enclosed(function)]
    found: set[Path] = set()
    while waiting:
        source = waiting.pop()
        if source not in found:
            found.add(source)
            waiting += _read(source)[1]
    return sorted(found)


def report_first_calls(report: Callable[[], None]) -> None:
    """Call `report` from now on, whenever Numba has to compile or load a kernel."""
    if numba is None:
        return
    events: Any = numba.core.event

    class Listener(events.Listener):  # type: ignore[misc]
        depth = 0
        """The compiler takes its lock again for each of its stages."""

        def on_start(self, event: Any) -> None:
            self.depth += 1

        def on_end(self, event: Any) -> None:
            self.depth -= 1
            if not self.depth:
                report()

    events.register("numba:compiler_lock", Listener())


def _enclosed(function: Callable[..., Any]) -> Iterator[Callable[..., Any]]:
    yield function
    for cell in function.__closure__ or ():
        if inspect.isfunction(cell.cell_contents):
            yield from _enclosed(cell.cell_contents)


def _machine_code_folder(function: Callable[..., Any]) -> str:
    # Numba itself misses a change in another file that a kernel calls into or reads from.
    digest = hashlib.sha256(b"".join(_read(source)[0] for source in sources_of(function)))
    root = os.environ.get("NUMBA_CACHE_DIR") or cache_folder() / "kernels"
    return str(Path(root) / digest.hexdigest()[:16])


@functools.cache
def _read(source: Path) -> tuple[bytes, list[Path]]:
    text = source.read_bytes()
    return text, list(_imported(text.decode()))


def _imported(text: str) -> Iterator[Path]:
    for module, names in _IMPORT.findall(text):
        base = Path(__file__).parents[1].joinpath(*module.split(".")[1:])
        for stem in (base, *(base / name for name in re.findall(r"\w+", names))):
            yield from filter(Path.is_file, (stem.with_suffix(".py"), stem / "__init__.py"))
