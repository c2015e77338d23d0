"""A material as a `[[soil]]`."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case.foreign.geostudio.analysis import Analysis
from fem_seepage.case.foreign.geostudio.elements import Element, Unreadable, tidy
from fem_seepage.case.foreign.geostudio.functions import DataPoints, data_points

_FUNCTIONS = "Functions/Material/Hydraulic"
_ACTIVATION = "(Use)?InitPWP"
"""The pressure of soil that an analysis adds to its parent's. Such an analysis is refused."""
_DRIEST, _OVEN_DRY = 1e3, 1e6
"""In kPa: the suction up to which a table goes at least, and that at which Fredlund and Xing's soil holds no water."""
_IN_DECADE = 6
"""Points of a table, where it is made from a formula."""
_APART = 1.02
"""The least ratio of two suctions in a table, which merges the points of two functions."""
_ROUNDING = 1e-6
_UNDRAINED = 100
"""In metres, the suction up to which a material that is saturated only keeps its conductivity."""
_PARAMETERS = {"a": "a", "n": "n", "m": "m", "satwc": "wet", "reswc": "dry", "ksat": "k", "hydksat": "k"}


class _Curve(NamedTuple):
    """Of suction, in the project's unit of pressure."""

    at: Callable[[Floats], Floats]
    suctions: Floats
    """Where a table should have points."""
    compressibility: float = 0.0


def is_active(material: Element) -> bool:
    """GeoStudio leaves a material with no hydraulic model out of a seepage analysis."""
    if material.text("SeepModel") not in ("", "None", "SatOnly", "SatUnsat"):
        raise material.unknown("SeepModel")
    return material.text("SeepModel") in ("SatOnly", "SatUnsat")


def drains(material: Element) -> bool:
    return material.text("SeepModel") == "SatUnsat"


def soil(analysis: Analysis, material: Element, richards: bool) -> tuple[dict[str, Any], str]:
    """Its table, less the name and the regions, and a comment on its retention."""
    given, units = material.child("Hydraulic"), analysis.units
    given.only(["KSat", "VolWC", "Beta", "KFnNum", "VolWCFnNum", "KYXRatio", "KAngle", _ACTIVATION])
    if drains(material):
        retention, k, compressibility, comment = _retention(analysis, given)
        content = retention["theta"][0]
    else:
        k, content, compressibility = given.number("KSat"), given.number("VolWC", 0), given.number("Beta", 0)
        retention, comment = None, "Saturated only: this curve keeps its conductivity and its storage under suction."
    if not (k > 0 and (ratio := given.number("KYXRatio", 1)) > 0):
        raise Unreadable(f"{material.subject} needs a conductivity above zero in both directions")
    storage = units.water * (compressibility + content / (analysis.water.number("WaterBulkMod", 0) or np.inf))
    if richards and not retention:
        retention = _never_draining(content or 0.5, storage, _UNDRAINED * units.kpa * 9.807)
    table = {
        "k": tidy(k * units.seconds),
        "k_vertical": tidy(k * ratio * units.seconds) if ratio != 1 else None,
        "angle": given.number("KAngle", 0) or None,
        "porosity": None if retention else content or None,
        "specific_storage": tidy(storage) or None,
        "retention": retention,
    }
    return table, comment


def _never_draining(content: float, storage: float, most: float) -> dict[str, Any]:
    suction = np.append(0, np.geomspace(most / 1000, most, 10))
    # Storage is kept to where it would have taken half of the water.
    theta = np.maximum(content - storage * suction, content / 2)
    return {
        "kind": "table",
        "suction": [float(f"{each:.4g}") for each in (*suction, 2 * most)],
        "theta": [tidy(each) for each in (*theta, 0.9 * theta[-1])],
        "k": [1] * (len(suction) + 1),
    }


