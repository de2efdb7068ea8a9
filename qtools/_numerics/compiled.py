"""Compile functions with numba, on their first call, through a cache that is safe to share.

`@kernel` marks a function that Python calls; `@subroutine` marks one that kernels call.
Four faults of numba's own cache are closed here:

- Two processes that compile different argument types can corrupt it. A kernel has exactly one
  signature, read from its annotations: `int`, `float`, `bool`, `np.random.Generator`, the types
  of `arrays.py`, or a `NamedTuple` of these.
- It misses a change to a callee or a constant in another file. The cache's name here holds a
  digest of the source of every subroutine that the kernel reaches, and of the constants they name.
- It raises on a file that is damaged, or that names a class which has since moved. The name holds
  each class's module too, and a file that cannot be read is replaced.
- It raises when no folder is writable or the disk is full. The kernel then runs uncached.
"""

import contextlib
import functools
import gc
import hashlib
import inspect
import threading
import typing
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, ParamSpec, TypeVar

import numpy as np

from qtools._progress import notice

P = ParamSpec("P")
R = TypeVar("R")

# Nothing is called through a C pointer, and that wrapper would take long to compile.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}

_subroutines: set[Callable[..., Any]] = set()
_uncounted: set[Callable[..., Any]] = set()
_registered: set[Callable[..., Any]] = set()
_compiling = threading.Lock()


def subroutine(function: Callable[P, R]) -> Callable[P, R]:
    """Let kernels call `function`, which they must name directly. Python can still call it."""
    _subroutines.add(function)
    return function


def light_subroutine(function: Callable[P, R]) -> Callable[P, R]:
    """A subroutine that creates and returns no array, and so skips numba's reference counting.

    It is several times faster where it is passed a `NamedTuple` of arrays. It cannot call
    `rng.poisson`, which builds a list.
    """
    _uncounted.add(function)
    return subroutine(function)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` when it is first called. It runs without the interpreter lock.

    Division follows NumPy: by zero it gives inf or NaN rather than raising.
    """
    compiled: list[Callable[P, R]] = []

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        if not compiled:
            with _compiling, _uncollected():
                if not compiled:
                    compiled.append(_compile(typing.cast(FunctionType, function)))
        return compiled[0](*args, **kwargs)

    return call


@contextlib.contextmanager
def _uncollected() -> Iterator[None]:
    """Pause the garbage collector, whose searches would take a fifth of the compiler's time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _compile(function: FunctionType) -> Any:
    from numba.extending import register_jitable

    callees, constants = _reach(function)
    for callee in callees - _registered:
        register_jitable(forceinline=True, _nrt=callee not in _uncounted, **_OPTIONS)(callee)
        _registered.add(callee)

    hints = typing.get_type_hints(function, include_extras=True)
    annotations = [hints[name] for name in inspect.signature(function).parameters]
    signature = tuple(_numba_type(annotation) for annotation in annotations)

    digest = hashlib.sha256(repr([_layout(a) for a in annotations]).encode())
    digest.update(repr((signature, sorted(constants))).encode())
    for source in sorted({inspect.getfile(callee) for callee in callees}):
        digest.update(Path(source).read_bytes())
    function.__qualname__ = f"{function.__name__}_{digest.hexdigest()[:12]}"

    return _load_or_compile(function, signature)


def _load_or_compile(function: FunctionType, signature: tuple[Any, ...]) -> Any:
    import numba
    from numba.core.errors import NumbaError

    jit = functools.partial(numba.njit, nogil=True, **_OPTIONS)
    for _ in range(2):
        try:
            with _announced("qtools is compiling its solver. It compiles once, and stores it."):
                return jit([signature], cache=True)(function)
        except NumbaError:
            raise
        except Exception:  # unpickling a damaged file can raise anything
            with contextlib.suppress(RuntimeError, OSError):  # no folder is writable
                folder = Path(str(jit(cache=True)(function).stats.cache_path))
                for cached in folder.glob(f"*.{function.__qualname__}-*"):
                    cached.unlink()
    with _announced("qtools is compiling its solver, and cannot store it. Set NUMBA_CACHE_DIR."):
        return jit([signature])(function)


@contextlib.contextmanager
def _announced(text: str) -> Iterator[None]:
    """Show `text` if numba starts to compile, which it does not for code in the cache."""
    from numba.core import event

    shown = contextlib.ExitStack()

    class Announcer(event.Listener):
        started = False

        def on_start(self, _event: object) -> None:
            if not self.started:
                self.started = True
                shown.enter_context(notice(text))

        def on_end(self, _event: object) -> None:
            pass

    with shown, event.install_listener("numba:compile", Announcer()):
        yield


def _layout(annotation: Any) -> object:
    """Where each `NamedTuple` in `annotation` lives, and its fields: the cache stores both."""
    if not hasattr(annotation, "_fields"):
        return None
    fields = {name: _layout(hint) for name, hint in typing.get_type_hints(annotation).items()}
    return annotation.__module__, annotation.__qualname__, fields


def _reach(function: FunctionType) -> tuple[set[FunctionType], set[str]]:
    """Every subroutine that `function` reaches, and the numbers that any of them names."""
    found: set[FunctionType] = set()
    constants = set()
    pending = [(function.__code__, function.__globals__)]
    while pending:
        code, namespace = pending.pop()
        pending += [(inner, namespace) for inner in code.co_consts if isinstance(inner, CodeType)]
        for name in code.co_names:
            callee = namespace.get(name)
            if isinstance(callee, FunctionType) and callee in _subroutines and callee not in found:
                found.add(callee)
                pending.append((callee.__code__, callee.__globals__))
            elif isinstance(callee, int | float):
                constants.add(f"{name} = {callee}")
    return found, constants


def _numba_type(annotation: Any) -> Any:
    import numba

    if typing.get_origin(annotation) is typing.Annotated:
        return eval(annotation.__metadata__[0], {}, vars(numba.types))  # such as "int64[:, ::1]"
    if annotation is np.random.Generator:
        return numba.typeof(np.random.default_rng(0))
    if hasattr(annotation, "_fields"):
        fields = typing.get_type_hints(annotation, include_extras=True).values()
        return numba.types.BaseTuple.from_types([_numba_type(f) for f in fields], annotation)
    return {int: numba.int64, float: numba.float64, bool: numba.boolean}[annotation]
