"""A `[[soil]]` entry."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from fem_seepage.arrays import Floats
from fem_seepage.case.table import Number, Rate, Size, Table

Conductivity = Annotated[Rate, Field(gt=0)]
Share = Annotated[Number, Field(gt=0, le=1)]


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class Soil(Table):
    name: str = Field(default="soil", min_length=1)
    k: Conductivity
    k_vertical: Conductivity | None = None
    angle: Number = 0
    thickness: Size | None = None
    regions: Annotated[list[str] | None, BeforeValidator(_listed)] = None
    porosity: Share | None = None

    @property
    def conductivity(self) -> Floats:
        """The saturated conductivity tensor. `angle` turns the axis of `k` anticlockwise from x."""
        minor = self.k_vertical or self.k
        axis = np.round([np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))], 15)
        across = np.array([-axis[1], axis[0]])
        if minor == self.k:
            return self.k * np.eye(2)
        return self.k * np.outer(axis, axis) + minor * np.outer(across, across)

    @property
    def flow_porosity(self) -> float | None:
        """The share of the soil through which water moves, for travel times."""
        return self.porosity
