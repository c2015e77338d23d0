"""Loops compiled by numba: on first use, once, and into a cache of the user's own.

numba is imported by the first call of a kernel, so any module may define some. A kernel should always get
arguments of the same types, since each new set is compiled anew. Array expressions and slice assignments take
seconds to compile, where a plain loop takes a tenth of one. Filling an array that is passed in is quicker than
returning a new one.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
"""Division by zero gives inf or NaN, as it does in arrays."""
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

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self._dispatcher(*arguments)
        except SystemError as error:
            # Ctrl-C comes out wrapped like this if it strikes while numba hands an array back.
            cause: BaseException | None = error
            while isinstance(cause, SystemError):
                cause = cause.__cause__
            raise cause if isinstance(cause, KeyboardInterrupt) else error from None

    @property
    def _numba_type_(self) -> Any:
        return self._dispatcher._numba_type_

    @cached_property
    def _dispatcher(self) -> Any:
        import numba
        from numba.extending import register_jitable

        import fem_seepage.simd.llvm  # noqa: F401

        _announce_compiling()
        for function in [each for each, known in _SUBROUTINES.items() if not known]:
            # Without reference counts, passing a tuple of arrays costs nothing.
            register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function)
            _SUBROUTINES[function] = True
        if (folder := _cache_folder()) is None:
            return numba.njit(**_OPTIONS)(self.function)
        # numba watches only a kernel's own file, and would keep stale code of the subroutines in others.
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder / _fingerprint(self.function))
        try:
            return numba.njit(cache=True, **_OPTIONS)(self.function)
        finally:
            numba.config.CACHE_DIR = before


def _fingerprint(function: Callable[..., Any]) -> str:
    """Of the source files and the constants that go into a kernel."""
    files = {__file__, str(Path(__file__).parent / "simd" / "llvm.py")}
    constants, waiting, seen = set(), [function], {function}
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


def _cache_candidates() -> Iterator[Path]:
    from platformdirs import user_cache_path

    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "fem-seepage")
    yield user_cache_path("fem-seepage", appauthor=False)
    yield Path(tempfile.gettempdir(), f"fem-seepage-kernels-{os.getuid() if hasattr(os, 'getuid') else 0}")


@cache
def _cache_folder() -> Path | None:
    for folder in _cache_candidates():
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            # What is in the cache gets run, so it must not be another user's.
            if not hasattr(os, "getuid") or folder.lstat().st_uid == os.getuid():
                return folder
    return None


@cache
def _announce_compiling() -> None:
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, started: Any) -> None:
            if not self.said and started.data["dispatcher"].py_func.__module__.startswith("fem_seepage."):
                self.said = True
                print("Compiling the solver. This takes up to half a minute, and is done once.", file=sys.stderr)

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Listener())
