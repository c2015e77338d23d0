"""A `[[soil]]` entry."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from fem_seepage.arrays import Floats
from fem_seepage.case import units
from fem_seepage.case.retention import RationalConductivity, Retention
from fem_seepage.case.table import KeyProblem, Number, Rate, Size, Table, quantity
from fem_seepage.errors import suggest
from fem_seepage.soils import curves
from fem_seepage.soils.textures import TEXTURES

Conductivity = Annotated[Rate, Field(gt=0)]
Share = Annotated[Number, Field(gt=0, le=1)]


def _listed(value: Any) -> Any:
    return [
        str(each) if isinstance(each, int) else each for each in (value if isinstance(value, list | tuple) else [value])
    ]


def texture_values(name: str, metre: float, day: float) -> dict[str, Any]:
    """The keys of a soil that its texture fills."""
    texture = TEXTURES.get(" ".join(name.lower().replace("_", " ").replace("-", " ").split()))
    if not texture:
        raise KeyProblem("class", f"is not a USDA texture. {suggest(name, TEXTURES)}")
    retention = {"kind": "van-genuchten", **texture._asdict(), "alpha": texture.alpha / metre}
    return {"k": retention.pop("k") * metre / day, "retention": retention}


class Soil(Table):
    name: str = Field(default="soil", min_length=1)
    texture: str | None = Field(default=None, alias="class")
    k: Conductivity
    k_vertical: Conductivity | None = None
    angle: Number = 0
    thickness: Size | None = None
    regions: Annotated[list[str], BeforeValidator(_listed)] | None = None
    porosity: Share | None = None
    drainable_porosity: Share | None = None
    specific_storage: Annotated[float, quantity(units.PER_LENGTH), Field(ge=0)] = 0
    retention: Retention | None = None
    relative_conductivity: RationalConductivity | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_texture(cls, data: Any) -> Any:
        name = data.get("class", data.get("texture")) if isinstance(data, dict) else None
        if not isinstance(name, str):
            return data
        filled = texture_values(name, *units.metre_and_day(*units.CASE_UNITS.get() or ("m", "d")))
        given = data.get("retention", {})
        # Part of a curve, such as an air entry alone, adjusts the texture's own.
        if isinstance(given, dict) and given.get("kind", "van-genuchten") == "van-genuchten":
            data = data | {"retention": filled["retention"] | given}
        return {"name": name, "k": filled["k"]} | data

    @property
    def conductivity(self) -> Floats:
        """The saturated conductivity tensor. `angle` turns the axis of `k` anticlockwise from x."""
        minor = self.k_vertical or self.k
        axis = np.round([np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))], 15)
        across = np.array([-axis[1], axis[0]])
        if minor == self.k:
            return self.k * np.eye(2)
        return np.asarray(self.k * np.outer(axis, axis) + minor * np.outer(across, across))

    @property
    def saturated_content(self) -> float | None:
        return self.retention.theta_s if self.retention else self.porosity

    @property
    def flow_porosity(self) -> float | None:
        """The share of the soil through which water moves, for travel times."""
        return self.porosity or self.saturated_content

    @property
    def curve(self) -> curves.Curve:
        assert self.retention
        if own := self.relative_conductivity:
            return curves.RationalConductivity(self.retention.curve, own.half_suction, own.n)
        return self.retention.curve

    def water_content(self, pressure: Floats) -> Floats:
        assert self.retention
        dry, wet = self.retention.theta_r, self.retention.theta_s
        return dry + (wet - dry) * self.curve.saturation(np.maximum(-pressure, 0))
