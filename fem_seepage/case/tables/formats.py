"""What weather files that identify themselves leave unsaid: their units, and which end of an interval they date."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Literal

from fem_seepage.case.tables import fixed_formats
from fem_seepage.case.tables.headings import normalised
from fem_seepage.case.tables.layout import Layout
from fem_seepage.case.text import read_text, resolve
from fem_seepage.errors import CaseError

Stamp = Literal["start", "end"]


@dataclass(frozen=True)
class Format:
    name: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    """By normalised heading, for the columns that do not state theirs."""
    inferred: str | None = None
    """How the units were inferred, where the format does not fix them."""
    rain: tuple[str, ...] = ()
    evaporation: tuple[str, ...] = ()
    transpiration: tuple[str, ...] = ()
    """The columns to take, in order of preference, when a case names none."""
    stamp: Stamp = "start"
    dates: str | None = None
    irregular: bool = False
    """Whether a long interval is a spell of steady weather, and so no gap."""
    trace: float | None = None
    missing: tuple[float, ...] = ()
    totals: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """For a column of daily depths, that of its totals over several days, and that of their number of days."""
    pan: tuple[str, ...] = ()
    """The columns that hold the evaporation from a pan."""
    extinction: float | None = None
    """Of radiation by leaves, where HYDRUS's file holds evapotranspiration and leaf area."""
    wind_height: float = 2
    """In m."""
    day_fraction: str | None = None
    """A column with the time of day, as a fraction."""
    time_origin: float = 0
    note: str | None = None
    rain_doubt: str | None = None


_MORNING = "Each total is for the 24 hours to the morning of its date. It is applied on that date"
_DWD_HOUR = 'Each total is for the hour before its stamp. Without stamp = "end", it is applied in the hour after'
_GHCN = Format(
    fixed_formats.GHCN,
    dict.fromkeys(["prcp", "evap", "mdpr", "mdev"], "0.1 mm")
    | dict.fromkeys(["tmax", "tmin", "tavg"], "0.1 °C")
    | {"awnd": "0.1 m/s"},
    rain=("prcp",),
    evaporation=("evap",),
    totals={"prcp": ("mdpr", "dapr"), "evap": ("mdev", "daev")},
    pan=("evap", "mdev"),
    wind_height=10,
)
_CABO = Format(
    fixed_formats.CABO,
    {"irradiation": "kJ/m2", "tmin": "°C", "tmax": "°C", "vp": "kPa", "wind": "m/s", "precipitation": "mm"},
    rain=("precipitation",),
    missing=(-99,),
)
_DRAINMOD = Format(
    fixed_formats.DRAINMOD,
    {"rain": "0.01 in"},
    rain=("rain",),
    stamp="end",
    irregular=True,
    note="Hours that the file does not list are dry",
)


def _knmi(layout: Layout, names: list[str], path: Path) -> Format:
    hourly = "hh" in names or "h" in names
    known = dict.fromkeys(["rh", "rd", "ev24"], "0.1 mm") | dict.fromkeys(["tg", "tn", "tx"], "0.1 °C")
    return Format(
        "KNMI",
        known | {"q": "J/cm2", "fg": "0.1 m/s", "ug": "%"},
        rain=("rh", "rd"),
        evaporation=("ev24",),
        stamp="end" if hourly else "start",
        trace=-1,
        wind_height=10,
        note=_MORNING if "rd" in names else None,
    )


def _dwd(layout: Layout, names: list[str], path: Path) -> Format:
    rain = ("rsk", "rs", "r1", "rws 10", "rs 01", "rs 05")
    return Format(
        "DWD",
        dict.fromkeys(rain, "mm")
        | dict.fromkeys(["tmk", "txk", "tnk"], "°C")
        | {"fm": "m/s", "upm": "%", "vpm": "hPa"},
        rain=rain,
        stamp="end" if any(re.search(r" (10|05|01)$", name) for name in names) else "start",
        wind_height=10,
        note=_DWD_HOUR if "r1" in names else None,
    )


