"""Columns that stand for evaporation or transpiration, but hold something else: a pan's loss, or a leaf area."""

import re
from dataclasses import replace

import numpy as np

from fem_seepage.case import units
from fem_seepage.case.tables.datafile import rounded
from fem_seepage.case.tables.forcing import SeriesFile
from fem_seepage.case.tables.headings import normalised, words
from fem_seepage.case.tables.record import Calendar, Record, read_record

_PAN = re.compile(r"\b(e?pan|pan(evap\w*|e)|evappan|class a|tanque|bac)\b")


def as_demand(record: Record, source: SeriesFile, calendar: Calendar, key: str | None) -> Record:
    """What the record means for `key`, which is "evaporation", "transpiration" or "reference_et"."""
    column = normalised(record.column.name)
    if record.table.format.extinction is not None and (column == "rroot" or (column, key) == ("rsoil", "evaporation")):
        return _split_by_leaf_area(record, source, calendar, leaves=column == "rroot")
    if source.pan_coefficient:
        record.account.notes.append(f"It is multiplied by the pan coefficient, {source.pan_coefficient:g}")
        return replace(record, values=rounded(record.values * source.pan_coefficient))
    if _is_from_a_pan(record):
        record.account.warn(
            "it is the evaporation from a pan, which exceeds that from a crop or wet soil, and is used as it stands. "
            "Add pan_coefficient = 0.7, or the site's own."
        )
    return record


def _is_from_a_pan(record: Record) -> bool:
    table, column = record.table, record.column
    said = [column.heading, *column.aliases, table.legend(column.heading)]
    if not table.format.name and not re.search(r"(?i)ref|et ?[0o]\b|fao|penman|makkink", column.name):
        said += [each.text for each in table.layout.notes if re.search(r"(?i)evap|class a", each.text)]
    return normalised(column.name) in table.format.pan or bool(_PAN.search(" ".join(words(" ".join(said)))))


def _split_by_leaf_area(record: Record, source: SeriesFile, calendar: Calendar, leaves: bool) -> Record:
    """With lLai set, rSoil is the potential evapotranspiration and rRoot the leaf area. Beer's law parts the two."""
    extinction = record.table.format.extinction or 0
    area = record.table.numbers(record.table.find("rRoot"))[record.positions]
    if leaves:
        record = read_record(source.model_copy(update={"column": "rSoil"}), units.VELOCITY, calendar)
    bare = np.exp(-extinction * area.clip(0))
    share = f"1 - exp(-{extinction:g} rRoot)" if leaves else f"exp(-{extinction:g} rRoot)"
    record.account.notes.append(f"lLai is set, so rRoot is the leaf area, and rSoil is multiplied by {share}")
    record.account.left_out = [re.sub(r"\brRoot, ", "", each) for each in record.account.left_out]
    return replace(record, values=rounded(record.values * (1 - bare if leaves else bare)))
