"""A table of measurements, as spreadsheets and weather stations save it."""

import re
from collections.abc import Collection, Sequence
from copy import copy
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case import units
from fem_seepage.case.tables import numbers
from fem_seepage.case.tables.account import Account
from fem_seepage.case.tables.cells import Row, read_cells
from fem_seepage.case.tables.columns import Column, Columns
from fem_seepage.case.tables.formats import identify
from fem_seepage.case.tables.headings import is_signal, mentions, normalised
from fem_seepage.case.tables.layout import find_layout
from fem_seepage.case.tables.statements import (
    Converter,
    Rank,
    Statement,
    Unit,
    UnitError,
    as_ratio,
    converter,
    fits,
    settle,
)
from fem_seepage.errors import CaseError, suggest

__all__ = ["Column", "DataFile", "Fault", "rounded"]

_ABSOLUTE = re.compile(r"\babs(olute)?\b|\b(non|un) ?(vented|compensated)|\bpres ?\(a\)")
_SCALE_WORDS = re.compile(r"(?i)tenth|hundredth|[x×*/] ?10+\b|\b10+ ?[x×*]|\b0[.,]0*1\b")


class Fault(NamedTuple):
    """Why a cell gives no number."""

    reason: str
    missing: bool
    """Whether it says that there is no measurement, as opposed to being unreadable."""