def _dssat(layout: Layout, names: list[str], path: Path) -> Format:
    known = dict.fromkeys(["rain", "evap"], "mm") | dict.fromkeys(["tmax", "tmin"], "°C")
    # AgMIP's files have the same form, with columns for the year, month and day, and other units.
    wind, vapour = ("m/s", {"vprs": "hPa"}) if "yyyy" in names else ("km/d", {"vapr": "kPa"})
    known |= {"srad": "MJ/m2", "rhum": "%", "wind": wind} | vapour
    return Format("DSSAT", known, rain=("rain",), evaporation=("evap",), pan=("evap",), missing=(-99,))


def _ghcn_table(layout: Layout, names: list[str], path: Path) -> Format:
    """NOAA's tables state no unit, but write each with its own number of decimals."""
    index = names.index("prcp")
    cells = {row.cells[index] for row in layout.body if index < len(row.cells)} - {"", "-9999", "T"}
    decimals = {len(cell.partition(".")[2]) for cell in cells}
    if decimals == {0} and ("prcp attributes" in names or max(map(len, cells)) > 1):
        return replace(_GHCN, inferred=None if "prcp attributes" in names else "NOAA writes whole numbers for tenths")
    known = {1: ("mm", "°C", "one decimal for millimetres"), 2: ("in", "°F", "two decimals for inches")}
    if len(decimals) != 1 or not decimals <= set(known):
        return replace(_GHCN, units={})
    depth, temperature, reason = known[decimals.pop()]
    units = dict.fromkeys(["prcp", "evap", "mdpr", "mdev"], depth) | dict.fromkeys(
        ["tmax", "tmin", "tavg"], temperature
    )
    return replace(_GHCN, units=units, inferred=f"NOAA writes {reason}", missing=(99.99,) if depth == "in" else ())


def _silo(layout: Layout, names: list[str], path: Path) -> Format:
    demand = ("et short crop", "fao56", "evap pan", "evap comb", "evap syn", "evap")
    others = ("et tall crop", "et morton actual", "et morton potential", "et morton wet", "evap morton lake")
    return Format(
        "SILO",
        dict.fromkeys(["daily rain", "rain", *demand, *others], "mm")
        | dict.fromkeys(["max temp", "min temp", "tmax", "tmin"], "°C")
        | {"radiation": "MJ/m2", "rad": "MJ/m2", "vp": "hPa"},
        rain=("daily rain", "rain"),
        evaporation=demand,
        pan=demand[2:],
        note=_MORNING,
    )


def _hydrus(layout: Layout, names: list[str], path: Path) -> Format:
    """The units, and the time at which the run starts, are in SELECTOR.IN."""
    settings = {
        name.lower(): value.lower()
        for names_row, values_row in pairwise(layout.above)
        for name, value in zip(names_row.cells, values_row.cells, strict=False)
    }
    is_set = {name for name, value in settings.items() if value.strip(".") in ("t", "true")}
    extinction = None
    if is_set & {"llai", "llay"}:
        given = next((value for name, value in settings.items() if "extinct" in name), "")
        if not re.fullmatch(r"\d*\.?\d+(e[-+]?\d+)?", given):
            raise CaseError(f"{path} sets lLai, but gives no number under Extinction. Add it, as in 0.463.")
        extinction = float(given)
    found = Format(
        "HYDRUS ATMOSPH.IN",
        rain=("prec",),
        evaporation=("rsoil",),
        transpiration=("rroot",),
        stamp="end",
        irregular=True,
        extinction=extinction,
        rain_doubt="lInterc is set, but no rain is held back by the leaves." if "linterc" in is_set else None,
    )
    selector = next((each for each in path.parent.iterdir() if each.name.lower() == "selector.in"), None)
    text = read_text(resolve(str(selector.absolute()))) if selector else ""
    stated = re.search(r"(?i)LUnit.*\n\s*'?(mm|cm|m)\b'?\s+'?(sec|min|hour|day|year|s|h|d)", text)
    if not stated:
        return found
    length, time = stated[1].lower(), stated[2].lower()
    origin = re.search(r"(?i)tInit.*\n\s*([-+]?\d+\.?\d*(?:e[-+]?\d+)?)", text)
    units = dict.fromkeys(["prec", "rsoil", "rroot", "rb", "rt"], f"{length}/{time}")
    units |= dict.fromkeys(["hb", "ht", "gwl", "rootdepth"], length) | {"tatm": time}
    return replace(found, units=units, time_origin=float(origin[1]) if origin else 0, note="Units are from SELECTOR.IN")


