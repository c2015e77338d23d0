"""Reference evapotranspiration from a daily weather record, computed by pyet.

Missing radiation, humidity and wind are estimated as in chapter 3 of Allen, Pereira, Raes and Smith (1998), Crop
evapotranspiration, FAO Irrigation and Drainage Paper 56.
"""

import re
from dataclasses import replace
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from fem_seepage.arrays import Floats
from fem_seepage.case import units
from fem_seepage.case.schema.base import Number
from fem_seepage.case.tables.datafile import Column, DataFile, Fault
from fem_seepage.case.tables.forcing import SeriesFile
from fem_seepage.case.tables.record import Calendar, Record, open_table, read_record
from fem_seepage.case.tables.site import read_site
from fem_seepage.case.tables.statements import Scale
from fem_seepage.errors import CaseError
from fem_seepage.extras import how_to_install

_INTERIOR = 0.16
"""The coefficient of Hargreaves' radiation formula, away from the coast (FAO-56, equation 50)."""
_USUAL_WIND = 2.0
"""In m/s at 2 m, the mean of stations round the world (FAO-56)."""


class Variable(NamedTuple):
    headings: list[str]
    unit: str
    """That which pyet takes."""
    low: float
    high: float
    conversions: dict[str, tuple[float, float]]
    """For each pattern of a unit, without its spaces and carets: an offset to subtract, then a factor."""


def _temperature(*headings: str) -> Variable:
    degrees = "(°|º|o|deg|degrees?|graden)?"
    scales = {f"{degrees}c(elsius)?": (0.0, 1.0), f"{degrees}f(ahrenheit)?": (32, 5 / 9), "k(elvin)?": (273.15, 1)}
    return Variable(list(headings), "°C", -70, 60, scales)


def _spellings(extreme: str) -> list[str]:
    names = ["t", "temp", "temperature", "temperature 2m", "air temp", "air temperature", "airt", "airtc", "tair"]
    return [f"{name} {extreme}" for name in names] + [f"{extreme}{end} temperature" for end in ("", "imum")]


_PER_AREA = r"(/m2|/sq\.m|m-2)(/d|/day|d-1|day-1)?"
VARIABLES = {
    "tmin": _temperature("tmin", "tn", "tnk", "mint", "min temp", "t2m min", "min air temp", *_spellings("min")),
    "tmax": _temperature("tmax", "tx", "txk", "maxt", "max temp", "t2m max", "max air temp", *_spellings("max")),
    "radiation": Variable(
        ["radiation", "solar radiation", "radn", "rad", "srad", "sol rad", "allsky sfc sw dwn", "irradiation"],
        "MJ/m2",
        0,
        48,
        {
            f"mj{_PER_AREA}": (0, 1),
            f"kj{_PER_AREA}": (0, 0.001),
            "j/cm2": (0, 0.01),
            f"w{_PER_AREA}": (0, 0.0864),
            f"kw-?hr?{_PER_AREA}": (0, 3.6),
            "ly/day": (0, 0.04184),
        },
    ),
    "wind": Variable(
        ["wind", "wind speed", "avg wind speed", "ws2m", "ws10m", "fg", "fm", "awnd"],
        "m/s",
        0,
        50,
        {"m/s(ec)?|ms-1": (0, 1), "km/h": (0, 1 / 3.6), "km/d(ay)?": (0, 1 / 86.4), "mph": (0, 0.44704)},
    ),
    "humidity": Variable(
        ["humidity", "relative humidity", "avg rel hum", "rh2m", "ug", "upm", "rhum"],
        "%",
        1.5,
        105,
        {"%": (0, 1), "-": (0, 100)},
    ),
    "vapour_pressure": Variable(
        ["vapour pressure", "vapor pressure", "vp", "vpm", "hum", "avg vap pres", "vapr", "vprs"],
        "kPa",
        0,
        6,
        {"kpa": (0, 1), "hpa|m(illi)?bars?": (0, 0.1), "pa": (0, 0.001)},
    ),
}
_NEEDS = {
    "hargreaves": ["tmin", "tmax"],
    "makkink": ["tmin", "tmax", "radiation"],
    "fao56": list(VARIABLES),
}
_SITE = [("latitude", "°", 1), ("elevation", " m", 200), ("wind_height", " m", 0.5)]
"""Each method above needs one more of these. The numbers are differences that change the result by about 2 %."""


