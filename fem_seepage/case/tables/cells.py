"""The rows and cells of a text file or a workbook, which may be in a zip or gzip archive."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from fem_seepage.case.tables.dates import is_date
from fem_seepage.case.tables.fixed_formats import as_csv
from fem_seepage.case.tables.numbers import WorkbookNumber
from fem_seepage.case.tables.workbook import read_workbook
from fem_seepage.case.text import decode, read_bytes
from fem_seepage.errors import CaseError

MEGABYTES = 50
_UNPACKED = 4 * MEGABYTES * 10**6
# Full-width forms and zero-width spaces. NFKC would go too far, and turn 10² into 102.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x200B: None}
_SHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/[ADB]|#NV|#{3,}")
_COMMENT_MARK = re.compile(r"#+|(?:[*!]+|//|%+(?= ))(?![\d*!])")
# A unit in brackets belongs to the name before it, a time of day to its date, and "d-1" to "mm".
_WORD = re.compile(
    r""""[^"]*"(?!\S)|'[^']*'(?!\S)|\S+(?:\s+(?:[(\[][^)\]]*[)\]]\S*|\d\d?:\d\d\S*|[AP]M(?!\S))|"""
    r"(?<=[a-zJW]) (?:(?:s|min|h|d|m)-[12]|per (?:second|minute|hour|day))(?!\S))*"
)
_BRACKETS = re.compile(r"[(\[][^)\]]*[)\]]")


class Row(NamedTuple):
    number: int
    """In the file, from 1."""
    cells: list[str]
    """Without any comment mark, or empty cells at the end."""
    comment: bool = False
    line: str = ""
    """As written, where spaces part the cells."""
    width: int = 0
    """The number of cells, with the empty ones at the end."""


class Sheet(NamedTuple):
    rows: list[Row]
    """Those that hold something."""
    delimiter: str
    """Empty in a workbook."""
    format: str | None = None
    """The name of the fixed format that the rows were converted from."""
    notes: Sequence[tuple[str, str]] = ()
    """The text on a workbook's sheets of notes, each line with its place."""


def read_cells(path: Path, sheet: str | None = None) -> Sheet:
    raw = read_bytes(path, MEGABYTES)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise CaseError(f"{path} is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    try:
        if raw.startswith(b"\x1f\x8b"):
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(_UNPACKED + 1)
            _check_size(len(raw), path)
        elif raw.startswith(b"PK\3\4"):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                _check_size(sum(member.file_size for member in archive.infolist()), path)
                if pages := [name for name in archive.namelist() if name.startswith("xl/worksheets/")]:
                    formulas = any(re.search(rb"<(\w+:)?f[ >]", archive.read(name)) for name in pages)
                    rows, notes = read_workbook(raw, path, sheet, formulas)
                    return Sheet(
                        _filled([_row(number, cells) for number, cells in enumerate(rows, 1)]), "", None, notes
                    )
                raw = archive.read(_member(archive.namelist(), path, sheet))
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError) as error:
        raise CaseError(f"{path} cannot be read as an xlsx workbook or an archive: {error}.") from None
    text = decode(raw, path)
    if converted := as_csv(text, path):
        return Sheet(_filled([_row(number, cells) for number, cells in converted[1]]), ",", converted[0])
    return _delimited(text, path)


def _check_size(size: int, path: Path) -> None:
    if size > _UNPACKED:
        raise CaseError(f"{path} unpacks to more than {4 * MEGABYTES} MB, the limit for a table.")


def _member(names: list[str], path: Path, wanted: str | None) -> str:
    """The table in a zip file. DWD and the Bureau of Meteorology pack notes beside theirs."""
    tables = [name for name in names if re.search(r"(?i)\.(csv|txt|dat|tsv)$", name) and "__MACOSX" not in name]
    if not tables:
        raise CaseError(f"{path} is neither an xlsx workbook nor an archive of a text table. Save it as .xlsx or CSV.")
    found = [name for name in tables if (name == wanted if wanted else re.search(r"(?i)produkt_|_data\.csv", name))]
    if len(found or tables) > 1 or (wanted and not found):
        raise CaseError(f'{path} holds these tables: {", ".join(tables)}. Name one with sheet = "...".')
    return (found or tables)[0]


