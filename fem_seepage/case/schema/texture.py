"""A soil's `class` and `texture`, and the keys that they fill."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from fem_seepage.case import units
from fem_seepage.case.schema.base import FixedUnit, KeyProblem, Number, Table
from fem_seepage.errors import suggest
from fem_seepage.extras import how_to_install
from fem_seepage.soils import rosetta, water
from fem_seepage.soils.textures import TEXTURES

_LIGHTEST, _DENSEST = 0.5, 2.0
"""The bulk densities that Rosetta takes, in g/cm3."""


def _per_cent(value: Any) -> float:
    return units.to_number(value.strip().removesuffix("%") if isinstance(value, str) else value)


def _density(value: Any) -> float:
    has_unit = isinstance(value, str) and "/" in value
    density = units.to_unit_weight(value) / water.UNIT_WEIGHT if has_unit else units.to_number(value)
    if not _LIGHTEST <= density <= _DENSEST:
        raise ValueError(f'must be from {_LIGHTEST} to {_DENSEST} g/cm3. Write any other unit, as in "1450 kg/m3"')
    return float(f"{density:.14g}")


PerCent = Annotated[float, BeforeValidator(_per_cent), Field(ge=0, le=100), FixedUnit("%")]
Content = Annotated[Number, Field(gt=0, lt=1)]


class Texture(Table):
    sand: PerCent
    silt: PerCent
    clay: PerCent
    bulk_density: Annotated[float, BeforeValidator(_density), FixedUnit("g/cm3")] | None = None
    field_capacity: Content | None = None
    """The water content at 33 kPa."""
    wilting_point: Content | None = None
    """That at 1500 kPa."""

    @model_validator(mode="after")
    def _fits_rosetta(self) -> Self:
        if abs((total := self.sand + self.silt + self.clay) - 100) > 1:
            raise ValueError(f"sand, silt and clay add up to {total:g}. Give them in per cent of the fine earth")
        for key, needed in (("field_capacity", "bulk_density"), ("wilting_point", "field_capacity")):
            if getattr(self, key) and not getattr(self, needed):
                raise KeyProblem(needed, f"missing. Rosetta uses {key} only together with it")
        if self.wilting_point and self.field_capacity and self.wilting_point >= self.field_capacity:
            raise KeyProblem("wilting_point", "must be less than field_capacity")
        return self

    def estimates(self, metre: float, day: float) -> dict[str, rosetta.Estimate]:
        """In the case's units."""
        try:
            found = rosetta.estimates(tuple(each for each in vars(self).values() if each is not None))
        except ImportError:
            raise KeyProblem("texture", f"needs the package rosetta-soil. {how_to_install('rosetta')}") from None
        except ValueError as error:
            raise KeyProblem("texture", str(error)) from None
        scales = {"alpha": 1 / metre, "k": metre / day}
        return {key: rosetta.Estimate(*(scales.get(key, 1) * each for each in own)) for key, own in found.items()}


def texture_values(texture: str | Texture, metre: float, day: float) -> dict[str, Any]:
    """The keys of a soil that its class, or its sand, silt and clay, fill."""
    if isinstance(texture, Texture):
        values = {key: each.value for key, each in texture.estimates(metre, day).items()}
        return {"k": values.pop("k"), "retention": {"kind": "van-genuchten", **values}}
    means = TEXTURES.get(" ".join(texture.lower().replace("_", " ").replace("-", " ").split()))
    if not means:
        raise KeyProblem("class", f"is not a USDA texture. {suggest(texture, TEXTURES)}")
    retention = {"kind": "van-genuchten", **means._asdict(), "alpha": means.alpha / metre}
    return {"k": retention.pop("k") * metre / day, "retention": retention}
