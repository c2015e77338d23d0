"""The `[boundary.NAME]` tables: one class for each type."""

from contextvars import ContextVar
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fem_seepage.case import units
from fem_seepage.case.table import Length, Rate, SizeOrZero, Table, Time

# A pump's discharge is a volume per time around an axis, and an area per time in a plane section.
AXISYMMETRIC: ContextVar[bool] = ContextVar("axisymmetric", default=False)

Resistance = Annotated[Time, Field(ge=0)]


def _discharge(value: object) -> float:
    return units.to_number(value, units.DISCHARGE if AXISYMMETRIC.get() else units.PLANE_DISCHARGE)


class Head(Table):
    """Head, or pressure head, fixed along the whole boundary."""

    type: Literal["head"] = "head"
    head: Length | None = None
    pressure_head: Length | None = None

    @model_validator(mode="after")
    def _one_value(self) -> Self:
        self._one_of("head", "pressure_head")
        return self


class _OpenWater(Table):
    level: Length | None = None
    depth: SizeOrZero | None = None
    resistance: Resistance = 0


class Water(_OpenWater):
    """Open water below the level, and a possible seepage face above it."""

    type: Literal["water"] = "water"

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        self._one_of("level", "depth")
        return self


class Drain(_OpenWater):
    """Like `water`, but it never supplies any. With no level, a pipe runs half full."""

    type: Literal["drain"] = "drain"

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        self._one_of("level", "depth", required=False)
        return self


class Seepage(Table):
    type: Literal["seepage"] = "seepage"


class Flux(Table):
    type: Literal["flux"] = "flux"
    rate: Rate

    @property
    def net_rate(self) -> float:
        return self.rate


class Rain(Table):
    type: Literal["rain"] = "rain"
    rate: Rate
    evaporation: Annotated[Rate, Field(ge=0)] = 0
    max_ponding: SizeOrZero = 0

    @property
    def net_rate(self) -> float:
        return self.rate - self.evaporation


class Pump(Table):
    type: Literal["pump"] = "pump"
    discharge: Annotated[float, BeforeValidator(_discharge)]


class Leaky(Table):
    type: Literal["leaky"] = "leaky"
    head: Length
    resistance: Annotated[Time, Field(gt=0)]


class FreeDrainage(Table):
    type: Literal["free-drainage"] = "free-drainage"


class Closed(Table):
    type: Literal["closed"] = "closed"


Boundary = Annotated[
    Head | Water | Drain | Seepage | Flux | Rain | Pump | Leaky | FreeDrainage | Closed,
    Field(discriminator="type"),
]