_SWAP_UNITS = {"rain": "mm", "etref": "mm", "rad": "kJ/m2", "tmin": "°C", "tmax": "°C", "hum": "kPa", "wind": "m/s"}
_APSIM_UNITS = {"rain": "mm", "evap": "mm", "pan": "mm", "radn": "MJ/m2", "maxt": "°C", "mint": "°C", "vp": "hPa"}
_BOM_PERIOD = "period over which rainfall was measured (days)"

_BY_HEADINGS: list[tuple[set[str], Format | Callable[[Layout, list[str], Path], Format]]] = [
    ({"stn", "yyyymmdd"}, _knmi),
    ({"stations id", "mess datum"}, _dwd),
    ({"station", "date", "prcp"}, _ghcn_table),
    ({"date", "prcp", "prcp attributes"}, _ghcn_table),
    ({"yyyy-mm-dd", "metadata"}, _silo),
    ({"yyyy-mm-dd", "daily rain"}, _silo),
    ({"date", "date2", "rain"}, _silo),
    ({"date", "jday", "rain", "evap", "rad", "vp"}, _silo),
    ({"tatm", "prec"}, _hydrus),
    ({"@date"}, _dssat),
    (
        {"rainfall amount (millimetres)", _BOM_PERIOD},
        Format(
            "Bureau of Meteorology",
            rain=("rainfall amount",),
            totals={"rainfall amount": ("rainfall amount", _BOM_PERIOD)},
            note=_MORNING,
        ),
    ),
    (
        {"station", "dd", "mm", "yyyy", "rain", "etref"},
        Format("SWAP", _SWAP_UNITS, rain=("rain",), evaporation=("etref",), missing=(-99.9, -99), wind_height=10),
    ),
    (
        {"station", "day", "month", "year", "time", "amount"},
        Format("SWAP rainfall", {"amount": "mm"}, rain=("amount",), stamp="end", irregular=True, day_fraction="time"),
    ),
    (
        {"radn", "maxt", "mint", "rain"},
        Format("APSIM", _APSIM_UNITS, rain=("rain",), evaporation=("evap", "pan"), pan=("evap", "pan")),
    ),
    ({"total precip (mm)", "total precip flag"}, Format("Environment Canada", rain=("total precip",))),
    (
        {"precip. amount (mm)", "precip. amount flag"},
        Format("Environment Canada", rain=("precip. amount",)),
    ),
]


def identify(layout: Layout, converted_from: str | None, path: Path) -> Format:
    """The format of a table, from its headings and the lines above them. An ordinary table gets the defaults."""
    if converted_from:
        return next(each for each in (_GHCN, _DRAINMOD, _CABO) if each.name == converted_from)
    names = [normalised(name) for name in layout.names]
    above = " ".join(cell for row in layout.above[:60] for cell in row.cells)
    if any(cells[0] == "TOA5" for cells in [*layout.other_headings, *(row.cells for row in layout.above[:1])]):
        return Format("Campbell TOA5", stamp="end")
    if "NASA/POWER" in above:
        code = re.search(r"range: *(-\d+)", above)
        rain = ("prectotcorr", "prectot")
        return Format("NASA POWER", rain=rain, missing=(float(code[1]),) if code else ())
    if "cimis region" in names:
        hourly = any(name.startswith("hour") for name in names)
        stamp: Stamp = "end" if hourly else "start"
        return Format("CIMIS", rain=("precip",), evaporation=("eto",), dates="month-first", stamp=stamp)
    for headings, found in _BY_HEADINGS:
        if headings <= set(names):
            return found if isinstance(found, Format) else found(layout, names, path)
    return Format()
