"""The potential rates at the ground: rain, evaporation from the soil, and transpiration."""

from dataclasses import dataclass, replace

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case.foreign.hydrus import evapotranspiration as et
from fem_seepage.case.foreign.hydrus.atmosphere import Atmosphere
from fem_seepage.case.foreign.hydrus.draft import Draft
from fem_seepage.case.foreign.hydrus.meteo import CONSTANT, NET, SOLAR, Meteo, read_meteo, read_meteo_options
from fem_seepage.case.foreign.hydrus.steps import Steps
from fem_seepage.errors import CaseError

_PARTS = 24
"""A rate that follows a curve is averaged over each hour of a day, or over this many parts of a record."""
_NIGHT, _NOON, _DAWN, _DUSK = 0.24, 2.75, 0.264, 0.736
"""HYDRUS-1D's day: the rate at night and at noon, over the mean; and the times between which it follows a sine."""
_MOST_DAYS = 50_000


@dataclass(frozen=True)
class Weather:
    rain: Steps
    evaporation: Steps
    transpiration: Steps
    root_depth: Steps | None = None


def weather_of(draft: Draft, atmosphere: Atmosphere) -> Weather:
    options, columns, selector = atmosphere.options, atmosphere.columns, draft.selector
    edges = np.append(draft.start, columns["tAtm"])
    rain, soil, roots = (Steps(edges, np.abs(columns[name])) for name in ("Prec", "rSoil", "rRoot"))
    found = Weather(rain, soil, roots, Steps(edges, columns["RootDepth"]) if "RootDepth" in columns else None)
    if selector["KodTop"] == 0:
        if selector["lMeteo"] or any(options[name] for name in ("lLai", "lDailyVar", "lSinusVar")):
            raise draft.refusal("weather on a surface that is by turns a head and a flux")
        return found
    if selector["lMeteo"]:
        found = _from_meteo(draft, found)
    elif options["lLai"]:
        found = _split(draft, found, roots.values, options["rExtinct"], _canopy_store(draft, atmosphere))
        draft.project.notes.append("rSoil is split between the soil and the leaves by the leaf area in rRoot.")
    elif options["lInterc"]:
        draft.project.left_out.append("Interception, since the project gives no leaf area")
    if options["lDailyVar"]:
        soil, roots = _through_day(draft, found.evaporation), _through_day(draft, found.transpiration)
        found = replace(found, evaporation=soil, transpiration=roots)
        draft.project.notes.append("The daily course of evaporation and transpiration is given by its hourly means.")
    if options["lSinusVar"]:
        found = replace(found, rain=_as_showers(found.rain))
        draft.project.notes.append(f"The sine wave of each record's rain is given by its means over {_PARTS} parts.")
    return found


def _canopy_store(draft: Draft, atmosphere: Atmosphere) -> float:
    if not atmosphere.options["lInterc"]:
        return 0.0
    if "aInterc" not in atmosphere.options:
        raise CaseError(f"{draft.folder.path}: ATMOSPH.IN sets lInterc, but has no line with the constant aInterc.")
    store = float(atmosphere.options["aInterc"])
    draft.project.notes.append(
        f"The interception constant is taken as {store:g} mm, and acts as that of METEO.IN does. Check the surface's "
        "volume against the stored one."
    )
    return store


def _split(draft: Draft, weather: Weather, leaves: Floats, extinction: float, store: float) -> Weather:
    """`weather.evaporation` is the whole demand. `store` is what a unit of leaf area holds, in mm."""
    (edges, whole), covered = weather.evaporation, et.cover(leaves, extinction)
    rain, transpiration = weather.rain, whole * covered
    if store:
        if len(weather.evaporation.with_edges(rain.edges).edges) > len(edges):
            raise draft.refusal("interception with records of rain between those of METEO.IN")
        capacity = store * 1e-3 * draft.selector.metre / draft.selector.day * leaves
        through, transpiration = et.intercepted(rain.on(edges).values, transpiration, capacity, covered)
        rain = Steps(edges, np.maximum(through, 0))
    return Weather(rain, Steps(edges, whole * (1 - covered)), Steps(edges, transpiration), weather.root_depth)


