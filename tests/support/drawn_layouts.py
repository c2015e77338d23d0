"""Seeded tables in random layouts, with the unit in any place, and the values that they hold."""

import random
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
import openpyxl
from building import box, case, period, rain

from fem_seepage import CaseError
from fem_seepage.case import units
from fem_seepage.case.schema.observations import Observation
from fem_seepage.case.tables.datafile import DataFile
from fem_seepage.case.tables.measurements import Measurand, read_measurements
from fem_seepage.case.tables.record import Calendar
from fem_seepage.case.tables.retention import read_retention

# In metres. Those of pressure are for water of 9.81 kN/m3.
LENGTHS = {"mm": 0.001, "cm": 0.01, "m": 1, "ft": 0.3048, "feet": 0.3048, "inches": 0.0254, "centimetres": 0.01}
PRESSURES = {"kPa": 1 / 9.81, "hPa": 0.1 / 9.81, "mbar": 0.1 / 9.81, "psi": 0.702829, "bar": 100 / 9.81, "cmH2O": 0.01}
DEPTHS = {"mm": 0.001, "cm": 0.01, "0.1 mm": 1e-4, "inches": 0.0254, "in": 0.0254, "millimeters": 0.001}
RATES = {"mm/h": 0.024, "mm/day": 0.001, "cm/d": 0.01, "inches per hour": 0.6096, "mm d-1": 0.001}
NAMES = {
    "rain": (["rain", "Precip", "P", "RR", "value", "Rainfall"], ["Rainfall", "Precipitation", "Daily rain"]),
    "level": (["level", "LEVEL", "Stage", "WL", "value", "PZ3", "water_level"], ["Water level", "Stage", "Level"]),
    "suction": (["suction", "h", "Tension", "pressure head"], ["Suction", "Tension"]),
}
"""Of columns, and of the quantity in prose."""
IN_NOTES = {
    "legend": ["{name} = {what} (in {unit})", "{name}: {what} [{unit}]", "{name} = {what} in {unit}"],
    "prose": [
        *("{name} in {unit}", "{what} in {unit}", "{what} ({unit})", "{what} at Mill Farm, in {unit}"),
        *("All values are in {unit}.", "Note: {name} is given in {unit}", "Temperature in °C; {name} in {unit}"),
        *("North field {what} [{unit}]", "{what}, {unit}", "Readings were taken by hand and noted as {unit}"),
    ],
    "key and value": [
        *("Unit: {unit}", "UNITS = {unit}", "unit|{unit}", "{name} unit: {unit}", "{name}_units={unit}"),
        *("Einheit|{unit}", "Station: 12; Unit: {unit}", "Unit of {name}: {unit}", "Units:\n{unit}"),
    ],
    "block": [
        "{name}\nUNIT: {unit}\nOffset: 0.000 m\nTEMPERATURE\nUNIT: °C",
        "[Channel 1]\nIdentification=Tmax\nUnit=°C\n[Channel 2]\nIdentification={name}\nUnit={unit}",
        "Unit: {unit}\nParameter: {name}\nUnit: °C\nParameter: Tmax",
    ],
}
IN_TABLE = ["heading", "row", "column", "column that changes", "cells", "cells that change", "cell format"]
PLACES = [*IN_TABLE, *IN_NOTES, "case"]
REMARKS = [
    *("Gauge 4", "# exported 2024-01-05", "* height: 12.5", "Daily weather, north field", "", "Elevation: 120 ft"),
    *("# Sensor 30 cm below the ground", "Coordinates in feet", "# Well depth (ft): 40", "Hydrologic unit: 020301"),
    *("Snow depth in cm is not included", "# Range: 10 psi", "Cable length in feet", "# Air pressure in hPa"),
]
CLOCKS = [
    {"date": "%Y-%m-%dT%H:%M"},
    {"Date": "%d.%m.%Y", "Time": "%H:%M"},
    {"date": "%m/%d/%Y", "hour": "%H%M"},
    {"YYYYMMDDHH": "%Y%m%d%H"},
    {"Year": "%Y", "Month": "%m", "Day": "%d", "Hour": "%H"},
    {"DD": "%d", "MM": "%m", "YYYY": "%Y", "HH": "%H"},
    {"year": "%Y", "doy": "%j", "hour": "%H"},
]
DAILY_CLOCKS = [
    *({"date": "%d-%b-%Y"}, {"datum": "%Y%m%d"}, {"year": "%Y", "day": "%j"}, {"Date": "%d/%m/%y"}),
    *({"Year-DOY": "%Y-%j"}, {"YYDDD": "%y%j"}, {"date": "%Y%j"}),
]


