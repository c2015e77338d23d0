"""The `[time]` table."""

from datetime import date, datetime
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from fem_seepage.case.schema.base import KeyProblem, Table, Time
from fem_seepage.case.schema.initial import Initial, as_table
from fem_seepage.case.schema.roots import Roots

__all__ = ["Initial", "Period", "Roots"]

MOST_OUTPUTS = 100_000
Duration = Annotated[Time, Field(gt=0)]


def _moment(value: Any) -> Any:
    return value.isoformat() if isinstance(value, date | datetime) else value


class Period(Table):
    end: Duration
    outputs: Annotated[list[Annotated[Time, Field(ge=0)]], Field(max_length=MOST_OUTPUTS)] | None = None
    every: Duration | None = None
    fields_every: Duration | None = None
    initial: Annotated[Initial, BeforeValidator(as_table)]
    start: Annotated[str | None, BeforeValidator(_moment)] = None

    @model_validator(mode="after")
    def _outputs_in_order(self) -> Self:
        self._one_of("outputs", "every", required=False)
        if self.every and self.end / self.every > MOST_OUTPUTS:
            raise KeyProblem(
                "every",
                f"gives more than {MOST_OUTPUTS:,} outputs. Make it {self.end / MOST_OUTPUTS:g} or more",
            )
        if any(after <= before for before, after in pairwise(self.outputs or [])):
            raise KeyProblem("outputs", "must increase")
        if self.outputs and self.outputs[-1] > self.end * (1 + 1e-9):
            raise KeyProblem("outputs", f"go past the end, {self.end:g}. Remove those that do, or end later")
        return self

    @property
    def times(self) -> list[float]:
        """Of the outputs. The end is always one."""
        every = self.every or self.end / 20
        times = self.outputs if self.outputs is not None else (every * np.arange(1, self.end / every + 1)).tolist()
        return [*(float(f"{time:.13g}") for time in times if time < self.end * (1 - 1e-9)), self.end]

    @property
    def field_times(self) -> set[float]:
        """The outputs at which whole fields are stored: the first at or after each multiple of `fields_every`."""
        times = np.array(self.times)
        if not self.fields_every:
            return set(times.tolist())
        passed = np.floor(times / self.fields_every + 1e-9)
        return {*times[(np.diff(passed, prepend=0) > 0) | (times == 0)].tolist(), self.end}
