"""A .gsz is a zip archive. Nothing in it is unpacked to the disk, or beyond a limit."""

import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

from fem_seepage.case.foreign.geostudio.elements import Element, Unreadable

_ARCHIVE_MB, _MEMBER_MB, _MODEL_MB, _UNPACKED_MB = 2000, 200, 30, 1000
"""Limits: of the archive, of one file in it, of the model's XML, and of all that is unpacked."""


class _WithoutEntities(ElementTree.TreeBuilder):
    def doctype(self, name: str, pubid: str, system: str) -> None:
        raise Unreadable("its XML has a DOCTYPE, which may declare entities. GeoStudio writes none")


class Archive:
    def __init__(self, path: Path) -> None:
        try:
            if path.exists() and not path.is_file():
                raise OSError(0, "it is not an ordinary file")
            if path.stat().st_size > _ARCHIVE_MB * 10**6:
                raise Unreadable(f"it is larger than {_ARCHIVE_MB} MB, the limit. Save a copy without its results")
            self._zip = zipfile.ZipFile(path)
        except OSError as error:
            raise Unreadable(f"it cannot be read: {error.strerror}") from None
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            raise Unreadable("it is not a zip archive, as a .gsz is. It may be cut short") from None
        self._members = {each.filename.replace("\\", "/"): each for each in self._zip.infolist()}
        self.names, self._unpacked = list(self._members), 0

    def close(self) -> None:
        self._zip.close()

    def read(self, name: str, megabytes: int = _MEMBER_MB) -> bytes:
        try:
            with self._zip.open(self._members[name]) as file:
                # The size that an archive states is not to be trusted.
                raw = file.read(megabytes * 10**6 + 1)
        except Exception as error:  # a damaged archive can fail in many ways
            raise Unreadable(f"{name} cannot be unpacked from it ({error})") from None
        self._unpacked += len(raw)
        if len(raw) > megabytes * 10**6:
            raise Unreadable(f"{name} unpacks to more than {megabytes} MB, the limit")
        if self._unpacked > _UNPACKED_MB * 10**6:
            raise Unreadable(f"it unpacks to more than {_UNPACKED_MB} MB, the limit")
        return raw

    def matching(self, pattern: str) -> list[str]:
        return [name for name in self.names if re.fullmatch(pattern, name, re.IGNORECASE)]

    def model(self, folder: str = "") -> Element:
        """The project's, or the copy that an analysis's `folder` keeps of it as it was solved."""
        names = self.matching(rf"{re.escape(folder)}[^/]+\.xml")
        if len(names) != 1:
            raise Unreadable(f"a GeoStudio project has one XML file at its top, and this has {len(names)}")
        try:
            root = ElementTree.fromstring(
                self.read(names[0], _MODEL_MB), ElementTree.XMLParser(target=_WithoutEntities())
            )
        except (ElementTree.ParseError, ValueError, LookupError) as error:
            raise Unreadable(f"{names[0]} is not valid XML: {error}") from None
        if root.tag != "GSIData":
            raise Unreadable(f"{names[0]} is not a GeoStudio model")
        return Element(root, "the project")
