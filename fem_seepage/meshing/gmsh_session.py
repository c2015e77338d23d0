"""Use gmsh without letting it disturb the program that it runs in."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fem_seepage.errors import SeepageError

SYSTEM_PACKAGES = (
    "libglu1-mesa libgl1 libxrender1 libxcursor1 libxfixes3 libxext6 libxft2 "
    "libfontconfig1 libxinerama1 libx11-6 libgomp1"
)
_LOCK = threading.Lock()


def library() -> Any:
    try:
        import gmsh
    except (ImportError, OSError) as error:
        fix = f" On Debian or Ubuntu run:\n  sudo apt-get install {SYSTEM_PACKAGES}"
        raise SeepageError(f"gmsh cannot start: {error}.{fix if sys.platform == 'linux' else ''}") from None
    return gmsh


@contextmanager
def gmsh_model(options: dict[str, float]) -> Iterator[Any]:
    """An empty gmsh model. If the caller uses gmsh too, their model and options are put back afterwards."""
    gmsh = library()
    # Two threads give meshes that differ from run to run, and hang after a fork.
    options = {"General.Terminal": 0, "General.NumThreads": 1, **options}
    with _LOCK:
        borrowed = gmsh.isInitialized()
        if not borrowed:
            _initialize(gmsh)
        current = gmsh.model.getCurrent()
        before = {name: gmsh.option.getNumber(name) for name in options}
        try:
            for name, value in options.items():
                gmsh.option.setNumber(name, value)
            gmsh.model.add("fem-seepage")
            yield gmsh.model
        finally:
            if borrowed:
                gmsh.model.remove()
                gmsh.model.setCurrent(current)
                for name, value in before.items():
                    gmsh.option.setNumber(name, value)
            else:
                gmsh.finalize()


def _initialize(gmsh: Any) -> None:
    gmsh.initialize(interruptible=False, readConfigFiles=False)
    # gmsh resets SIGPIPE behind Python's back, after which a closed pipe would kill the process.
    if hasattr(signal, "SIGPIPE") and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGPIPE, signal.getsignal(signal.SIGPIPE) or signal.SIG_IGN)
