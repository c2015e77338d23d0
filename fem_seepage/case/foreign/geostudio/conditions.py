"""A hydraulic boundary condition as a `[boundary.NAME]`."""

import re
from typing import Any

from fem_seepage.case.foreign.geostudio.analysis import Analysis
from fem_seepage.case.foreign.geostudio.elements import Element, Unreadable, tidy
from fem_seepage.case.foreign.geostudio.functions import through_time

_KINDS = re.compile(r"Hyd(Head|PressureHead|TotalFlux|UnitFlux|UnitGradient)(?:vsTime)?")


def condition(analysis: Analysis, element: Element) -> dict[str, Any]:
    """The rate of a `rain` is per unit area of the boundary, as GeoStudio's is, and has still to be `scaled`."""
    name, arguments = element.call("Hydraulic")
    if not (known := _KINDS.fullmatch(name)):
        advice = ". Give its net rate as a water flux instead" * ("Climate" in name)
        raise Unreadable(f"{element.subject} is of the kind {name}, which has no counterpart here{advice}")
    arguments.only(["Variability", "Value", "Review", f"{name}FnNum"])
    kind, review = known[1], arguments.flag("Review")
    if kind == "UnitGradient":
        if review or arguments.number("Value", 1) not in (0, 1):
            raise arguments.unknown("Review" if review else "Value")
        return {"type": "free-drainage"}
    value = _value(analysis, arguments, f"{name}FnNum", held=kind.endswith("Flux"))
    if kind == "Head":
        return {"type": "water", "level": scaled(value)} if review else {"type": "head", "head": scaled(value)}
    if kind == "PressureHead":
        # The review releases only those nodes whose pressure would be negative.
        if review and (min(each for _, each in value) if isinstance(value, list) else value) < 0:
            raise arguments.unknown("Review")
        return {"type": "head", "pressure_head": scaled(value)}
    if value == 0:
        return {"type": "seepage" if review else "closed"}
    if kind == "TotalFlux":
        raise Unreadable(
            f"{element.subject} is a water rate, which GeoStudio gives to nodes, so its effect depends on the mesh. "
            "Give it as a water flux on a line"
        )
    return {"type": "rain" if review else "flux", "rate": scaled(value, analysis.units.seconds)}


def _value(analysis: Analysis, arguments: Element, key: str, held: bool) -> float | list[list[float]]:
    if arguments.text("Variability") in ("", "Constant"):
        return arguments.number("Value")
    if arguments.text("Variability") != "Function":
        raise arguments.unknown("Variability")
    if not arguments.text(key):
        raise Unreadable(f"{arguments.subject} follows a function, and names none")
    path = "Functions/Boundary/Hydraulic/BoundFns/BoundFn"
    return through_time(analysis, analysis.model.by_id(path, arguments.text(key), "the function"), held)


def scaled(value: float | list[list[float]], factor: float = 1.0) -> float | list[list[float]]:
    return [[time, tidy(factor * each)] for time, each in value] if isinstance(value, list) else tidy(factor * value)
