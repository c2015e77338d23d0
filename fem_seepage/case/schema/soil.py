"""A `[[soil]]` entry."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationError, model_serializer, model_validator

from fem_seepage.arrays import Floats
from fem_seepage.case import units
from fem_seepage.case.schema.base import FixedUnit, KeyProblem, Number, Size, Table, UnitWeight, quantity
from fem_seepage.case.schema.flow_law import FlowLaw
from fem_seepage.case.schema.functions import SpatialFunction, evaluate, spatial
from fem_seepage.case.schema.retention import LinearFront, RationalConductivity, Retention, curve_of
from fem_seepage.case.schema.texture import Texture, texture_values
from fem_seepage.soils import curves, water
from fem_seepage.soils.random_field import gaussian_field

if TYPE_CHECKING:
    Conductivity = float
    VerticalConductivity = float
else:
    Conductivity = spatial(units.VELOCITY, "a soil's k", positive=True)
    VerticalConductivity = spatial(units.VELOCITY, "a soil's k_vertical", positive=True)
Celsius = Annotated[Number, Field(ge=0, le=100), FixedUnit("°C")]
Share = Annotated[Number, Field(gt=0, le=1)]


def _listed(value: Any) -> Any:
    return [
        str(each) if isinstance(each, int) else each for each in (value if isinstance(value, list | tuple) else [value])
    ]


def _is_whole(retention: Any) -> bool:
    """Part of a curve, such as an air entry alone, adjusts a texture's own."""
    plain = isinstance(retention, dict) and retention.get("kind", "van-genuchten") == "van-genuchten"
    return not plain or {"kind", "theta_r", "theta_s", "alpha", "n"} <= set(retention)


class Hysteresis(Table):
    """`retention` is the main drying curve. The main wetting one has its suctions divided by `ratio`."""

    ratio: Annotated[Number, Field(ge=1, le=100)] = 2
    entrapped_air: Annotated[Number, Field(ge=0, lt=1)] = 0
    k_ratio: Share | None = None
    """The share of `k` that rewetting regains. By default, the cube of the effective saturation that it regains."""
    start: Literal["drying", "wetting"] = "drying"


class Variability(Table):
    """A log-normal field of conductivity, with `k` as its median."""

    sigma: Annotated[Number, Field(ge=0, le=5)]
    correlation_x: Size
    correlation_z: Size
    seed: Annotated[int, Field(ge=0)] = 0


def permeable_k(permeability: float, celsius: float, metre: float, day: float) -> float:
    return water.conductivity(permeability / metre**2, celsius) * 86400 * metre / day


