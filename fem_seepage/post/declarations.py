"""How a field of the summary is declared: in a TypedDict beside the code that takes it, annotated with a `Quantity`."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Annotated, Any, NotRequired, get_args, get_origin, get_type_hints, is_typeddict

from fem_seepage.case.schema.case import Case
from fem_seepage.case.units import Dimension

Point = list[float]
"""[x, z]"""
XZ = ("x", "z")


class Kind(Enum):
    """A dimension. Those of flows, volumes and forces depend on the section."""

    NUMBER = auto()
    LENGTH = auto()
    TIME = auto()
    VELOCITY = auto()
    FLOW = auto()
    VOLUME = auto()
    FORCE = auto()


@dataclass(frozen=True)
class Quantity:
    label: str
    kind: Kind | str = Kind.NUMBER
    """A string is a unit that does not follow the case's."""
    parts: tuple[str, ...] = ()
    """Of a pair of numbers: their names in `history.csv`."""
    short: str | None = None
    """Its name in `compare`, in `design` and among the classical methods. For a point, that of its height."""

    def dimension(self, case: Case) -> Dimension | None:
        """None for a pure number, and for a unit of its own."""
        if isinstance(self.kind, str) or self.kind is Kind.NUMBER:
            return None
        # Per unit area in a column, per unit length in a plane section, and for the full circle about an axis.
        volume = 1 if case.geometry.kind == "column" else 3 if case.axisymmetric else 2
        length, time = {
            Kind.LENGTH: (1, 0),
            Kind.TIME: (0, 1),
            Kind.VELOCITY: (1, -1),
            Kind.FLOW: (volume, -1),
            Kind.VOLUME: (volume, 0),
            Kind.FORCE: (3 if case.axisymmetric else 2, 0),
        }[self.kind]
        return Dimension(self.kind.name.lower(), length, time, _unit("m", "d", length, time))

    def unit(self, case: Case) -> str:
        if dimension := self.dimension(case):
            return _unit(case.units.length, case.units.time, int(dimension.length), int(dimension.time))
        return self.kind if isinstance(self.kind, str) else ""

    def heading(self, case: Case) -> str:
        """The label with its unit."""
        return f"{self.label} ({unit})" if (unit := self.unit(case)) else self.label


def _unit(length: str, time: str, length_power: int, time_power: int) -> str:
    return ["", length, f"{length}²", f"{length}³"][length_power] + {0: "", 1: time, -1: f"/{time}"}[time_power]


def declared(hint: Any, field: str = "") -> dict[str, Quantity]:
    """Every quantity in a type, by dotted field. One * stands for the keys of a dictionary, or of nested ones."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return {field: arguments[1]}
    if origin is NotRequired:
        return declared(arguments[0], field)
    if origin is dict:
        return declared(arguments[1], field.removesuffix(".*") + ".*")
    members = get_type_hints(hint, include_extras=True) if is_typeddict(hint) else {}
    found = (declared(member, f"{field}.{name}".lstrip(".")) for name, member in members.items())
    return {name: quantity for each in found for name, quantity in each.items()}
