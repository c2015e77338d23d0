"""The `[source.NAME]` tables."""

from typing import TYPE_CHECKING, Annotated, Any, Self, cast

from pydantic import BeforeValidator, Field, WrapSerializer, WrapValidator

from fem_seepage import extending
from fem_seepage.case import units
from fem_seepage.case.schema.functions import describe
from fem_seepage.case.schema.script import HEADS, PLACE_AND_TIME, Script, is_instance
from fem_seepage.case.schema.series import Series, Timed, varying

if TYPE_CHECKING:
    VolumetricRate = float
else:
    VolumetricRate = varying(units.PER_TIME, stepped=True)


def _name(value: Any) -> Any:
    """A mesh file's regions may go by number."""
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


class Source(Timed):
    """Water added throughout a region, per unit volume of soil and unit time. A negative rate removes water."""

    region: Annotated[str, BeforeValidator(_name), Field(min_length=1)]
    rate: VolumetricRate

    @property
    def script(self) -> Script | None:
        """The object that defines it, if a script does."""
        return None


class CustomSource(Source):
    """A script's own source. Its uniform `rate` is zero."""

    defined_by: Any

    @property
    def script(self) -> Script:
        return cast(Script, self.defined_by)

    @property
    def series(self) -> dict[str, Series]:
        return self.script.series

    def at(self, time: float, rates_at: float | None = None) -> Self:
        return self


def _table_or_object(value: Any, as_table: Any) -> Any:
    value = value.script.given if isinstance(value, CustomSource) else value
    if not is_instance(value, extending.Source, "a region and a rate"):
        return as_table(value)
    script, region = Script(value, {"rate": (*PLACE_AND_TIME, *HEADS)}), _name(getattr(value, "region", None))
    if not (region and isinstance(region, str)):
        raise ValueError("needs a region: the name of a region of the section, or of a soil")
    if not script.arguments:
        raise ValueError("needs a rate: a number, or a method such as rate(self, z, pressure_head)")
    return CustomSource(region=region, rate=0, defined_by=script)


if TYPE_CHECKING:
    AnySource = Source
else:
    AnySource = Annotated[
        Source,
        WrapValidator(_table_or_object),
        WrapSerializer(lambda value, as_table: describe(value.script.given) if value.script else as_table(value)),
    ]