def _retention(analysis: Analysis, given: Element) -> tuple[dict[str, Any], float, float, str]:
    """The table, the saturated conductivity in the project's units, the compressibility, and a comment."""
    model, units = analysis.model, analysis.units
    if given.text("KFnNum") in ("", "0"):
        raise Unreadable(f"{given.subject} has no conductivity function")
    of_k = model.by_id(f"{_FUNCTIONS}/KFns/KFn", given.text("KFnNum"), "the conductivity function")
    conductivity = _conductivity(analysis, of_k)
    if given.text("VolWCFnNum") not in ("", "0"):
        of_water = model.by_id(f"{_FUNCTIONS}/VolWCFns/VolWCFn", given.text("VolWCFnNum"), "the water content function")
        content, comment = _water_content(analysis, of_water), f"From {of_k.subject} and {of_water.subject}."
    elif analysis.transient:
        raise Unreadable(f"{given.subject} has no water content function, which a transient analysis needs")
    else:
        of_water, content = of_k, _Curve(lambda suction: 1 / np.sqrt(1 + suction / units.water), np.zeros(0))
        comment = f"From {of_k.subject}. Steady flow needs no water content and the project has none: theta is made up."
    suction = _merged(np.append(conductivity.suctions, content.suctions), _DRIEST * units.kpa * units.water)
    k, theta = _falling(of_k, conductivity.at(suction)), _falling(of_water, content.at(suction))
    if not (k[-1] > 0 and 0 <= theta[-1] <= theta[0] <= 1):
        raise Unreadable(f"{given.subject} needs conductivities above zero, and water contents from 0 to 1")
    if theta[0] - theta[-1] < _ROUNDING:
        # A table must fall somewhere.
        suction, k, theta = np.append(suction, 2 * suction[-1]), np.append(k, k[-1]), np.append(theta, 0.9 * theta[0])
    table = {
        "kind": "table",
        "suction": [float(f"{each:.7g}") for each in suction / units.water],
        "theta": [float(f"{each:.8g}") for each in theta],
        "k": [float(f"{each:.7g}") for each in k * units.seconds],
    }
    return table, float(k[0]), content.compressibility, comment + " Its k gives the shape, which the soil's k scales."


def _merged(suctions: Floats, driest: float) -> Floats:
    kept = [0.0]
    beyond = _decades(suctions.max() or driest / 1000, driest)[1:]
    for each in np.unique(np.append(suctions, beyond)):
        kept += [each] * bool(each > _APART * kept[-1])
    return np.array(kept if len(kept) > 2 else [*kept, 2 * kept[-1]])


def _decades(low: float, high: float) -> Floats:
    return np.geomspace(low, high, 1 + max(int(np.ceil(_IN_DECADE * np.log10(high / low))), 0))


def _falling(function: Element, values: Floats) -> Floats:
    falling = np.minimum.accumulate(values)
    if not (values <= falling * (1 + _ROUNDING)).all():
        raise Unreadable(f"{function.subject} rises as the soil dries, which has no counterpart here")
    return falling


def _suctions(points: DataPoints) -> Floats:
    """Its own, and more wherever they are too far apart for a table's interpolation to follow it."""
    if points.shape == "stepped" or points.x[0] < 0 or points.arguments.number("SlopeBefore", 0):
        raise Unreadable(f"{points.subject} is stepped, or changes where the pressure is positive")
    known = points.x[points.x > 0]
    if not len(known):
        return points.x
    known = np.append(known[0] / 100, known) if points.x[0] == 0 and len(known) < _IN_DECADE else known
    wide = np.flatnonzero(known[1:] > 2 * known[:-1])
    return np.concatenate([known, *(_decades(known[each], known[each + 1]) for each in wide)])


