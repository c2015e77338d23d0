"""A case as the page has it: text that may not be saved yet, and the files that it may read."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from fem_seepage.app.folder import Folder
from fem_seepage.case.reading import parse_toml
from fem_seepage.case.text import FOLDER, LOCATE, files_in
from fem_seepage.errors import CaseError


@dataclass(frozen=True)
class Draft:
    text: str
    folder: Folder
    name: str = field(compare=False)
    """Its path from the folder, saved or not."""
    attached: Path | None = field(default=None, compare=False)
    """Holds dropped files, and an example's data, until the case is saved. They count as lying beside it."""
    run: str = ""
    """The page's name for one solve. Drafts that are equal share a solution, even if one has been saved since."""

    def tables(self) -> dict[str, Any]:
        return parse_toml(self.text, Path(self.name))

    @contextmanager
    def confined(self) -> Iterator[None]:
        """Paths in a case are taken from this one's place, and refused if they leave the folder."""
        with files_in(self.folder.inside(self.name).parent, trusted=False):
            token = LOCATE.set(self._locate)
            try:
                yield
            finally:
                LOCATE.reset(token)

    def without_scratch(self, text: str) -> str:
        """Text with attached files under their own names."""
        return text.replace(str(self.attached / "_")[:-1], "") if self.attached else text

    def _locate(self, path: Path) -> Path:
        folder = self.folder
        if self.attached and path.parent in (FOLDER.get(), self.attached) and (self.attached / path.name).is_file():
            folder, path = Folder(self.attached), self.attached / path.name
        try:
            found = folder.inside(path)
            for name in _files_named_in(found):
                folder.inside(found.parent / name)
        except CaseError as error:
            raise ValueError(str(error)) from None
        return found


def _files_named_in(path: Path) -> list[str]:
    """An XDMF mesh keeps its arrays in other files. What a .geo script reads is checked by its own guard."""
    if path.suffix.lower() not in (".xdmf", ".xmf") or not path.is_file():
        return []
    try:
        items = [item for item in ElementTree.parse(path).iter() if item.get("Format", "XML") != "XML"]
    except (ElementTree.ParseError, OSError):
        return []  # the mesh reader says what is wrong
    texts = [(item.text or "").strip() for item in items]
    return [*texts, *(text.partition(":")[0] for text in texts)]
