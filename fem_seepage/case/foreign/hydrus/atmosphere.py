"""ATMOSPH.IN: the conditions that vary in time. Each record holds up to its own time."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case.foreign.hydrus.list_directed import Lines
from fem_seepage.case.foreign.hydrus.selector import Selector

_COLUMNS = ["tAtm", "Prec", "rSoil", "rRoot", "hCritA", "rB", "hB", "hT"]
_EXTRAS = {"extinc": "rExtinct", "interc": "aInterc", "cycl": "nCycles#"}
"""What may stand before hCritS, by a part of its heading."""
_NEEDED = {"lLai": "rExtinct", "lBCCycles": "nCycles"}
_MOST_RECORDS = 2_000_000


@dataclass(frozen=True)
class Atmosphere:
    options: dict[str, Any]
    columns: dict[str, Floats]
    """By their names in HYDRUS-1D's manual. `tAtm` is where each record ends."""


def read_atmosphere(lines: Lines, selector: Selector) -> Atmosphere:
    lines.skip()
    # HYDRUS-1D reads to the word "end", whatever this count says.
    lines.named("MaxAL")
    options: dict[str, Any] = dict.fromkeys(["lDailyVar", "lSinusVar", "lLai", "lBCCycles", "lInterc"], False)
    if lines.version > 3:
        options |= lines.named(
            "lDailyVar? lSinusVar? lLai?", "lBCCycles? lInterc?" + " lHeadInt?" * (lines.version > 4)
        )
        while name := next((name for part, name in _EXTRAS.items() if re.search(part, lines.following, re.I)), None):
            options |= lines.named(name)
        for flag, name in _NEEDED.items():
            if options[flag] and name not in options:
                raise lines.fail(f"{flag} is set, but no line with {name} follows")
    options |= lines.named("hCritS")
    lines.skip()
    names = _COLUMNS + _further_columns(selector, len(lines.following.split()))
    table = lines.table("a record", len(names))
    if table[-1, 0] <= selector["tInit"]:
        raise lines.fail(f"its records end before the run starts, at {selector['tInit']:g}")
    table = table[table[:, 0] > selector["tInit"]]
    if options["lBCCycles"]:
        period = table[-1, 0] - selector["tInit"]
        cycles = int(np.clip(np.ceil((selector["tMax"] - selector["tInit"]) / period), 1, max(options["nCycles"], 1)))
        if cycles * len(table) > _MOST_RECORDS:
            raise lines.fail(f"its cycles make more than {_MOST_RECORDS:,} records")
        later = period * np.arange(cycles).repeat(len(table))
        table = np.tile(table, (cycles, 1))
        table[:, 0] += later
    return Atmosphere(options, dict(zip(names, table.T, strict=True)))


def _further_columns(selector: Selector, present: int) -> list[str]:
    """As far as the last that bears on the flow of water."""
    names = ["tTop", "tBot", "Ampl"] if selector["lTemp"] or selector["lChem"] else []
    if selector["iRootIn"] == 0:
        solutes = range(1, selector["NS"] + 1) if selector["lChem"] else ()
        return [*names, *(f"{end}{solute}" for solute in solutes for end in ("cTop", "cBot")), "RootDepth"]
    return ["tTop"] if selector["lSnow"] and present > len(_COLUMNS) else []
