"""The child process that runs a .geo script. It is started by its path, and imports nothing from the package."""

import contextlib
import ctypes
import math
import os
import sys
import threading
import time
from pathlib import Path

_LARGEST_RESULT = 1 << 30
_GRACE, _LOOK_EVERY = 5, 0.05
"""In seconds. The parent says that time is up, unless it has been killed."""


def peak_memory() -> int:
    """Of this process, in bytes."""
    if sys.platform == "win32":
        # PROCESS_MEMORY_COUNTERS: two DWORDs and eight sizes, of which the last is the peak of committed memory.
        counters, this_process = (ctypes.c_size_t * 9)(), ctypes.c_void_p(-1)
        ctypes.windll.kernel32.K32GetProcessMemoryInfo(this_process, counters, ctypes.sizeof(counters))
        return int(counters[8])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def watch(result: str, gigabytes: int, seconds: float) -> None:
    """End this process at a limit. Windows has no limits of its own to set, and macOS ignores that on memory."""
    deadline, passed = time.monotonic() + seconds, ""
    while not passed:
        time.sleep(_LOOK_EVERY)
        if time.monotonic() > deadline:
            passed = "it ran out of time"
        # Linux enforces its own limit, and would count the parent's peak here.
        elif sys.platform != "linux" and peak_memory() > gigabytes << 30:
            passed = f"it needed more than {gigabytes} GB"
        with contextlib.suppress(OSError):
            passed = "its mesh is too large" if Path(result).stat().st_size > _LARGEST_RESULT else passed
    # The parent may be gone, and the pipe to it closed.
    with contextlib.suppress(OSError):
        print(passed, file=sys.stderr, flush=True)
    os._exit(1)


def main(script: str, result: str, gigabytes: int, most_nodes: int, seconds: int) -> None:
    # It runs while gmsh does, since ctypes lets go of the interpreter's lock.
    threading.Thread(target=watch, args=(result, gigabytes, seconds + _GRACE), daemon=True).start()
    if sys.platform != "win32":
        import resource

        for limit, value in ((resource.RLIMIT_AS, gigabytes << 30), (resource.RLIMIT_FSIZE, _LARGEST_RESULT)):
            # A system may not offer a limit, or may have set a lower one already.
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(limit, (value, value))
    import gmsh

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    # Enough points on a circle for it to be recognised, and on any other curve to follow it.
    gmsh.option.setNumber("Mesh.MinimumCirclePoints", 32)
    gmsh.option.setNumber("Mesh.MinimumCurvePoints", 40)
    gmsh.merge(script)
    if not len(gmsh.model.mesh.getElementTypes(2)):
        if not gmsh.model.getEntities(2):
            sys.exit("it has no surface")
        box = gmsh.model.getBoundingBox(-1, -1)
        _, across, along = sorted(high - low for low, high in zip(box[:3], box[3:], strict=True))
        sizes = gmsh.model.mesh.getSizes(gmsh.model.getEntities(0))
        largest = min(
            gmsh.option.getNumber("Mesh.MeshSizeMax"), max(sizes) if len(sizes) and min(sizes) > 0 else math.inf
        )
        if along * across > 10 * most_nodes * (largest * gmsh.option.getNumber("Mesh.MeshSizeFactor")) ** 2:
            sys.exit(f"its sizes would give more than {most_nodes:,} nodes, the limit")
        gmsh.model.mesh.generate(2)
    options = {"Mesh.MshFileVersion": 4.1, "Mesh.Binary": 1, "Mesh.Format": 1}
    # Surfaces that are in no group are left out only if others are in one.
    for name, setting in (options | {"Mesh.SaveAll": not gmsh.model.getPhysicalGroups(2)}).items():
        gmsh.option.setNumber(name, setting)
    gmsh.write(result)


if __name__ == "__main__":
    try:
        main(sys.argv[1], sys.argv[2], *map(int, sys.argv[3:]))
    except Exception as error:  # gmsh raises nothing more specific
        sys.exit(" ".join(str(error).split()) or "it ran out of memory")
