"""The `[imported]` table: where a case came from, and the results that the other program stored."""

from typing import Any

from pydantic import Field, field_validator

from fem_seepage.case.schema.base import Table
from fem_seepage.case.tables.record import located


class Imported(Table):
    program: str = Field(min_length=1)
    notes: list[str] = Field(default_factory=list)
    left_out: list[str] = Field(default_factory=list)
    series: str | None = None
    """A CSV file with the columns field, time and value."""
    heads: str | None = None
    """A CSV file with the columns x, z and pressure_head, after that of time in a transient run."""

    @field_validator("series", "heads", mode="before")
    @classmethod
    def _absolute(cls, file: Any) -> Any:
        return located(file) if isinstance(file, str) or hasattr(file, "__fspath__") else file

    def described(self) -> dict[str, Any]:
        """What `check` and a run's summary repeat of it."""
        return self.model_dump(include={"program", "notes", "left_out"})