@dataclass
class Drawn:
    reader: str
    """ "rain", "level", "observation" or "suction"."""
    place: str
    flaw: str | None
    """ "no unit", "unknown unit" or "two units": none of them may pass in silence."""
    metres: list[float]
    start: datetime
    step: timedelta
    keys: dict = field(default_factory=dict)
    above: list[str] = field(default_factory=list)
    below: list[str] = field(default_factory=list)
    columns: list[list[list[str]]] = field(default_factory=list)
    """In groups that stay together. Each has its heading, its cell in a row of units, and its cells."""
    unit_row: bool = False
    shown: dict[str, str] = field(default_factory=dict)
    """The label of the cells' format, by heading."""


def draw(seed):
    chance = random.Random(seed)
    reader = chance.choice(["rain", "rain", "level", "level", "observation", "suction"])
    flaw = chance.choice([*[None] * 12, "no unit", "unknown unit", "two units"])
    step = chance.choice([timedelta(days=1), timedelta(hours=1)])
    start = datetime(chance.randint(1975, 2030), chance.randint(1, 12), chance.randint(1, 28))
    count = chance.randint(4, 30)
    if reader == "rain":
        metres = [chance.choice([0, 0, chance.randint(1, 200) / 1e4]) for _ in range(count)]
        metres[chance.randrange(count)] = 0.0127
        sizes = DEPTHS | {unit: size * (step / timedelta(days=1)) for unit, size in RATES.items()}
    else:
        metres = [each / 100 for each in chance.sample(range(20, 600), count)]
        metres = sorted(metres) if reader == "suction" else metres
        sizes = LENGTHS | PRESSURES
    drawn = Drawn(reader, chance.choice(PLACES), flaw, metres, start, step)
    name, what = map(chance.choice, NAMES["level" if reader == "observation" else reader])
    # Nobody writes "125 0.1 mm" in a cell.
    sizes = {unit: size for unit, size in sizes.items() if not (unit[0].isdigit() and drawn.place.startswith("cells"))}
    unit = chance.choice(list(sizes))
    kin = [each for each in sizes if (each in RATES) == (unit in RATES)]
    by_row = [chance.choice(kin) if "change" in drawn.place else unit for _ in metres]
    cells = [f"{value / sizes[each]:.9f}".rstrip("0").rstrip(".") for value, each in zip(metres, by_row, strict=True)]
    group = [[name, "", *cells]]
    if flaw == "unknown unit":
        by_row = [chance.choice(["mA", "counts", "mV"])] * count
    if flaw != "no unit":
        _state(chance, drawn, drawn.place, group, name, what, by_row)
    if flaw == "two units":
        other = chance.choice([each for each in kin if not np.isclose(sizes[each], sizes[by_row[0]], rtol=0.01)])
        places = [each for each in ["heading", "row", "column", *IN_NOTES] if not drawn.place.startswith(each)]
        _state(chance, drawn, chance.choice(places), group, name, what, [other] * count)
    drawn.columns = [group, *_other_columns(chance, drawn)]
    chance.shuffle(drawn.columns)
    if reader != "suction":
        stamp = chance.choice(["start", "start", "end"]) if reader == "rain" else "start"
        clock = chance.choice(CLOCKS + DAILY_CLOCKS * step.days)
        moments = [start + (n + (stamp == "end")) * step for n in range(count)]
        times = [[key, "", *(f"{moment:{code}}" for moment in moments)] for key, code in clock.items()]
        drawn.columns.insert(chance.choice([0, chance.randint(0, len(drawn.columns))]), times)
        drawn.keys |= {"column": name} | ({"stamp": stamp} if reader == "rain" else {})
    drawn.above = chance.sample(REMARKS, chance.randint(0, 3)) + drawn.above
    drawn.below += chance.sample(["", "End of data", "# 12 rows"], chance.randint(0, 2))
    return drawn


def _state(chance, drawn, place, group, name, what, by_row):
    """Put the unit in its place."""
    column, unit = next(each for each in group if each[0].startswith(name) and each[2][0].isdigit()), by_row[0]
    if place == "heading":
        column[0] = chance.choice(["{} ({})", "{} [{}]", "{} ({})", "{}, {}", "{}_{}"]).format(name, unit)
    elif place == "row":
        column[1], drawn.unit_row = chance.choice(["{}", "({})", "[{}]"]).format(unit), True
    elif place.startswith("column"):
        heading = chance.choice(["unit", "Units", "EENHEID_CODE", "UOM", f"{name}_unit", f"{name} unit", "Dim"])
        group.insert(chance.choice([0, 1, 1]), [heading, "", *by_row])
    elif place.startswith("cells"):
        space = chance.choice(["", " ", " "])
        column[2:] = [a + space + b for a, b in zip(column[2:], by_row, strict=True)]
    elif place == "cell format":
        drawn.shown[name] = unit
    elif place == "case":
        drawn.keys["unit"] = unit
    else:
        lines = chance.choice(IN_NOTES[place]).format(name=name, what=what, unit=unit).split("\n")
        mark, side = chance.choice(["", "# "]), chance.choice([drawn.above, drawn.above, drawn.below])
        side += [mark + line for line in lines]


