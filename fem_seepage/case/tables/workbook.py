"""The cells of an xlsx workbook, as text."""

import io
import re
import warnings
from datetime import date, time, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any

from fem_seepage.case.tables.numbers import WorkbookNumber
from fem_seepage.errors import CaseError, suggest

MOST_CELLS = 10_000_000
_NOTES = re.compile(r"(?i)read ?me|meta|notes|info|units|legend|about")


def read_workbook(
    raw: bytes, path: Path, sheet: str | None, has_formulas: bool
) -> tuple[list[list[str]], list[tuple[str, str]]]:
    """The rows of the sheet that is named, or else of the only visible one that holds data.

    With them come the lines of any sheets of notes, each with its place.
    """
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(raw), read_only=True) if has_formulas else None
            if sheet is not None and sheet not in book.sheetnames:
                raise CaseError(f"{path} has no sheet '{sheet}'. {suggest(sheet, book.sheetnames)}")
            pages = [book[sheet]] if sheet else [page for page in book.worksheets if page.sheet_state == "visible"]
            found = {page.title: _rows(page, formulas[page.title] if formulas else None, path) for page in pages}
            notes = [
                (
                    ", ".join(str(cell) for cell in cells if cell is not None),
                    f"row {number} of the sheet '{page.title}'",
                )
                for page in book.worksheets
                if _NOTES.search(page.title) and page.title != sheet and len(book.worksheets) > 1
                for number, cells in enumerate(page.iter_rows(max_row=100, max_col=10, values_only=True), 1)
                if any(cells)
            ]
    except CaseError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere inside the reader
        raise CaseError(f"{path} cannot be read as an xlsx workbook: {error}.") from None
    filled = {
        name: rows
        for name, rows in found.items()
        if sum(any(re.match(r"[\d=]", cell) for cell in cells) for cells in rows) > 1
    }
    if len(filled) > 1:
        raise CaseError(f'{path} has data on several sheets. Name one with sheet = "...": {", ".join(filled)}.')
    return next(iter(filled.values()), []), notes


def _rows(page: Any, formulas: Any, path: Path) -> list[list[str]]:
    page.reset_dimensions()
    if formulas:
        formulas.reset_dimensions()
    typed = formulas.iter_rows(values_only=True) if formulas else iter(())
    rows, count = [], 0
    for cells in page.iter_rows():
        count += len(cells) + 1
        if count > MOST_CELLS:
            raise CaseError(f"{path} has more than {MOST_CELLS:,} cells, the limit for a table.")
        texts = [_as_text(cell) for cell in cells]
        # A program that writes formulas may not compute them. They are kept, so that a message can say so.
        for index, formula in enumerate(next(typed, ())):
            if formula and cells[index].value is None and cells[index].data_type not in ("s", "str"):
                texts[index] = formula if isinstance(formula, str) else "=(array)"
        rows.append(texts)
    return rows


def _as_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02d}:{seconds:06.3f}".removesuffix(".000")
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A cell that shows 41% holds 0.41. A quoted or escaped sign in its format is only a label.
        percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        number = WorkbookNumber(f"{100 * value:.15g}%" if percent else repr(value))
        if label := _label(cell.number_format or ""):
            number.label = label
        return number
    return "" if value is None else str(value)


@lru_cache(maxsize=256)
def _label(number_format: str) -> str:
    """The words that a format such as `0.0 "mm"` shows after the number."""
    after = re.split(r'(?:General|[0#?])(?=(?:[^"]*"[^"]*")*[^"]*$)', number_format.split(";")[0])[-1]
    label = "".join(map("".join, re.findall(r'"([^"]*)"|\\(.)|\[\$([^]-]*)[^]]*]|[_*].|([ /])', after))).strip()
    return label if re.search(r"[^\W\d]|%", label) else ""
