"""Mesh a .geo script in a child process, with limits on its time and memory."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from fem_seepage.case.schema.case import MAX_NODES
from fem_seepage.errors import CaseError
from fem_seepage.meshing.files.geo_guard import Guard
from fem_seepage.meshing.files.msh import read_msh
from fem_seepage.meshing.files.tagged import Tagged
from fem_seepage.meshing.gmsh_session import library

SECONDS = 30
GIGABYTES = 3
_last: dict[tuple[bytes, ...], Tagged] = {}
"""A search reads one script many times."""


def read_geo(path: Path, case_folder: Path, trusted: bool) -> Tagged:
    with tempfile.TemporaryDirectory(prefix="fem-seepage-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        guard = Guard(folder, [case_folder, path.parent], trusted)
        script = guard.copy(path)
        key = tuple(file.read_bytes() for file in sorted(folder.iterdir()))
        if key not in _last or trusted:
            _last.clear()
            _last[key] = _run(script, guard)
        return _last[key]


def _run(script: Path, guard: Guard) -> Tagged:
    library()
    path, result = guard.copies[script.name], script.with_name("file-result.msh")
    seconds = 20 * SECONDS if guard.trusted else SECONDS
    child = [
        sys.executable,
        "-P",
        str(Path(__file__).with_name("geo_child.py")),
        script.name,
        result.name,
        str(GIGABYTES),
        str(MAX_NODES),
        str(seconds),
    ]
    # With a home of its own, gmsh finds no options of the user's and leaves no files there.
    environment = os.environ | {"GMSH_HOME": str(script.parent), "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    try:
        done = subprocess.run(
            child,
            cwd=script.parent,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            timeout=seconds,
        )
    except subprocess.TimeoutExpired:
        raise CaseError(
            f"{path}: gmsh took more than {seconds} s, the limit. Coarsen its sizes; the mesh is refined later."
        ) from None
    if done.returncode or not result.exists():
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:300]
        said = re.sub(
            r"(?:[^'\s]*[/\\])?(file\d+\.\w+)", lambda found: guard.copies.get(found[1], Path(found[1])).name, said
        )
        raise CaseError(f"{path}: gmsh could not mesh it: {said or f'it crashed, or needed more than {GIGABYTES} GB'}.")
    return read_msh(result)