def _from_meteo(draft: Draft, given: Weather) -> Weather:
    selector, meteo = draft.selector, _read_meteo(draft)
    ends, options = meteo.columns["t"], meteo.options

    def steps(values: Floats) -> Steps:
        return Steps.ending(draft.start, ends, values)

    demand = steps(et.potential_rate(meteo, selector.metre, selector.day) * 1e-3 * selector.metre / selector.day)
    if (impossible := ~np.isfinite(demand.values)).any():
        raise CaseError(
            f"{draft.folder.path}: METEO.IN gives no evapotranspiration at time {demand.edges[1:][impossible][0]:g}. "
            "Check that TMax is above TMin, and that the crop is lower than the instruments."
        )
    depth = steps(meteo.columns["RootDepth"]) if options["iCrop"] > CONSTANT else given.root_depth
    method = "Hargreaves'" if options["lHargr"] else "Penman and Monteith's"
    draft.project.notes.append(f"Evaporation and transpiration are computed from METEO.IN by {method} equation.")
    whole = Weather(given.rain, demand._replace(values=np.abs(demand.values)), demand, depth)
    leaves = steps(et.leaf_area(meteo, selector.metre)).values
    return _split(draft, whole, leaves, options["rExtinct"], options.get("aInterc", 0.0))


def _read_meteo(draft: Draft) -> Meteo:
    lines = draft.folder.lines("METEO.IN")
    options = read_meteo_options(lines)
    if options["lEnBal"]:
        raise draft.refusal("the energy balance of the surface (lEnBal)")
    if options["lDaily"]:
        raise draft.refusal("weather that is generated within each day (lDaily, in METEO.IN)")
    meteo = read_meteo(lines, options)
    ends, radiation = meteo.columns["t"], options["iRadiation"]
    if ends[-1] < draft.end - 1e-6 * (draft.end - draft.start):
        raise lines.fail(f"its records end at {ends[-1]:g}, before the run does")
    if options["lHargr"] and radiation == NET:
        raise lines.fail("Hargreaves' equation needs a latitude, which a file of net radiation does not give")
    daily = ends[ends > draft.start][0] - draft.start > 0.9999 * draft.selector.day
    if meteo.options["iSunSh"] == 3 and radiation != NET and not (options["lHargr"] or (radiation == SOLAR and daily)):
        raise draft.refusal("cloudiness that is found from anything but daily solar radiation")
    return meteo


def _through_day(draft: Draft, daily: Steps) -> Steps:
    day = draft.selector.day
    if (draft.end - draft.start) / day > _MOST_DAYS:
        raise draft.refusal(f"a daily course (lDailyVar) over more than {_MOST_DAYS:,} days")

    def so_far(share: Floats) -> Floats:
        light = np.clip(share, _DAWN, _DUSK)
        by_day = _NOON * (np.sin(2 * np.pi * _DAWN) - np.sin(2 * np.pi * light)) / (2 * np.pi)
        return np.asarray(_NIGHT * (share - (light - _DAWN)) + by_day)

    def mean(edges: Floats) -> Floats:
        days, share = np.divmod(edges / day, 1)
        # Rounded, so that the hours of a night are one step.
        return np.asarray(np.round(np.diff(days * so_far(np.ones(1)) + so_far(share)) / np.diff(edges / day), 6))

    hours = np.arange(np.floor(draft.start / day * _PARTS), np.ceil(draft.end / day * _PARTS) + 1)
    return daily.with_edges(hours * day / _PARTS).times(mean)


def _as_showers(rain: Steps) -> Steps:
    """Each record's rate goes as 1 - cos, from nothing to twice its mean and back."""
    shares = np.arange(_PARTS + 1) / _PARTS
    factors = 1 - np.diff(np.sin(2 * np.pi * shares)) * _PARTS / (2 * np.pi)
    edges = np.interp(np.arange(len(rain.values) * _PARTS + 1) / _PARTS, np.arange(len(rain.edges)), rain.edges)
    return Steps(edges, np.outer(rain.values, factors).ravel())