class ReferenceET(SeriesFile):
    """Evapotranspiration to be computed from a file. The weather's keys name its columns, where those are unusual."""

    method: Literal["hargreaves", "makkink", "fao56"]
    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = None
    """In degrees north."""
    elevation: Annotated[Number, Field(ge=-500, le=9000)] | None = None
    """In m, whatever the case's units, as is `wind_height`. By default, all three are those that the file states."""
    wind_height: Annotated[Number, Field(ge=0.5, le=100)] | None = None
    tmin: str | int | None = None
    tmax: str | int | None = None
    radiation: str | int | None = None
    wind: str | int | None = None
    humidity: str | int | None = None
    vapour_pressure: str | int | None = None
    units: dict[Literal["tmin", "tmax", "radiation", "wind", "humidity", "vapour_pressure"], str] | None = None


def read_reference_et(source: ReferenceET, calendar: Calendar) -> Record:
    """A record of the depth of reference evapotranspiration on each day.

    Raises:
        CaseError: if the weather cannot be read, or pyet is not installed.
    """
    if source.column is not None or source.unit:
        raise CaseError("with method, name the columns by tmin, tmax and so on, and their units by units.")
    table = open_table(source)
    columns = {name: found for name in _NEEDS[source.method] if (found := _column(table, source, name))}
    if absent := [name for name in ("tmin", "tmax") if name not in columns]:
        known = ", ".join(column.label for column in table.columns)
        raise CaseError(f'{table.path}: name the column of temperatures with {absent[0]} = "...". It has: {known}.')
    if "vapour_pressure" in columns and "humidity" in columns:
        del columns["vapour_pressure" if source.humidity else "humidity"]
    if source.pan_coefficient:
        raise CaseError("with method, no pan is read. Remove pan_coefficient.")
    record = read_record(source.model_copy(update={"column": table.columns.index(columns["tmin"]) + 1}), None, calendar)
    steps = np.diff(record.times) / units.size("d", units.TIME)
    if not record.clock.moments or not steps.size or np.median(np.abs(steps)) != 1:
        raise CaseError(f"{table.path}: evapotranspiration is computed from a dated record with one row for each day.")
    table = record.table
    columns = {name: next(each for each in table.columns if each.index == old.index) for name, old in columns.items()}
    account = table.account(columns["tmin"], [*columns.values(), *record.clock.columns])
    account.column = ", ".join(column.label for column in columns.values())
    account.warnings = list(dict.fromkeys(account.warnings + record.account.warnings))
    account.facts |= {"unit": "mm", "unit_stated": True, "dated": True}
    record = replace(record, account=account, faults={}, depths=True)
    weather = {name: _values(record, source, name, column, calendar) for name, column in columns.items()}
    for position in np.flatnonzero(weather["tmax"] < weather["tmin"]).tolist():
        record.faults[position] = Fault("tmax is below tmin. Correct them", True)
    for values in weather.values():
        values[list(record.faults)] = np.nan
    depths = _compute(record, _at_the_station(record, source), weather, columns)[record.positions]
    depths[np.isin(record.positions, list(record.faults))] = np.nan
    return replace(record, written=depths, values=depths * units.size("mm", units.LENGTH))


def _at_the_station(record: Record, source: ReferenceET) -> ReferenceET:
    """With what the file states of the station, where the case does not."""
    stated, needed = read_site(record.table), _SITE[: 1 + list(_NEEDS).index(source.method)]
    for key, unit, same in needed:
        given, name = getattr(source, key), key.replace("_", " ")
        if key in stated and given is None:
            source = source.model_copy(update={key: stated[key]})
            record.account.notes.append(f"The {name} is the file's, {stated[key]:g}{unit}")
        elif key in stated and abs(given - stated[key]) > same:
            record.account.warn(f"{key} = {given:g} is used, but the file gives {stated[key]:g}{unit}.")
        elif key == "elevation" and given is None:
            record.account.notes.append("The elevation is taken as 0 m")
    return source


def _column(table: DataFile, source: ReferenceET, name: str) -> Column | None:
    if (given := getattr(source, name)) is not None:
        return table.find(given)
    # Elsewhere, Q is a discharge, and at KNMI, RH is rain.
    knmi = table.format.name == "KNMI"
    more = ["q"] if knmi and name == "radiation" else ["rh"] if not knmi and name == "humidity" else []
    return table.first_of(VARIABLES[name].headings + more)


