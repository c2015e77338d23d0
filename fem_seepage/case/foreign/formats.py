"""Find the reader of another program's project."""

import atexit
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from fem_seepage.case.foreign import geostudio, hydrus, seep2d
from fem_seepage.case.foreign.case_file import case_tables, data_files
from fem_seepage.case.foreign.project import Project, TemporaryPath
from fem_seepage.errors import CaseError


class Format(NamedTuple):
    name: str
    is_project: Callable[[Path], bool]
    read: Callable[..., Project]
    has_analyses: bool = False
    """Whether a project may hold several, so that `read` takes the name of one after the path."""


FORMATS = [
    Format("a GeoStudio .gsz", geostudio.is_project, geostudio.read, has_analyses=True),
    Format("a SEEP2D .s2d model", seep2d.is_project, seep2d.read),
    Format("the folder of a HYDRUS-1D project", hydrus.is_project, hydrus.read),
]


def is_project(path: Path) -> bool:
    return any(each.is_project(path) for each in FORMATS)


def read_project(path: Path, analysis: str | None = None) -> Project:
    found = next((each for each in FORMATS if each.is_project(path)), None)
    if not found:
        what = "is not a project that can be read" if path.exists() else "does not exist"
        raise CaseError(f"{path} {what}. Give {', or '.join(each.name for each in FORMATS)}.")
    if found.has_analyses:
        return found.read(path, analysis)
    if analysis is not None:
        raise CaseError(f"--analysis: {path} is {found.name}, which has only one. Leave it out.")
    return found.read(path)


def project_tables(path: Path, analysis: str | None = None) -> dict[str, Any]:
    """The tables of a project's case. Its data files last as long as this process, outside the user's folders."""
    project, paths = read_project(path, analysis), dict[str, str]()
    if files := data_files(project):
        try:
            folder = Path(tempfile.mkdtemp(prefix="fem-seepage-"))
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            for name, text in files.items():
                (folder / name).write_text(text, encoding="utf-8")
                paths[name] = TemporaryPath(folder / name)
        except OSError as error:
            raise CaseError(f"Cannot write to the temporary folder: {error.strerror}.") from None
    return case_tables(project, paths)
