"""Print the lowest version of each dependency that pyproject.toml allows, as a requirements file for pip."""

import re
import sys
import tomllib
from pathlib import Path

EXTRAS = ("app", "dask", "et", "rosetta")
"""The extras that users install, as against the project's own tools."""


def lowest(project):
    extras = project["optional-dependencies"]
    for requirement in project["dependencies"] + [each for extra in EXTRAS for each in extras[extra]]:
        if ";" in requirement:  # a further bound, for one platform
            continue
        bound = re.fullmatch(r"([\w.\[\]-]+)>=([\w.]+)(,<[\w.]+)?", requirement)
        if not bound:
            sys.exit(f"Give {requirement!r} a lower bound, as NAME>=VERSION.")
        yield f"{bound[1]}=={bound[2]}"


if __name__ == "__main__":
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    print(*lowest(tomllib.loads(text)["project"]), sep="\n")
