"""The templates and the examples that the page offers."""

import shutil
import tomllib
from pathlib import Path

from fem_seepage.app.editing import edited
from fem_seepage.case.paths import named_files
from fem_seepage.errors import CaseError, suggest

_HERE = Path(__file__).parent
# The wheel carries a copy of the source folder's examples.
_EXAMPLES = _HERE / "examples" if (_HERE / "examples").is_dir() else _HERE.parents[1]
_SHELVES = {"template": _HERE.parent / "case" / "starters", "example": _EXAMPLES / "cases"}


def catalogue(shelf: str) -> list[dict[str, str]]:
    entries = []
    for name, path in _cases(shelf).items():
        tables = tomllib.loads(path.read_text(encoding="utf-8"))
        about = tables["model"]["kind"] + ", transient" * ("time" in tables)
        if file := tables["geometry"].get("path"):
            about += f", from a {Path(file).suffix} file"
        entries.append({"name": name, "title": tables.get("title", name), "about": about})
    return entries


def copy_of(shelf: str, name: str, attached: Path) -> str:
    """The text of a case. The files that it names are copied to `attached`, and named as lying beside it."""
    cases = _cases(shelf)
    if name not in cases:
        raise CaseError(f"There is no {shelf} '{name}'. {suggest(name, cases)}")
    text = cases[name].read_text(encoding="utf-8")
    for keys, file in named_files(tomllib.loads(text)):
        shutil.copyfile(cases[name].parent / file, attached / Path(file).name)
        text = edited(text, keys, Path(file).name)
    return text


def _cases(shelf: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted(_SHELVES[shelf].glob("*.toml"))}