def _filled(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row.cells]


def _tidy(cell: str) -> str:
    if isinstance(cell, WorkbookNumber):
        return cell
    return " ".join((cell if cell.isascii() else cell.translate(_PLAIN)).split())


def _row(number: int, cells: list[str]) -> Row:
    cells = [_tidy(cell) for cell in cells]
    mark = _COMMENT_MARK.match(cells[0]) if cells else None
    # A spreadsheet's errors start with # too, and their rows must not go missing.
    comment = bool(mark) and not (_SHEET_ERROR.fullmatch(cells[0]) and any(cells[1:]))
    if mark and comment:
        cells[0] = cells[0][mark.end() :].strip()
    width = len(cells)
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, cells, comment, width=width)


def word_spans(line: str) -> list[tuple[int, int]]:
    """Where each cell starts and ends, in a line that spaces part."""
    only_units = not _BRACKETS.sub("", line).strip()
    return [word.span() for word in (_BRACKETS if only_units else _WORD).finditer(line)]


def _spaced_row(number: int, line: str) -> Row:
    # DSSAT marks its headings with @, which may stand apart from the first.
    line = re.sub(r"^@( +)", r"\1@", line)
    # SILO puts each line of its notes in quotes.
    quoted = re.fullmatch(r'\s*"([^"]*)"\s*', line)
    text = (quoted[1] if quoted else line).strip()
    mark = None if _SHEET_ERROR.match(text) and re.search(r"\s[-\d]", text) else _COMMENT_MARK.match(text)
    text = text[mark.end() :] if mark else text
    cells = [_tidy(text[start:end].strip('"')) for start, end in word_spans(text)]
    return Row(number, cells, bool(mark or quoted), line, len(cells))


def _delimited(text: str, path: Path) -> Sheet:
    lines = text.split("\n")
    hint = re.fullmatch(r'"?sep=(.)"?[\s,;]*', lines[0], re.IGNORECASE)
    delimiter = hint[1] if hint else _delimiter(lines)
    if delimiter == " ":
        return Sheet(_filled([_spaced_row(number, line) for number, line in enumerate(lines, 1)]), delimiter)
    # A stray quote in a comment must not swallow the lines after it.
    lines = [line.replace('"', "") if line.startswith("#") and line.count('"') % 2 else line for line in lines]
    try:
        reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True)
        return Sheet(_filled([_row(reader.line_num, cells) for cells in reader][bool(hint) :]), delimiter)
    except (csv.Error, ValueError) as error:
        raise CaseError(f"{path} cannot be read as CSV: {error}.") from None


def _delimiter(lines: list[str]) -> str:
    """The first that parts most lines of data. A comma comes late, since it may be a decimal one."""
    filled = [line for line in lines if re.search(r"\d", line) and not _COMMENT_MARK.match(line.lstrip('" '))][-200:]
    # Notes may outnumber the rows of a short table, but seldom start with a digit or end with one.
    for pattern in (r"""^[\s"',;]*[-+]?\d""", r"""[,;\t|]\s*"?[-\d.]+"?\s*[,;\t|]"""):
        if len(likely := [line for line in filled if re.search(pattern, line)]) > max(1, len(filled) // 10):
            filled = likely
            break
    bare = [re.sub(r'"[^"]*"', "", line) for line in filled]
    for delimiter in "\t;|,":
        counts = Counter(line.count(delimiter) for line in bare)
        if counts and counts[0] < 0.5 * len(bare):
            return " " if delimiter == "," and all(map(_has_decimal_commas, bare[-3:])) else delimiter
    return " "


def _has_decimal_commas(line: str) -> bool:
    """Whether spaces part the cells, and every comma is inside a number."""
    words = line.split()
    return (
        len(words) > 1
        and not any(is_date(cell.strip()) for cell in line.split(","))
        and all(re.fullmatch(r"[-+]?\d+(\.\d{3})*,\d+([eE][-+]?\d+)?", word) for word in words if "," in word)
    )
