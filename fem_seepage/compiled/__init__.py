"""Loops compiled by numba: on first use, once, and into a cache of the user's own.

numba is imported by the first call of a kernel, so any module may define some. A kernel should always get
arguments of the same types, since each new set is compiled anew. Array expressions and slice assignments take
seconds to compile, where a plain loop takes a tenth of one. Filling an array that is passed in is quicker than
returning a new one. Named tuples are passed by reference, and their fields are read by name.
An index may not be negative.
"""

import gc
import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

from fem_seepage.compiled.folder import cache_folder
from fem_seepage.compiled.references import Bound, Layout, Reference, by_reference, call, is_named_tuple

__all__ = ["Bound", "by_reference", "call", "kernel", "subroutine"]

F = TypeVar("F", bound=Callable[..., Any])

_SUBROUTINES: dict[Callable[..., Any], bool] = {}
"""Each, and whether numba knows of it yet."""


def kernel(function: F) -> F:
    """Compile a function that Python, or another kernel, calls."""
    return cast(F, update_wrapper(_Kernel(function), function))


def subroutine(function: F) -> F:
    """Compile a function into the kernels that call it. It may not allocate or return arrays.

    Called from Python, it runs as it is written.
    """
    _SUBROUTINES[function] = False
    return function


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._entry_points: dict[Layout, tuple[int, Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        dispatcher = self._dispatcher
        if dispatcher is self.function:  # NUMBA_DISABLE_JIT is set
            return dispatcher(*arguments)
        try:
            return dispatcher(*[Reference(each) if is_named_tuple(each) else each for each in arguments])
        except SystemError as error:
            # Ctrl-C comes out wrapped like this if it strikes while numba hands an array back.
            cause: BaseException | None = error
            while isinstance(cause, SystemError):
                cause = cause.__cause__
            raise cause if isinstance(cause, KeyboardInterrupt) else error from None

    def entry_point(self, arguments: Layout) -> tuple[int, Any]:
        """The address of its machine code for the arguments of a `Bound`, and the type of that to a caller."""
        if self._dispatcher is self.function:
            return 0, int
        if arguments not in self._entry_points:
            from fem_seepage.compiled.numba_extensions import entry_point

            self._entry_points[arguments] = entry_point(self._dispatcher, arguments)
        return self._entry_points[arguments]

    @property
    def _numba_type_(self) -> Any:
        return self._dispatcher._numba_type_

    @cached_property
    def _dispatcher(self) -> Any:
        import numba

        import fem_seepage.compiled.numba_extensions
        import fem_seepage.simd.llvm  # noqa: F401
        from fem_seepage.compiled.pipeline import OPTIONS, register_subroutine

        _watch_compiling()
        for function in [each for each, known in _SUBROUTINES.items() if not known]:
            register_subroutine(function)
            _SUBROUTINES[function] = True
        if (folder := cache_folder()) is None:
            return numba.njit(**OPTIONS)(self.function)
        # numba watches only a kernel's own file, and would keep stale code of the subroutines in others.
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder / _fingerprint(self.function))
        try:
            return numba.njit(cache=True, **OPTIONS)(self.function)
        finally:
            numba.config.CACHE_DIR = before


def _fingerprint(function: Callable[..., Any]) -> str:
    """Of the source files and the constants that go into a kernel."""
    files = {str(path) for folder in ("compiled", "simd") for path in (Path(__file__).parents[1] / folder).glob("*.py")}
    constants, waiting, seen = {os.environ.get("NUMBA_BOUNDSCHECK", "")}, [function], {function}
    while waiting:
        caller = waiting.pop()
        files.add(caller.__code__.co_filename)
        for name in caller.__code__.co_names:
            value = caller.__globals__.get(name)
            called: Any = value.function if isinstance(value, _Kernel) else value
            if isinstance(value, int | float):
                constants.add(f"{name}={value!r}")
            elif callable(value) and (called is not value or value in _SUBROUTINES) and called not in seen:
                seen.add(called)
                waiting.append(called)
    parts = [*sorted(Path(file).read_bytes() for file in files), *(each.encode() for each in sorted(constants))]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


@cache
def _watch_compiling() -> None:
    """Say once that it is going on. The collector of cycles would take a fifth of the time, so it waits."""
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        said, depth, collecting = False, 0, False

        def on_start(self, started: Any) -> None:
            if not started.data["dispatcher"].py_func.__module__.startswith("fem_seepage."):
                return
            if not self.said:
                self.said = True
                print("Compiling the solver. This takes about ten seconds, and is done once.", file=sys.stderr)
            if not self.depth:
                self.collecting = gc.isenabled()
                gc.disable()
            self.depth += 1

        def on_end(self, ended: Any) -> None:
            if ended.data["dispatcher"].py_func.__module__.startswith("fem_seepage."):
                self.depth -= 1
                if self.collecting and not self.depth:
                    gc.enable()

    event.register("numba:compile", Listener())
