"""Text as Fortran's list-directed input reads it."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case.text import decode, read_bytes
from fem_seepage.errors import CaseError

_MEGABYTES = 500
_REAL = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[ed]([-+]?\d+)|([-+]\d+))?", re.IGNORECASE)
_REPEATED = re.compile(r"(\d{1,5})\*(.+)")
_FLAG = re.compile(r"\.?(t|f|true|false)\.?", re.IGNORECASE)


def text_of(path: Path) -> str:
    """Only the title can be in another code page, so one that cannot be decoded is no fault."""
    raw = read_bytes(path, _MEGABYTES)
    try:
        return decode(raw, path)
    except CaseError:
        return decode(raw.decode("ascii", "replace").encode(), path)


def real(word: str) -> float:
    """NaN if it is not a number. The exponent may follow a D, or its sign alone."""
    found = _REAL.fullmatch(word)
    return float(f"{found[1]}e{found[2] or found[3] or 0}") if found else math.nan


def words(line: str) -> list[str]:
    """Parted by blanks or a comma, with 3*0.5 written out. Two commas leave an empty word between them."""
    found: list[str] = []
    for word in re.split(r"\s*,\s*|\s+", line.strip().removesuffix(",").rstrip()) if line.strip() else ():
        repeated = _REPEATED.fullmatch(word)
        found += [repeated[2]] * int(repeated[1]) if repeated else [word]
    return found


class Lines:
    """Each read starts on a new line, goes on to the next if it needs more, and ignores what is left."""

    def __init__(self, path: Path) -> None:
        self.path, self._lines = path, text_of(path).rstrip().split("\n")
        stated = re.match(r"\s*Pcp_File_Version\s*=\s*(\d{1,3})", self._lines[0], re.IGNORECASE)
        self.version = int(stated[1]) if stated else 2
        """Files before version 3 do not state it."""
        self._read = 1 if stated else 0

    def fail(self, reason: str) -> CaseError:
        return CaseError(f"{self.path}, line {self._read}: {reason}.")

    @property
    def following(self) -> str:
        """The next line that is not blank, or nothing at the end."""
        rest = (self._lines[index].strip() for index in range(self._read, len(self._lines)))
        return next(filter(None, rest), "")

    def line(self, what: str) -> str:
        if self._read >= len(self._lines):
            raise CaseError(f"{self.path} ends before {what}. It is cut short, or a count in it is wrong.")
        self._read += 1
        return self._lines[self._read - 1]

    def skip(self, count: int = 1) -> None:
        self._read += count

    def seek(self, heading: str) -> bool:
        """Go to just after the next line that matches, if there is one."""
        for index in range(self._read, len(self._lines)):
            if re.search(heading, self._lines[index], re.IGNORECASE):
                self._read = index + 1
                return True
        return False

    def row(self, what: str, least: int = 1) -> list[str]:
        """The words of the next line that has any."""
        while not (found := words(self.line(what))):
            pass
        if len(found) < least:
            raise self.fail(f"expected {least} values for {what}, and found {len(found)}")
        return found

    def number(self, word: str, what: str) -> float:
        if not math.isfinite(value := real(word)):
            raise self.fail(f"expected a number for {what}, and found {word[:30]!r}")
        return value

    def whole(self, word: str, what: str) -> int:
        if not (value := self.number(word, what)).is_integer():
            raise self.fail(f"expected a whole number for {what}, and found {word[:30]!r}")
        return int(value)

    def flag(self, word: str, what: str) -> bool:
        if not (found := _FLAG.fullmatch(word)):
            raise self.fail(f"expected t or f for {what}, and found {word[:30]!r}")
        return found[1][0] in "tT"

    def numbers(self, what: str, count: int) -> Floats:
        found: list[float] = []
        while len(found) < count:
            found += [self.number(word, what) for word in self.row(what)[: count - len(found)]]
        return np.array(found)

    def named(self, names: str, optional: str = "") -> dict[str, Any]:
        """The values under a line of headings. A name that ends in ? is of a flag, and in # of a whole number.

        Those that are `optional` are read if the line goes on.
        """
        self.skip()
        needed, found = names.split(), list[str]()
        while len(found) < len(needed):
            found += self.row(needed[len(found)].rstrip("?#"))
        readers = {"?": self.flag, "#": self.whole}
        return {
            name.rstrip("?#"): readers.get(name[-1], self.number)(word, name.rstrip("?#"))
            for name, word in zip(needed + optional.split(), found, strict=False)
        }

    def table(self, what: str, columns: int) -> Floats:
        """Rows up to a line that starts with "end". Their first column is a time, which must increase."""
        rows: list[list[float]] = []
        while self.following and not self.following.lower().startswith("end"):
            rows.append([self.number(word, what) for word in self.row(what, columns)[:columns]])
            if len(rows) > 1 and rows[-1][0] <= rows[-2][0]:
                raise self.fail(f"times must increase, but {rows[-1][0]:g} follows {rows[-2][0]:g}")
        if not rows:
            raise self.fail("it has no records")
        return np.array(rows)