class DataFile:
    """The columns of a CSV, text or xlsx file.

    Args:
        sheet: of a workbook, or a file in a zip archive.
        where: keep only the rows that have these values, by column.

    Raises:
        CaseError: if the file holds no table.
    """

    def __init__(self, path: Path, sheet: str | None = None, where: Sequence[tuple[str, str]] = ()) -> None:
        self.path, self._parts = path, [(0, path)]
        """Each file, after the number of rows before it."""
        cells = read_cells(path, sheet)
        self.layout = find_layout(cells, path)
        self.format = identify(self.layout, cells.format, path)
        self.rows = list(self.layout.body)
        self._left_out = dict(self.layout.left_out)
        self.columns = self._columns()
        self._decimal = numbers.decimal_mark((cell for row in self.rows for cell in row.cells), cells.delimiter)
        for name, wanted in where:
            self._select(name, wanted)

    def _columns(self) -> list[Column]:
        names, count = self.layout.names, max((len(row.cells) for row in self.rows), default=0)
        for row in self.rows if names and count > self.layout.width else ():
            if len(row.cells) > self.layout.width and not _has_side_note(row, self.layout.width):
                raise CaseError(
                    f"{self.path}, row {row.number}: more cells than headings. "
                    "If commas mark decimals, part the cells with semicolons."
                )
        every = self._rebuilt(list(range(max(count, len(names)))))
        return self._rebuilt([column.index for column in every if column.heading or column.first])

    def _rebuilt(self, indices: list[int] | None = None) -> list[Column]:
        """The columns, over the rows that the table has now."""
        return Columns(self.layout, self.format, self.rows, indices or [each.index for each in self.columns]).all

    def legend(self, heading: str) -> str:
        """What the lines above the table say of a column, as in `RH = daily precipitation (in 0.1 mm)`."""
        mark = r"\s*[=:]|\s" if self.format.name else r"\s*[=:]"
        lines = (" ".join(row.cells) for row in self.layout.above[-200:])
        found = (re.match(rf"{re.escape(heading)}(?:{mark})(.*)", line) for line in lines)
        return next((each[1] for each in found if each), "") if heading else ""

    def _select(self, name: str, wanted: str) -> None:
        column = self.find(name)
        keep = [_code(text) == _code(wanted) for text in column.texts]
        if not any(keep):
            known = suggest(wanted, list(dict.fromkeys(column.texts))[:20])
            raise CaseError(f"{self.path} has no row whose '{column.label}' is {wanted}. {known}")
        self._keep(keep, f"'{column.label}' is not {wanted}")

    def followed_by(self, others: Sequence["DataFile"]) -> "DataFile":
        """One table of several files. Their rows are numbered on from file to file."""
        whole = copy(self)
        whole.rows, whole._left_out, whole._parts = list(self.rows), dict(self._left_out), [(0, self.path)]
        for other in others:
            if not _same_columns(self.columns, other.columns) or {self._decimal, other._decimal} >= {".", ","}:
                raise CaseError(f"{other.path} does not have the columns, units and decimal mark of {self.path}.")
            whole._decimal = whole._decimal or other._decimal
            before = whole.rows[-1].number
            notes = [each._replace(place=f"{each.place} of {other.path.name}") for each in other.layout.notes]
            known = {each.text for each in whole.layout.notes}
            whole.layout = replace(
                whole.layout, notes=whole.layout.notes + [each for each in notes if each.text not in known]
            )
            whole._parts.append((before, other.path))
            whole.rows += [row._replace(number=before + row.number) for row in other.rows]
            for reason, rows in other._left_out.items():
                whole._left_out[reason] = [*whole._left_out.get(reason, []), *(before + row for row in rows)]
        whole.path = self.path.with_name(f"{self.path.name} to {others[-1].path.name}")
        whole.columns = whole._rebuilt()
        return whole

    def subset(self, keep: list[bool], reason: str) -> "DataFile":
        """The same table with only some rows. `reason` is why the others are left out."""
        smaller = copy(self)
        smaller._keep(keep, reason)
        return smaller

    def _keep(self, keep: list[bool], reason: str) -> None:
        rows = list(zip(self.rows, keep, strict=True))
        self._left_out = self._left_out | {reason: [row.number for row, kept in rows if not kept]}
        self.rows = [row for row, kept in rows if kept]
        self.columns = self._rebuilt()

    def find(self, wanted: str | int) -> Column:
        """By heading, with or without its unit, or by position from 1."""
        if isinstance(wanted, int):
            if 1 <= wanted <= len(self.columns):
                return self.columns[wanted - 1]
            raise CaseError(f"{self.path} has {len(self.columns)} columns, so there is no column {wanted}.")
        if column := self.first_of([wanted]):
            return column
        known = suggest(wanted, [column.heading for column in self.columns if column.heading])
        raise CaseError(f"{self.path} has no column '{wanted}'. {known}")

    def first_of(self, names: Sequence[str]) -> Column | None:
        """The column that has the first of these names."""
        for name in map(normalised, names):
            found = [each for each in self.columns if normalised(each.heading) == name]
            found = found or [each for each in self.columns if normalised(each.name) == name]
            found = found or [
                each
                for each in self.columns
                if name in map(normalised, (f"{each.name} {each.parts.rest}", *each.aliases))
            ]
            found = found or [each for each in self.columns if _letters(each.name) == _letters(name) != ""]
            if len(found) > 1:
                positions = " or ".join(str(self.columns.index(each) + 1) for each in found)
                raise CaseError(
                    f"{self.path} has {len(found)} columns called '{name}'. Give the position of one: {positions}."
                )
            if found:
                return found[0]
        return None

    def account(self, column: Column, used: Collection[Column]) -> Account:
        """Open the account of a use of the table. `used` are the columns that it reads."""
        account = Account(self.path, column.label, {"format": self.format.name})
        for reason, rows in self._left_out.items():
            account.leave_out(rows, reason)
        if unused := [each.label for each in self.columns if each not in used]:
            more = f" and {len(unused) - 8} more" if len(unused) > 8 else ""
            account.left_out.append(f"column{'s' * (len(unused) > 1)} {', '.join(unused[:8])}{more}: not asked for")
        if words := column.parts.rest or column.parts.unknown:
            account.left_out.append(f"'{words}' in the heading: not a unit")
        for doubt in self.layout.doubts:
            account.warn(doubt)
        return account

    def cells_as_numbers(self, column: Column, missing: Collection[float] = ()) -> tuple[Floats, dict[int, Fault]]:
        """The numbers as written, with NaN where there is none, and the fault at each such position."""
        read: dict[tuple[str, type], float | Fault] = {}
        for text in column.texts:
            if (text, type(text)) not in read:
                try:
                    read[text, type(text)] = numbers.read_number(text, self._decimal)
                except ValueError as error:
                    read[text, type(text)] = Fault(str(error), numbers.is_missing(text))
        found = [read[text, type(text)] for text in column.texts]
        codes = numbers.missing_codes([each for each in found if isinstance(each, float)])
        codes |= {*missing, *self.format.missing}
        faults = {
            index: each
            if isinstance(each, Fault)
            else Fault(f"{column.texts[index]} is a code for missing data. Fill in a value", True)
            for index, each in enumerate(found)
            if isinstance(each, Fault) or each in codes
        }
        return np.array([np.nan if index in faults else each for index, each in enumerate(found)]), faults

    def numbers(self, column: Column) -> Floats:
        """As they are written, in the column's own unit. Every cell must hold one."""
        values, faults = self.cells_as_numbers(column)
        for index, fault in faults.items():
            raise self.refusal(column, index, fault.reason)
        return values

    def quantities(
        self, column: Column, dimension: units.Dimension | None, unit: str | None = None, account: Account | None = None
    ) -> Floats:
        """In the case's units. `unit` is the one that the case gives, if it does. Doubts go to the `account`."""
        return rounded(self.numbers(column) * self.unit_size(column, dimension, unit, account))

    def unit_size(
        self, column: Column, dimension: units.Dimension | None, unit: str | None = None, account: Account | None = None
    ) -> Floats:
        """The factor from each of the column's numbers to the case's units."""
        found = self.unit(column, dimension, unit, account)
        if "absolute" in found.kinds:
            raise CaseError(f"{self.path}, column '{column.label}': it is an absolute pressure. Subtract the air's.")
        return found.factor

    def unit(
        self,
        column: Column,
        dimension: units.Dimension | None,
        given: str | None = None,
        account: Account | None = None,
        step: float | None = None,
        key: str | None = None,
    ) -> Unit:
        """The column's unit, from all that the file states of it. If there is none, the account gets a warning.

        Args:
            step: for a rate that may be given as a depth, the interval of the record, or 0 if that varies.
            key: the one that gives the unit, if the case has one.
        """
        if dimension is None:
            return self._ratio(column, given, account)
        found = self.converted(column, converter(dimension, step is not None), given, account, step or 0, key or "unit")
        if not found.text and account:
            self.warn_of_no_unit(column, units.own_unit(dimension), account, key)
        said = [column.heading, *column.aliases, self.legend(column.heading)]
        said += [each.text for each in self.layout.notes if each.place == found.place]
        if _ABSOLUTE.search(normalised(" ".join(said).replace("-", " "))):
            found.kinds = ["absolute" if kind == "pressure" else kind for kind in found.kinds]
        return found

    def converted(
        self,
        column: Column,
        convert: Converter,
        given: str | None,
        account: Account | None,
        step: float = 0,
        key: str = "unit",
        statements: list[Statement] | None = None,
    ) -> Unit:
        """Like `unit`, for a quantity with units of its own, such as a temperature.

        `statements` are those of the column that count, if not all do.
        """
        scaled = statements is None and _SCALE_WORDS.search(column.parts.rest)
        if scaled and not given:
            raise CaseError(
                f"{self.path}, column '{column.label}': the heading seems to scale its unit. "
                'Give it in full, such as unit = "0.1 mm".'
            )
        if statements is None:
            statements = [] if scaled else column.statements
        if given and key.startswith("units."):
            # A weather variable's key overrules the file, with a warning.
            statements = [each._replace(rank=Rank.NOTE) for each in statements if each.rank < Rank.INFERRED]
        varies = any(each.by_row for each in statements)
        filled = np.isfinite(self.cells_as_numbers(column)[0]) if varies else np.ones(len(self.rows), bool)
        try:
            found = settle(statements, given, convert, filled.tolist(), step)
        except UnitError as error:
            reason = str(error).replace("unit = ", f"{key} = ")
            if error.row is not None:
                raise self.refusal(column, error.row, reason) from None
            raise CaseError(f"{self.path}, column '{column.label}': {reason}.") from None
        if not account:
            return found
        for doubt in found.doubts:
            account.warn(doubt.replace("unit = ", f"{key} = "), column.label)
        if found.place.startswith(("row ", "the column ")):
            account.notes.append(f"The unit of '{column.label}' is from {found.place}")
        return found

    def _ratio(self, column: Column, given: str | None, account: Account | None) -> Unit:
        """A number without a dimension needs no unit, so only one that scales it counts, such as per cent."""
        statements = [each for each in column.statements if any(fits(u, as_ratio) for u in {each.unit, *each.by_row})]
        if not statements and ("%" in column.heading or "percent" in normalised(column.heading)):
            statements = [Statement("%", f"the heading '{column.heading}'", Rank.TABLE)]
        statements = [each._replace(binding=False) for each in statements]
        if given:
            statements = [each._replace(rank=Rank.NOTE) for each in statements if fits(given, as_ratio)]
        else:
            statements += [each for each in column.statements if each.binding and is_signal(each.unit)]
        ratio = given if given and fits(given, as_ratio) else None
        found = self.converted(column, as_ratio, ratio, account, statements=statements)
        # A cell that carries its own per cent sign has been divided already.
        found.factor[[text.endswith("%") for text in column.texts]] = 1
        found.text = given or found.text or column.unit
        return found

    def warn_of_no_unit(self, column: Column, assumed: str, account: Account, key: str | None = None) -> None:
        fix = f'Add {key} = "..." to confirm or change that' if key else "Put the unit in its heading"
        said = ((note, each.unit) for note in self.layout.notes for each in mentions(note.text))
        hint = next((f", though {note.place} mentions {unit}" for note, unit in said), "")
        account.warn(f"it states no unit, and was read in {assumed}{hint}. {fix}.", column.label)

    def refusal(self, column: Column, index: int, reason: str) -> CaseError:
        number = self.rows[index].number
        before, path = next(part for part in reversed(self._parts) if part[0] < number)
        return CaseError(f"{path}, row {number - before}, column '{column.label}': {reason}.")