def _values(record: Record, source: ReferenceET, name: str, column: Column, calendar: Calendar) -> Floats:
    """A column in pyet's unit, by position in the table. Its faults are added to the record's."""
    variable, table = VARIABLES[name], record.table
    given: dict[Any, str] = source.units or {}
    fix = f'Give its unit, as in units = {{ {name} = "{variable.unit}" }}'

    def convert(unit: str) -> Scale:
        parts = re.fullmatch(r"(0[.,]0*1)?(.*)", re.sub(r"[\s^]", "", unit).replace("²", "2").lower())
        assert parts
        factor = units.to_number(parts[1] or 1)
        for pattern, (offset, size) in variable.conversions.items():
            if re.fullmatch(pattern, parts[2]):
                return Scale(factor * size, offset / factor)
        raise ValueError(f"{unit} is not a known unit of {name}. {fix}")

    unit = table.converted(column, convert, given.get(name), record.account, key=f"units.{name}")
    written, faults = table.cells_as_numbers(column, source.missing or ())
    values, stated = (written - unit.offset) * unit.factor, unit.text
    for position in np.flatnonzero((values < variable.low) | (values > variable.high)).tolist():
        reason = f"{written[position]:g} is impossible in {stated or variable.unit}. {fix}, or correct it"
        faults[position] = Fault(reason, False)
    record.faults |= {at: Fault(f"for {name}, {fault.reason}", fault.missing) for at, fault in faults.items()}
    if not stated:
        record.account.warn(f"'{column.label}' states no unit, and was read in {variable.unit}. {fix}, to confirm.")
    return np.asarray(values)


def _compute(record: Record, source: ReferenceET, weather: dict[str, Floats], columns: dict[str, Column]) -> Floats:
    """In mm, by position in the table."""
    try:
        import pandas as pd
        import pyet
    except ImportError:
        raise CaseError(f"computing evapotranspiration needs pyet. {how_to_install('et')}") from None
    assert record.clock.moments
    notes = record.account.notes
    notes.append(f"Computed by the method {source.method}")
    valid = np.isfinite(weather["tmin"])
    result = np.full(len(valid), np.nan)
    if not valid.any():
        return result
    days = pd.DatetimeIndex([moment.replace(tzinfo=None) for moment in record.clock.moments])[valid]
    data = {name: pd.Series(values[valid], days) for name, values in weather.items()}
    low, high, mean = data["tmin"], data["tmax"], (data["tmin"] + data["tmax"]) / 2
    if source.latitude is None and (source.method != "makkink" or "radiation" not in data):
        raise CaseError(
            f"{source.method} needs the station's latitude, in degrees north. Add one, as in latitude = 52.1."
        )
    latitude = float(np.radians(source.latitude or 0))
    try:
        with np.errstate(all="ignore"):
            if source.method != "hargreaves" and "radiation" not in data:
                data["radiation"] = (
                    _INTERIOR * np.sqrt(high - low) * np.asarray(pyet.extraterrestrial_r(days, latitude))
                )
                notes.append("Radiation is estimated from the range of temperature")
            if source.method == "hargreaves":
                found = pyet.hargreaves(mean, high, low, latitude)
            elif source.method == "makkink":
                found = pyet.makkink(mean, data["radiation"], elevation=source.elevation or 0)
            else:
                found = pyet.pm_fao56(
                    mean,
                    _wind_at_two_metres(record, source, data, columns),
                    rs=data["radiation"],
                    tmax=high,
                    tmin=low,
                    ea=_vapour_pressure(data, pyet.calc_e0(low), pyet.calc_e0(high), notes),
                    elevation=source.elevation or 0,
                    lat=latitude,
                )
    except Exception as error:  # pyet has no error class of its own
        raise CaseError(f"{record.table.path}: pyet refused the weather: {error}") from None
    result[valid] = np.asarray(found, dtype=float)
    for position in np.flatnonzero(valid & ~np.isfinite(result)).tolist():
        record.faults[position] = Fault(f"{source.method} gives no value for this day. Check the latitude", True)
    return result


def _wind_at_two_metres(record: Record, source: ReferenceET, data: dict[str, Any], columns: dict[str, Column]) -> Any:
    """By the logarithmic profile over short grass (FAO-56, equation 47)."""
    if "wind" not in data:
        record.account.notes.append(f"Wind is taken as {_USUAL_WIND:g} m/s")
        return 0 * data["tmin"] + _USUAL_WIND
    usual = 10 if "10" in columns["wind"].name else record.table.format.wind_height
    height = source.wind_height or usual
    record.account.notes.append(f"Wind is taken to be measured {height:g} m above the ground")
    return data["wind"] * 4.87 / np.log(67.8 * height - 5.42)


def _vapour_pressure(data: dict[str, Any], at_tmin: Any, at_tmax: Any, notes: list[str]) -> Any:
    """From its own column, from the mean humidity (FAO-56, equation 19), or as saturated at tmin (equation 48)."""
    if "vapour_pressure" in data:
        return data["vapour_pressure"]
    if "humidity" in data:
        return data["humidity"] / 100 * (at_tmin + at_tmax) / 2
    notes.append("The dew point is taken to be tmin")
    return at_tmin
