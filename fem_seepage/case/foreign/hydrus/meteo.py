"""METEO.IN: the weather and the crop from which HYDRUS-1D computes evapotranspiration."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case.foreign.hydrus.list_directed import Lines

POTENTIAL, SOLAR, NET = range(3)
"""The kinds of radiation, `iRadiation`."""
BARE, CONSTANT, GROWTH_TABLE, DAILY = range(4)
"""Where the crop's values are, `iCrop`."""
_WEATHER = ["t", "Rad", "TMax", "TMin", "RHMean", "Wind", "SunHours"]
_CROP = ["CropHeight", "Albedo", "LAI", "RootDepth"]


@dataclass(frozen=True)
class Meteo:
    options: dict[str, Any]
    columns: dict[str, Floats]
    """The weather and the crop in each record, which holds up to its time `t`."""


def read_meteo_options(lines: Lines) -> dict[str, Any]:
    """Those that say what kind of file it is."""
    lines.skip()
    options = {"lEnBal": False, "lDaily": False} | lines.named("MeteoRecords iRadiation# lHargr?")
    return options | (lines.named("lEnBal? lDaily?") if lines.version > 3 else {})


def read_meteo(lines: Lines, options: dict[str, Any]) -> Meteo:
    options = options | {"Altitude": 0.0, "iLAI": 0, "iInterc": 0, "rExtinct": 0.0}
    if options["iRadiation"] != NET:
        for names in ("Latitude Altitude", "ShortWaveA ShortWaveB", "LongWaveA LongWaveB", "LongWaveA1 LongWaveB1"):
            options |= lines.named(names)
    options |= lines.named("WindHeight TempHeight") | lines.named("iCrop# iSunSh# iRelHum#")
    kind = options["iCrop"]
    if not (0 <= kind <= DAILY and 0 <= options["iRadiation"] <= NET and 0 <= options["iSunSh"] <= 3):
        raise lines.fail("iCrop and SunShine must be from 0 to 3, and Radiation from 0 to 2")
    if options["iRadiation"] == SOLAR and options["iSunSh"] == 3:
        options |= lines.named("CloudA CloudB")
    crop = np.zeros((1, 1 + len(_CROP)))
    if kind == BARE:
        crop[0, 2] = lines.named("Albedo")["Albedo"]
    else:
        options |= lines.named("iLAI# rExtinct") | lines.named("iInterc#")
        if kind == CONSTANT:
            crop[0, 1:] = list(lines.named(" ".join(_CROP)).values())
        elif kind == GROWTH_TABLE:
            count = lines.named("nGrowth#")["nGrowth"]
            lines.skip()
            crop = np.array([lines.numbers("the crop's growth", 1 + len(_CROP)) for _ in range(max(count, 1))])
            if (np.diff(crop[:, 0]) <= 0).any():
                raise lines.fail("the table of the crop's growth needs times that increase")
        if options["iInterc"] == 1:
            options |= lines.named("aInterc")
    lines.skip(3)
    names = _WEATHER + _CROP * (kind == DAILY)
    columns = dict(zip(names, lines.table("a record", len(names)).T, strict=True))
    grown = {name: np.interp(columns["t"], crop[:, 0], each) for name, each in zip(_CROP, crop.T[1:], strict=True)}
    return Meteo(options, grown | columns)