def rounded(values: Floats) -> Floats:
    """To 14 digits, so that 10 cm and 0.1 m are the same number."""
    distinct, inverse = np.unique(values, return_inverse=True)
    return np.asarray(np.array([float(f"{value:.14g}") for value in distinct.tolist()])[inverse])


def _has_side_note(row: Row, width: int) -> bool:
    """Whether the cells beyond the headings are words, and were not pushed there by a decimal comma."""
    if row.line or not row.cells[width - 1] or not row.cells[width]:
        return not (row.line or numbers.is_number(row.cells[width]))
    split = any(a.lstrip("-").isdigit() and b.isdigit() for a, b in pairwise(row.cells[: width + 1]))
    return not (split or numbers.is_number(row.cells[width]))


def _same_columns(own: list[Column], theirs: list[Column]) -> bool:
    """In their names, and in the units that hold for a whole file."""

    def stated(column: Column, *ranks: Rank) -> list[str]:
        return [each.unit for each in column.statements if each.rank in ranks and each.binding and not each.by_row][:1]

    heading, note = (Rank.TABLE, Rank.LEGEND, Rank.FORMAT, Rank.INFERRED), (Rank.NOTE, Rank.GENERAL)
    return len(own) == len(theirs) and all(
        (normalised(a.name), stated(a, *heading)) == (normalised(b.name), stated(b, *heading))
        and len({*stated(a, *note), *stated(b, *note)}) < 2
        for a, b in zip(own, theirs, strict=True)
    )


def _letters(name: str) -> str:
    return re.sub(r"[\s.@]", "", normalised(name))


def _code(text: str) -> str:
    """A station's name or number, without quotes or leading zeros."""
    return normalised(text.strip("'\"")).lstrip("0")
