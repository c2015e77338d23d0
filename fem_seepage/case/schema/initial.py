"""`time.initial`: the state from which a run starts."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import PlainSerializer, PlainValidator, WrapValidator, model_validator

from fem_seepage.case import units
from fem_seepage.case.schema.base import Table
from fem_seepage.case.schema.depth_profile import DepthProfile, is_profile, read_profile
from fem_seepage.case.schema.functions import spatial


def _pressure(value: Any, as_spatial: Any) -> Any:
    if is_profile(value):
        return read_profile(value, lambda each: units.to_number(each, units.PRESSURE_HEAD))
    return as_spatial(value)


def _fraction(value: Any) -> float:
    percent = isinstance(value, str) and value.strip().endswith("%")
    share = units.to_number(value.strip()[:-1]) / 100 if percent else units.to_number(value)
    if not 0 <= share <= 1:
        advice = f'. For per cent, write "{share:g} %"' if 1 < share <= 100 else ""
        raise ValueError(f"a water content is a share of the soil's volume, from 0 to 1{advice}")
    return float(f"{share:.14g}")


def _content(value: Any) -> float | DepthProfile:
    return read_profile(value, _fraction) if is_profile(value) else _fraction(value)


def _as_lists(value: Any, otherwise: Any = float) -> Any:
    return [list(pair) for pair in value] if isinstance(value, DepthProfile) else otherwise(value)


if TYPE_CHECKING:
    InitialValue = float
    InitialPressure = float | DepthProfile
    InitialContent = float | DepthProfile
else:
    _NumberOrPairs = float | list[list[float]]
    InitialValue = spatial(units.LENGTH, "time.initial")
    InitialPressure = Annotated[
        spatial(units.PRESSURE_HEAD, "time.initial"),
        WrapValidator(_pressure, json_schema_input_type=_NumberOrPairs),
        PlainSerializer(lambda value: _as_lists(value, lambda each: repr(each) if callable(each) else each)),
    ]
    InitialContent = Annotated[
        float,
        PlainValidator(_content, json_schema_input_type=_NumberOrPairs),
        PlainSerializer(lambda value: _as_lists(value)),
    ]


class Initial(Table):
    water_table: InitialValue | None = None
    pressure_head: InitialPressure | None = None
    head: InitialValue | None = None
    water_content: InitialContent | None = None
    steady: Literal[True] | None = None

    @model_validator(mode="after")
    def _one_state(self) -> Self:
        self._one_of(*type(self).model_fields)
        return self

    @property
    def level(self) -> float | None:
        """Of the water, if the run starts with it at rest."""
        return self.head if self.water_table is None else self.water_table


def as_table(value: Any) -> Any:
    if isinstance(value, str) and value == "steady":
        return {"steady": True}
    if not isinstance(value, dict | Initial):
        keys = ", ".join(key for key in Initial.model_fields if key != "steady")
        raise ValueError(f'expected "steady", or a table such as {{water_table = 1}} with one of {keys}')
    return value