def _other_columns(chance, drawn):
    count = len(drawn.metres)

    def numbers():
        return [f"{chance.uniform(5, 25):.1f}" for _ in range(count)]

    extras = [
        [["station", "", *["260"] * count]],
        [["Tmax", "°C", *numbers()]],
        [["flag", "", *["ok"] * count]],
        [["wind", "m/s", *numbers()], ["wind_unit", "", *["m/s"] * count]],
        [["snow (cm)", "", *numbers()]],
    ]
    theta = [[["theta", "", *(f"{0.45 - 0.01 * n:.2f}" for n in range(count))]]]
    return chance.sample(extras, chance.randint(0, 3)) + theta * (drawn.reader == "suction")


def write(drawn, seed, folder):
    chance = random.Random(-seed - 1)
    head, unit_row, *rows = map(list, zip(*(column for group in drawn.columns for column in group), strict=True))
    rows = rows[:: chance.choice([1, 1, -1])]
    if drawn.shown or chance.random() < 0.05:
        return _workbook(drawn, [head, *[unit_row] * drawn.unit_row], rows, folder / "a.xlsx")
    plain = not drawn.unit_row and not any(" " in cell.replace(" (", "").replace(" [", "") for cell in head)
    delimiter = chance.choice([",", ";", "\t", "|", *["  "] * plain])
    decimal = chance.choice(".,") if delimiter != "," else "."
    quoted = delimiter != "  " and chance.random() < 0.3

    def line(cells):
        cells = [cell.replace(".", decimal) if cell[:1].isdigit() and cell.count(".") == 1 else cell for cell in cells]
        return delimiter.join(f'"{cell}"' if quoted or delimiter in cell else cell for cell in cells)

    mark = chance.choice(["", "", "# "]) if not (drawn.unit_row or quoted) else ""
    above, below = ([each.replace("|", delimiter) for each in side] for side in (drawn.above, drawn.below))
    lines = [*above, mark + line(head), *[line(unit_row)] * drawn.unit_row, *map(line, rows), *below]
    text = chance.choice(["\n", "\r\n"]).join(lines)
    (folder / "a.txt").write_bytes(text.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return folder / "a.txt"


def _workbook(drawn, headings, rows, path):
    book = openpyxl.Workbook()
    for cells in [*(each.split("|") for each in drawn.above), *headings]:
        book.active.append(cells)
    for cells in rows:
        book.active.append(cells)
        for heading, cell in zip(headings[0], book.active[book.active.max_row], strict=False):
            label = next((unit for name, unit in drawn.shown.items() if heading.startswith(name)), None)
            if label and cell.value.replace(".", "").isdigit() and "unit" not in heading:
                cell.value, cell.number_format = float(cell.value), f'0.00 "{label}"'
    for note in drawn.below:
        book.active.append(note.split("|"))
    book.save(path)
    return path


def read(drawn, path):
    """The values in metres, and the warnings."""
    source, days = {"file": str(path)} | drawn.keys, drawn.step / timedelta(days=1)
    count = len(drawn.metres)
    if drawn.reader == "suction":
        points, account = read_retention(DataFile(path), drawn.keys.get("unit"))
        return points["suction"], account.warnings
    if drawn.reader == "observation":
        calendar = Calendar(days * count, datetime.fromisoformat(f"{drawn.start}Z"))
        found = read_measurements(Observation(field="head", **source), Measurand(units.LENGTH, "m"), calendar)
        return found.values, found.account.warnings
    top = rain(source) if drawn.reader == "rain" else {"type": "head", "head": source}
    time = period(days * (count - (drawn.reader == "level")), {"water_table": 0}) | {"start": drawn.start.isoformat()}
    posed = case("richards", box(1, 1), {"top": top}, {"class": "loam"}, time=time)
    (series,) = posed.series.values()
    if drawn.reader == "level":
        return [series.at(n * days) for n in range(count)], posed.warnings
    return [series.integral(n * days, (n + 1) * days) for n in range(count)], posed.warnings


def attempt(seed, folder):
    """The table, what became of it, and any message.

    That is "right", "right, with a warning", "warned of" (of its unit), "refused" or "misread".
    """
    drawn = draw(seed)
    try:
        with units.working_in("m", "d"):
            values, warnings = read(drawn, write(drawn, seed, folder))
    except (CaseError, ValueError) as refusal:
        return drawn, "refused", str(refusal)
    # Suctions take water as 9.807 kN/m3.
    tolerance = 5e-4 if drawn.reader == "suction" else 1e-5
    right = len(values) == len(drawn.metres) and np.allclose(values, drawn.metres, rtol=tolerance, atol=1e-8)
    of_the_unit = [each for each in warnings if "was read in" in each]
    if right and not drawn.flaw:
        return drawn, "right, with a warning" if warnings else "right", " ".join(warnings)
    return drawn, "warned of" if of_the_unit else "misread", " ".join(warnings)
