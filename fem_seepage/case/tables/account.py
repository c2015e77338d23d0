"""The account of one use of a table: what was read, what was left out and why, and what is in doubt."""

from collections.abc import Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

_MOST_RANGES = 5


@dataclass
class Account:
    path: Path
    column: str
    facts: dict[str, Any] = field(default_factory=dict)
    """Such as `rows`, `unit` and `total_mm`."""
    left_out: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def leave_out(self, rows: Iterable[int], reason: str) -> None:
        if named := name_rows(rows):
            self.left_out.append(f"{named}: {reason}")

    def warn(self, message: str, column: str | None = None) -> None:
        if (warning := f"{self.path.name}, column '{column or self.column}': {message}") not in self.warnings:
            self.warnings.append(warning)

    def as_dict(self) -> dict[str, Any]:
        lists = {"left_out": self.left_out, "notes": self.notes, "warnings": self.warnings}
        return {"file": self.path.name, "column": self.column, **self.facts, **lists}


SOIL_ACCOUNTS: ContextVar[list[Account] | None] = ContextVar("soil_accounts", default=None)
"""Of the soil tables that the case being validated reads."""


def name_rows(rows: Iterable[int]) -> str:
    """Such as "row 4" or "rows 1-3, 7". Empty if there are none."""
    numbers = sorted({int(row) for row in rows})
    ranges: list[list[int]] = []
    for number in numbers:
        if ranges and number == ranges[-1][1] + 1:
            ranges[-1][1] = number
        else:
            ranges.append([number, number])
    shown = ", ".join(f"{low}-{high}" if high > low else str(low) for low, high in ranges[:_MOST_RANGES])
    more = f" and others, {len(numbers):,} in all" if len(ranges) > _MOST_RANGES else ""
    return f"row{'s' * (len(numbers) > 1)} {shown}{more}" if numbers else ""
