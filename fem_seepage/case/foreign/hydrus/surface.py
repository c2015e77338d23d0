"""The condition at the top of the profile. HYDRUS-1D's fluxes are positive upward."""

from typing import Any

import numpy as np

from fem_seepage.arrays import Mask
from fem_seepage.case.foreign.hydrus.atmosphere import Atmosphere
from fem_seepage.case.foreign.hydrus.draft import Draft, tidy
from fem_seepage.case.foreign.hydrus.steps import Steps
from fem_seepage.case.foreign.hydrus.weather import Weather
from fem_seepage.errors import CaseError

_DEEPEST_POND_METRES = 100
"""Stands for no limit, which projects give as 1e30."""


def surface(draft: Draft, atmosphere: Atmosphere | None, weather: Weather | None, first_head: float) -> dict[str, Any]:
    """`first_head` is the pressure head of the top node at the start."""
    selector = draft.selector
    if atmosphere and weather and selector["TopInf"]:
        source, table = _varying(draft, atmosphere, weather)
    elif selector["WLayer"]:
        source = "A constant flux on a layer of water (rTop, WLayer)"
        table = {"type": "rain", "rate": tidy(-selector["rTop"]), "max_ponding": _pond(draft, atmosphere)}
    elif selector["KodTop"] > 0:
        source, table = "A constant head: that of the top node", {"type": "head", "pressure_head": tidy(first_head)}
    else:
        source, table = "A constant flux (rTop)", constant_flux(-selector["rTop"])
    unused = weather and not selector["TopInf"] and (weather.rain.values.any() or weather.evaporation.values.any())
    if unused and table["type"] != "head":
        raise CaseError(
            f"{draft.folder.path}: the top is a constant flux (TopInf is f), but ATMOSPH.IN has rain or evaporation, "
            "which HYDRUS-1D applies after its first record. Set TopInf to t, or those columns to 0."
        )
    draft.project.comments["boundary.surface"] = f"{source}."
    return table


def constant_flux(inflow: float) -> dict[str, Any]:
    return {"type": "flux", "rate": tidy(inflow)} if inflow else {"type": "closed"}


def held_head(draft: Draft, pressure: Steps) -> dict[str, Any]:
    pairs = draft.pairs(pressure)
    return {"type": "head", "pressure_head": pairs} | ({"between": "hold"} if isinstance(pairs, list) else {})


def _varying(draft: Draft, atmosphere: Atmosphere, weather: Weather) -> tuple[str, dict[str, Any]]:
    selector, columns = draft.selector, atmosphere.columns
    edges = np.append(draft.start, columns["tAtm"])
    if selector["KodTop"] == 0:
        return "A head or a flux, by turns (KodTop = 0)", _by_turns(draft, atmosphere)
    if selector["KodTop"] > 0:
        if selector["WLayer"]:
            raise draft.refusal("a layer of water (WLayer) on a head that varies")
        return "A head that varies (hT)", held_head(draft, Steps(edges, columns["hT"]))
    if not selector["AtmInf"] and not selector["WLayer"]:
        rain = weather.rain.with_edges(weather.evaporation.edges)
        net = Steps(rain.edges, rain.values - weather.evaporation.on(rain.edges).values)
        return "A flux that varies (Prec less rSoil)", {"type": "flux", "rate": draft.rate("surface_flux", net)}
    table = {"type": "rain", "rate": draft.rate("rain", weather.rain)}
    if evaporation := draft.rate("evaporation", weather.evaporation):
        drying = np.abs(columns["rSoil"]) > 0 if not selector["lMeteo"] else np.ones(len(edges) - 1, dtype=bool)
        table |= {"evaporation": evaporation, "min_pressure_head": _driest(draft, atmosphere, drying)}
    if selector["WLayer"] and (pond := _pond(draft, atmosphere)):
        return "The atmosphere, with a layer of water up to hCritS", table | {"max_ponding": pond}
    return "The atmosphere, with runoff", table


def _by_turns(draft: Draft, atmosphere: Atmosphere) -> dict[str, Any]:
    """The column Prec holds the flux, and rSoil says which applies."""
    columns = atmosphere.columns
    edges, held = np.append(draft.start, columns["tAtm"]), columns["rSoil"] == 1
    if draft.selector["WLayer"] or not np.isin(columns["rSoil"], [-1, 1]).all():
        raise draft.refusal("a surface that turns to anything but a head (KodTop = 1) or a flux (-1)")
    table = {
        "type": "head-or-flux",
        "held": draft.pairs(Steps(edges, held.astype(float))),
        "pressure_head": draft.pairs(Steps(edges, columns["hT"] * held)),
        "rate": draft.pairs(Steps(edges, -columns["Prec"] * ~held)),
    }
    drying = ~held & (columns["Prec"] > 0)
    return table | ({"min_pressure_head": _driest(draft, atmosphere, drying)} if drying.any() else {})


def _driest(draft: Draft, atmosphere: Atmosphere, drying: Mask) -> Any:
    """hCritA, in the records that have evaporation. The rest often hold 0."""
    ends, limits = atmosphere.columns["tAtm"][drying], -np.abs(atmosphere.columns["hCritA"][drying])
    if not limits.all():
        raise CaseError(
            f"{draft.folder.path}: ATMOSPH.IN has evaporation with hCritA = 0 at time {ends[limits == 0][0]:g}. Give "
            "the suction at which evaporation fails."
        )
    return draft.pairs(Steps(np.append(draft.start, ends), limits))


def _pond(draft: Draft, atmosphere: Atmosphere | None) -> float:
    given = atmosphere.options["hCritS"] if atmosphere else np.inf
    return tidy(np.clip(given, 0, _DEEPEST_POND_METRES * draft.selector.metre))
