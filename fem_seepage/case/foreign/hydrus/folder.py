"""A project's files, whose names come in any case."""

from pathlib import Path

from fem_seepage.case.foreign.hydrus.list_directed import Lines
from fem_seepage.errors import CaseError

SELECTOR = "SELECTOR.IN"


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path if path.is_dir() else path.parent

    def matches(self, name: str) -> list[Path]:
        try:
            return sorted(each for each in self.path.iterdir() if each.name.upper() == name and each.is_file())
        except OSError:
            return []

    def find(self, name: str) -> Path | None:
        found = self.matches(name)
        if len(found) > 1:
            raise CaseError(f"{self.path} has both {found[0].name} and {found[1].name}. Remove the one not in use.")
        return found[0] if found else None

    def lines(self, name: str) -> Lines:
        if not (path := self.find(name)):
            raise CaseError(f"{self.path} has no {name}, which this HYDRUS-1D project needs.")
        return Lines(path)


def is_project(path: Path) -> bool:
    """Whether it is a project's folder, or its SELECTOR.IN."""
    return bool(Folder(path).matches(SELECTOR)) if path.is_dir() else path.name.upper() == SELECTOR and path.is_file()