class Soil(Table):
    name: str = Field(default="soil", min_length=1)
    texture: str | None = Field(default=None, alias="class")
    fractions: Texture | None = Field(default=None, alias="texture")
    k: Conductivity
    k_vertical: VerticalConductivity | None = None
    angle: Annotated[Number, FixedUnit("°")] = 0
    thickness: Size | None = None
    regions: Annotated[list[str], BeforeValidator(_listed)] | None = None
    porosity: Share | None = None
    drainable_porosity: Share | None = None
    specific_storage: Annotated[float, quantity(units.PER_LENGTH), Field(ge=0)] = 0
    retention: Retention | None = None
    hysteresis: Hysteresis | None = None
    flow_law: FlowLaw | None = None
    unit_weight: UnitWeight | None = None
    """Saturated, in kN/m3 whatever the case's units."""
    grain_size: Size | None = None
    permeability: Annotated[float, quantity(units.AREA), Field(gt=0)] | None = None
    temperature: Celsius | None = None
    reference_temperature: Celsius = 20
    variability: Variability | None = None
    relative_conductivity: Annotated[RationalConductivity | LinearFront, Field(discriminator="kind")] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_texture(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        if isinstance(data.get("texture"), str) and "class" not in data:
            data = {"class" if key == "texture" else key: value for key, value in data.items()}
        source, given = data.get("class"), data.get("retention", {})
        if data.get("texture") is not None:
            if source is not None:
                raise KeyProblem("texture", "cannot be given together with class. Keep one of them")
            # Or pydantic would take it for the field of that name.
            data = data | {"class": None}
            try:
                source = Texture.model_validate(data["texture"])
            except ValidationError:  # reported with the field
                return {"k": 1} | data
            if "k" in data and _is_whole(given):
                return data
        if not isinstance(source, str | Texture):
            return data
        filled = texture_values(source, *units.metre_and_day(*units.CASE_UNITS.get() or ("m", "d")))
        return {"k": filled["k"]} | data | ({} if _is_whole(given) else {"retention": filled["retention"] | given})

    @model_validator(mode="after")
    def _named_after_texture(self) -> Self:
        if self.texture and not self.named:
            vars(self)["name"] = self.texture
        return self

    @property
    def named(self) -> bool:
        """Whether it was given a name of its own."""
        return "name" in self.model_fields_set

    @model_validator(mode="before")
    @classmethod
    def _from_permeability(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        if isinstance(law := data.get("flow_law"), dict) and law == {"kind": "darcy"}:
            data = data | {"flow_law": None}
        if data.get("permeability") is None:
            return data
        if "k" in data:
            raise KeyProblem("permeability", "cannot be given together with k. Keep one of them")
        try:
            permeability = units.to_number(data["permeability"], units.AREA)
            celsius = min(max(units.to_number(data.get("reference_temperature", 20)), 0), 100)
        except ValueError as error:
            raise KeyProblem("permeability", str(error)) from None
        return data | {
            "k": permeable_k(permeability, celsius, *units.metre_and_day(*units.CASE_UNITS.get() or ("m", "d")))
        }

    @model_serializer(mode="wrap")
    def _as_given(self, plain: Any) -> Any:
        return {key: value for key, value in plain(self).items() if key != "k" or self.permeability is None}

    @model_validator(mode="after")
    def _air_fits(self) -> Self:
        if (
            self.hysteresis
            and self.retention
            and self.hysteresis.entrapped_air >= (room := self.retention.theta_s - self.retention.theta_r) / 2
        ):
            raise KeyProblem("hysteresis.entrapped_air", f"must be less than half of theta_s - theta_r, {room / 2:g}")
        return self

    @property
    def viscosity(self) -> float:
        """Kinematic, in m2/s."""
        return water.kinematic_viscosity(self.reference_temperature if self.temperature is None else self.temperature)

    @property
    def _temperature_factor(self) -> float:
        return water.kinematic_viscosity(self.reference_temperature) / self.viscosity

    @property
    def kx(self) -> float:
        """`k` at the soil's temperature."""
        return self.k * self._temperature_factor

    @property
    def kz(self) -> float:
        return (self.k_vertical or self.k) * (self.kx / self.k)

    @property
    def conductivity(self) -> Floats:
        """The saturated conductivity tensor. `angle` turns the axis of `k` anticlockwise from x."""
        return self._tensors(np.asarray(self.kx), np.asarray(self.kz))

    def _tensors(self, along: Floats, normal: Floats) -> Floats:
        major, minor = along[..., None, None], normal[..., None, None]
        axis = np.round([np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))], 15)
        across = np.array([-axis[1], axis[0]])
        return np.where(
            minor == major, major * np.eye(2), major * np.outer(axis, axis) + minor * np.outer(across, across)
        )

    @property
    def k_is_function(self) -> bool:
        """If so, `kx`, `kz` and `conductivity` are NaN, except in the soil that `typical` returns."""
        return isinstance(self.k, SpatialFunction) or isinstance(self.k_vertical, SpatialFunction)

    @property
    def heterogeneous(self) -> bool:
        """Whether the saturated conductivity varies within the soil."""
        return self.k_is_function or self.variability is not None

    def conductivity_at(self, points: Floats) -> Floats:
        """The saturated conductivity tensors, of shape (..., 2, 2), at points of shape (..., 2)."""
        major = evaluate(self.k, points)
        minor = major if self.k_vertical is None else evaluate(self.k_vertical, points)
        factor = np.full(major.shape, self._temperature_factor)
        if field := self.variability:
            noise = gaussian_field(points.reshape(-1, 2), (field.correlation_x, field.correlation_z), field.seed)
            factor *= np.exp(field.sigma * noise).reshape(major.shape)
        return self._tensors(major * factor, minor * factor)

    def typical(self, points: Floats) -> Self:
        """The same soil, in which a function's value as a number is its geometric mean over points in the soil."""
        means = {
            key: SpatialFunction(
                value.function, f"soil.{self.name}.{key}", True, float(np.exp(np.log(evaluate(value, points)).mean()))
            )
            for key in ("k", "k_vertical")
            if isinstance(value := getattr(self, key), SpatialFunction)
        }
        return self.model_copy(update=means)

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
            return own.over(curve_of(self.retention))
        return curve_of(self.retention)

    def water_content(self, pressure: Floats) -> Floats:
        assert self.retention
        dry, wet = self.retention.theta_r, self.retention.theta_s
        return dry + (wet - dry) * self.curve.saturation(np.maximum(-pressure, 0))