def _conductivity(analysis: Analysis, function: Element) -> _Curve:
    if "genuchten" in function.call("Function")[0].lower():
        values, suctions = _parameters(analysis, function, "a", "n", "k")

        def mualem(suction: Floats) -> Floats:
            # Van Genuchten's (1980) equation 9, in a form that keeps its digits in dry soil.
            power = (suction / values["a"]) ** values["n"]
            full = -np.expm1(-values["m"] * np.log1p(1 / np.maximum(power, 1e-300)))
            return np.asarray(values["k"] * np.maximum(full**2 / (1 + power) ** (values["m"] / 2), 1e-30))

        return _Curve(mualem, suctions)
    points = data_points(function, ("HydKFn", "Spline"), "PoreWaterPressure")
    if points.arguments.number("SlopeAfter", 0):
        raise points.arguments.unknown("SlopeAfter")
    return _Curve(points.at, _suctions(points))


def _water_content(analysis: Analysis, function: Element) -> _Curve:
    kind, arguments = function.call("Function")
    compressibility = arguments.number("Beta", 0)
    if "genuchten" in kind.lower():
        values, suctions = _parameters(analysis, function, "a", "n", "wet", "dry")

        def van_genuchten(suction: Floats) -> Floats:
            saturation = (1 + (suction / values["a"]) ** values["n"]) ** -values["m"]
            return np.asarray(values["dry"] + (values["wet"] - values["dry"]) * saturation)

        return _Curve(van_genuchten, suctions, compressibility)
    if "fredlund" in kind.lower():
        values, suctions = _parameters(analysis, function, "a", "n", "m", "wet")
        if values.get("dry"):
            raise Unreadable(f"{function.subject} has a residual water content, which Fredlund and Xing's curve lacks")

        def fredlund_xing(suction: Floats) -> Floats:
            # Fredlund and Xing (1994), with the correction factor taken as 1.
            return np.asarray(values["wet"] / np.log(np.e + (suction / values["a"]) ** values["n"]) ** values["m"])

        return _Curve(fredlund_xing, suctions, compressibility)
    points = data_points(function, ("VolWCSpline",), "PoreWaterPressure", "Beta")
    last, slope = points.x[-1], points.arguments.number("SlopeAfter", 0)
    slope = min(slope * (1 if points.arguments.flag("LogInput") else last) / max(points.y[-1], _ROUNDING), 0)

    def content(suction: Floats) -> Floats:
        # Beyond the points it sets off with GeoStudio's slope, as a power law so that it stays positive.
        return np.asarray(points.at(suction) * np.maximum(suction / (last or np.inf), 1) ** slope)

    return _Curve(content, _suctions(points), compressibility)


def _parameters(analysis: Analysis, function: Element, *needed: str) -> tuple[dict[str, float], Floats]:
    """Of a formula, whose a is a pressure; and the suctions at which to tabulate it."""
    kind, arguments = function.call("Function")
    function.only(["ID", "Name", "Function", "Color"])
    values = {}
    for key in (key for key in arguments.keys if not re.fullmatch("(In|Out)putParam|Beta", key)):
        if key.lower() not in _PARAMETERS:
            raise arguments.unknown(key)
        values[_PARAMETERS[key.lower()]] = arguments.number(key)
    if set(needed) - set(values) or not (values["a"] > 0 and 0 < values["n"] < 50):
        raise Unreadable(f"{function.subject} lacks a parameter of {kind}, or has one out of range")
    if not 0 < values.setdefault("m", 1 - 1 / values["n"]) < 50:
        raise Unreadable(f"{function.subject} has m = {values['m']:g}, which is out of range")
    analysis.notes.append(
        f"The formula of {function.subject} is read as {kind}'s with a = {values['a']:g} as a pressure. That follows "
        "its names alone, so see that the curve is the one you meant."
    )
    a, oven_dry = values["a"], _OVEN_DRY * analysis.units.kpa * analysis.units.water
    # A steep curve turns within a narrow range of suction.
    turning = a * _decades(1e-3, 1e3) ** (1 / max(values["n"], 1))
    suctions = np.concatenate([_decades(a / 1000, turning[0]), turning, _decades(turning[-1], 1000 * a)])
    return values, suctions[suctions < oven_dry]
