"""The child process that runs a .geo script. It is started by its path, and imports nothing from the package."""

import contextlib
import math
import sys


def main(script: str, result: str, gigabytes: int, most_nodes: int, seconds: int) -> None:
    if sys.platform != "win32":
        import resource

        for limit, value in (
            (resource.RLIMIT_AS, gigabytes << 30),
            (resource.RLIMIT_FSIZE, 1 << 30),
            (resource.RLIMIT_CPU, seconds + 5),
        ):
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
