"""The folder that the app was started in. It opens and saves nothing outside it."""

import codecs
import filecmp
import hashlib
import os
import shutil
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from fem_seepage.case.text import check_legible, decode, read_bytes
from fem_seepage.errors import CaseError
from fem_seepage.filesystem import remove_file, replace_file

CASE_MEGABYTES = 10
"""As on the command line."""
_MOST_FOLDERS = 500
"""Searched for cases, so that starting in a home folder is quick."""
_SKIPPED = ("node_modules", "__pycache__", "site-packages", "results", "build")


class ChangedOnDisk(CaseError):
    """Saving would overwrite what the page has not seen."""


@dataclass(frozen=True)
class Folder:
    root: Path

    def inside(self, path: str | Path) -> Path:
        """A path from the folder, if it stays there once links are followed.

        Its parent must too, since other files are looked for beside it.
        """
        whole = self.root / path
        try:
            if whole.resolve() == self.root.resolve():
                raise ValueError
            if all(each.resolve().is_relative_to(self.root.resolve()) for each in (whole, whole.parent)):
                return whole.parent.resolve() / whole.name
        except (OSError, ValueError, RuntimeError):
            raise CaseError(f"{str(path)!r} is not the name of a file.") from None
        raise CaseError(
            f"{path} is outside {self.root}, the folder that the app was started in. "
            "Copy it there, or start the app in a folder that holds it."
        )

    def existing(self, path: str | Path) -> Path:
        found = self.inside(path)
        if not found.is_file():
            raise CaseError(f"Cannot read {path}: there is no such file.")
        return found

    def name_of(self, path: Path) -> str:
        return path.relative_to(self.root.resolve()).as_posix()

    def listing(self, suffixes: Collection[str]) -> list[str]:
        """The files with these suffixes, the nearest first."""
        found, folders = [], [self.root.resolve()]
        for folder in folders:
            try:
                entries = sorted(os.scandir(folder), key=lambda entry: entry.name.lower())
            except OSError:
                continue
            for entry in entries:
                path = Path(entry.path)
                if entry.name.startswith(".") or entry.name in (*_SKIPPED, "pyproject.toml"):
                    continue
                if entry.is_dir(follow_symlinks=False) and len(folders) < _MOST_FOLDERS:
                    folders.append(path)
                elif path.suffix.lower() in suffixes and entry.is_file(follow_symlinks=False):
                    found.append(self.name_of(path))
        return found

    def save(self, name: str, text: str, version: str | None, attached: Collection[Path] = ()) -> str:
        """Write a case, and copy the files that came with it to its side. Returns its new version.

        `version` is the one that the page read, or None if it expects no file to be there.
        """
        path = self.inside(name).resolve()
        if Path(name).suffix.lower() != ".toml" or path.suffix.lower() != ".toml":
            raise CaseError(f"{name}: the name of a case ends in .toml.")
        try:
            raw = _as_saved_before(text, _unchanged(path, name, version))
            copies = {self.inside(Path(name).parent / each.name): each for each in attached}
            for target, source in copies.items():
                if target.exists() and not filecmp.cmp(source, target, shallow=False):
                    raise ChangedOnDisk(
                        f"The case needs {source.name}, and another {self.name_of(target)} exists already. "
                        "Save the case in another folder."
                    )
            path.parent.mkdir(parents=True, exist_ok=True)
            for target, source in copies.items():
                if not target.exists():
                    _write_atomically(target, source.read_bytes())
            _write_atomically(path, raw)
        except OSError as error:
            raise CaseError(f"Cannot write {name}: {error.strerror}.") from None
        return _version(raw)


def read_case_text(path: Path) -> tuple[str, str]:
    """The text of a case, and its version: a digest that changes when the file does."""
    raw = read_bytes(path, CASE_MEGABYTES)
    text = decode(raw, path)
    check_legible(text, raw, path)
    return text, _version(raw)


def _version(raw: bytes) -> str:
    return hashlib.sha256(raw).hexdigest()


def _unchanged(path: Path, name: str, version: str | None) -> bytes:
    """What the file holds now, if it may be replaced."""
    if not path.exists():
        return b""
    if version is None:
        raise ChangedOnDisk(f"{name} exists already, and was left as it is. Choose another name.")
    raw = read_bytes(path, CASE_MEGABYTES)
    if _version(raw) != version:
        raise ChangedOnDisk(f"{name} has changed on the disk since it was opened, and was left as it is.")
    if not os.access(path, os.W_OK):
        raise CaseError(f"{name} is read-only. Choose another name.")
    return raw


def _as_saved_before(text: str, before: bytes) -> bytes:
    """In UTF-8, with the file's own line ends and byte-order mark."""
    windows = b"\r\n" in before.replace(b"\0", b"")
    mark = codecs.BOM_UTF8 if before.startswith(codecs.BOM_UTF8) else b""
    return mark + text.replace("\n", "\r\n" if windows else "\n").encode(errors="replace")


def _write_atomically(path: Path, raw: bytes) -> None:
    scratch = path.with_name(f".writing-{os.urandom(6).hex()}")
    try:
        with scratch.open("xb") as file:
            file.write(raw)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, scratch)
        replace_file(scratch, path)
    finally:
        remove_file(scratch)
