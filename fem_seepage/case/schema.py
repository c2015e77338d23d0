"""A whole case, and its small tables."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from fem_seepage.case import keys, units
from fem_seepage.case.boundaries import AXISYMMETRIC, Boundary
from fem_seepage.case.geometry import Geometry
from fem_seepage.case.messages import explain
from fem_seepage.case.soil import Soil
from fem_seepage.case.table import Count, KeyProblem, Number, Point, Polyline, Size, Table
from fem_seepage.errors import CaseError

FORMAT = 1
MAX_NODES = 2_000_000


class Units(Table):
    length: str = "m"
    time: str = "d"

    @field_validator("length", "time")
    @classmethod
    def _right_dimension(cls, unit: str, info: Any) -> str:
        units.check_unit(unit, units.LENGTH if info.field_name == "length" else units.TIME)
        return unit


class Model(Table):
    kind: Literal["saturated", "free-surface"]
    tolerance: Annotated[Number, Field(ge=1e-9, le=0.5)] | None = None


class MeshOptions(Table):
    size: Size | None = None
    order: Annotated[Count, Field(le=4)] | None = None
    max_nodes: Annotated[Count, Field(le=MAX_NODES)] | None = None
    adapt: bool = True


class Case(Table):
    """A seepage problem. The keyword arguments are the tables of a case file, as dictionaries.

    Raises:
        CaseError: naming each key that is wrong.
    """

    format: int = FORMAT
    title: str = ""
    units: Units = Field(default_factory=Units)
    geometry: Geometry
    soil: list[Soil] = Field(min_length=1)
    boundary: dict[str, Boundary] = Field(default_factory=dict)
    model: Model
    mesh: MeshOptions = Field(default_factory=MeshOptions)
    probes: dict[str, Point] = Field(default_factory=dict)
    transects: dict[str, Polyline] = Field(default_factory=dict)
    paths: dict[str, Point] = Field(default_factory=dict)

    def __init__(self, /, **tables: Any) -> None:
        if tables.get("format", FORMAT) != FORMAT:
            raise CaseError(
                f"format = {tables['format']!r}: this version reads format {FORMAT}. "
                "A case from a later version needs a newer fem-seepage."
            )
        try:
            own = Units.model_validate(tables.get("units", {}))
        except ValidationError as error:
            raise CaseError(explain(error, tables, within=("units",))) from None
        in_units = units.CASE_UNITS.set((own.length, own.time))
        about_axis = AXISYMMETRIC.set(_is_axisymmetric(tables.get("geometry")))
        try:
            super().__init__(**tables)
        except ValidationError as error:
            raise CaseError(explain(error, tables)) from None
        finally:
            units.CASE_UNITS.reset(in_units)
            AXISYMMETRIC.reset(about_axis)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [soil.name for soil in self.soil]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise KeyProblem(f"soil.{index}.name", f"two soils are called '{name}'. Give each its own name")
        if self.model.kind != "saturated" and (self.mesh.order or 1) > 1:
            raise KeyProblem("mesh.order", f"the {self.model.kind} model has linear elements. Leave it out")
        return self

    @property
    def tolerance(self) -> float:
        return self.model.tolerance or 1e-3

    @property
    def axisymmetric(self) -> bool:
        return _is_axisymmetric(self.geometry)

    @property
    def order(self) -> int:
        """Of the elements."""
        if self.model.kind != "saturated":
            return 1
        return self.mesh.order or (3 if self.tolerance >= 1e-4 else 4)

    def to_dict(self) -> dict[str, Any]:
        """The tables of the case, with every quantity as a number in the case's units."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)

    def replace(self, values: Mapping[str, Any]) -> "Case":
        """A copy with some values changed, by dotted key: `{"soil.loam.k": "2 cm/h"}`."""
        if any(key.split(".")[0] == "units" for key in values):
            raise CaseError("units: a case's numbers are already in its units. Change them in the case file.")
        return Case(**keys.assign(self.to_dict(), values))


def _is_axisymmetric(geometry: object) -> bool:
    table = geometry.model_dump() if isinstance(geometry, Table) else geometry
    return isinstance(table, dict) and (table.get("kind") == "well" or table.get("axisymmetric") is True)
