"""`time.initial`: the state from which a run starts."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import PlainSerializer, PlainValidator, WrapValidator, model_validator

from fem_seepage.case import units
from fem_seepage.case.earlier_run import EarlierRun, read_earlier_run
from fem_seepage.case.schema.base import KeyProblem, Table, validated
from fem_seepage.case.schema.depth_profile import DepthProfile, is_profile, read_profile
from fem_seepage.case.schema.functions import SpatialFunction, spatial
from fem_seepage.case.schema.water_table_line import WaterTableLine, read_line
from fem_seepage.case.tables.datafile import DataFile
from fem_seepage.case.tables.depth_profile import read_depth_profile
from fem_seepage.case.text import resolve
from fem_seepage.errors import CaseError


class ProfileFile(Table):
    file: str
    column: str | int | None = None
    sheet: str | None = None
    unit: str | None = None
    depth_unit: str | None = None


def _profile(value: Any, read_value: Callable[[Any], float]) -> DepthProfile:
    if not isinstance(value, dict):
        return read_profile(value, read_value)
    given = validated(ProfileFile, value)
    try:
        table = DataFile(resolve(given.file), given.sheet)
        pairs, account = read_depth_profile(table, read_value is _fraction, given.column, given.unit, given.depth_unit)
        profile = read_profile(pairs, read_value)
    except (CaseError, ValueError) as error:
        raise KeyProblem("file", str(error)) from None
    profile.account = account
    return profile


def _pressure(value: Any, as_spatial: Any) -> Any:
    if is_profile(value) or isinstance(value, dict):
        return _profile(value, lambda each: units.to_number(each, units.PRESSURE_HEAD))
    return as_spatial(value)


def _fraction(value: Any) -> float:
    percent = isinstance(value, str) and value.strip().endswith("%")
    share = units.to_number(value.strip()[:-1]) / 100 if percent else units.to_number(value)
    if not 0 <= share <= 1:
        advice = f'. For per cent, write "{share:g} %"' if 1 < share <= 100 else ""
        raise ValueError(f"a water content is a share of the soil's volume, from 0 to 1{advice}")
    return float(f"{share:.14g}")


def _content(value: Any) -> float | DepthProfile:
    return _profile(value, _fraction) if is_profile(value) or isinstance(value, dict) else _fraction(value)


def _water_table(value: Any, as_spatial: Any) -> Any:
    if isinstance(value, WaterTableLine):
        return value
    return read_line(value) if isinstance(value, list | tuple | np.ndarray) else as_spatial(value)


def _earlier_run(value: Any) -> EarlierRun:
    if isinstance(value, EarlierRun):
        return value
    if not isinstance(value, str | os.PathLike):
        return EarlierRun.from_table(value)
    try:
        return read_earlier_run(os.fspath(value) or ".")
    except CaseError as error:
        raise ValueError(str(error)) from None


def _stored(value: Any) -> Any:
    if isinstance(value, DepthProfile):
        return [list(pair) for pair in value]
    if isinstance(value, EarlierRun):
        return value.as_table()
    if isinstance(value, WaterTableLine):
        return value.points
    return repr(value) if isinstance(value, SpatialFunction) else value


if TYPE_CHECKING:
    InitialValue = float
    InitialLevel = float
    InitialPressure = float | DepthProfile
    InitialContent = float | DepthProfile
    Results = EarlierRun
else:
    _AsTyped = float | list[list[float]] | ProfileFile
    InitialValue = spatial(units.LENGTH, "time.initial")
    InitialLevel = Annotated[
        InitialValue,
        WrapValidator(_water_table, json_schema_input_type=float | list[list[float]]),
        PlainSerializer(_stored),
    ]
    InitialPressure = Annotated[
        spatial(units.PRESSURE_HEAD, "time.initial"),
        WrapValidator(_pressure, json_schema_input_type=_AsTyped),
        PlainSerializer(_stored),
    ]
    InitialContent = Annotated[
        float, PlainValidator(_content, json_schema_input_type=_AsTyped), PlainSerializer(_stored)
    ]
    Results = Annotated[str, PlainValidator(_earlier_run, json_schema_input_type=str), PlainSerializer(_stored)]


class Initial(Table):
    water_table: InitialLevel | None = None
    pressure_head: InitialPressure | None = None
    head: InitialValue | None = None
    water_content: InitialContent | None = None
    results: Results | None = None
    parent: str | None = None
    """The name of a `[parent.NAME]` table."""
    steady: Literal[True] | None = None

    @model_validator(mode="after")
    def _one_state(self) -> Self:
        self._one_of(*type(self).model_fields)
        return self

    @property
    def level(self) -> float | None:
        """Of the water, if the run starts with it at rest."""
        return self.head if self.water_table is None else self.water_table

    @property
    def from_files(self) -> dict[str, DepthProfile | EarlierRun]:
        """What was read from a table or a folder, by its key."""
        return {
            key: each
            for key, each in vars(self).items()
            if isinstance(each, EarlierRun) or (isinstance(each, DepthProfile) and each.account)
        }

    @property
    def varies_along_x(self) -> bool:
        """Whether it may, under level ground."""
        functions = any(isinstance(each, SpatialFunction) for each in vars(self).values())
        return functions or (self.results is not None and not self.results.is_level)


def as_table(value: Any) -> Any:
    if isinstance(value, str) and value == "steady":
        return {"steady": True}
    if not isinstance(value, dict | Initial):
        keys = ", ".join(key for key in Initial.model_fields if key != "steady")
        raise ValueError(f'expected "steady", or a table such as {{water_table = 1}} with one of {keys}')
    return value
