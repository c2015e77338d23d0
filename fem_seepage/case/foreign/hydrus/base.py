"""The condition at the bottom of the profile. HYDRUS-1D's fluxes are positive upward, and so into the soil."""

from typing import Any

import numpy as np

from fem_seepage.case.foreign.hydrus.atmosphere import Atmosphere
from fem_seepage.case.foreign.hydrus.draft import Draft, tidy
from fem_seepage.case.foreign.hydrus.steps import Steps
from fem_seepage.case.foreign.hydrus.surface import constant_flux, held_head
from fem_seepage.errors import CaseError

_OWN_KINDS = ("FreeD", "SeepF", "qGWLF", "qDrain")
_HEIGHTS = np.append(0, np.geomspace(1e-3, 4, 100))
"""Of the water table above the drains in a table of Ernst's equation, as shares of the depth of the drains."""


def base(draft: Draft, atmosphere: Atmosphere | None, first_head: float) -> dict[str, Any]:
    """`first_head` is the pressure head of the bottom node at the start."""
    selector = draft.selector
    table: dict[str, Any]
    if len(kinds := [name for name in _OWN_KINDS if selector[name]]) > 1:
        raise CaseError(f"{draft.folder.path}: SELECTOR.IN sets both {kinds[0]} and {kinds[1]}. Keep one of them.")
    if selector["FreeD"]:
        source, table = "Free drainage", {"type": "free-drainage"}
    elif selector["SeepF"]:
        source, table = "A seepage face", {"type": "seepage", "pressure_head": selector["hSeep"] or None}
    elif selector["qGWLF"]:
        source, table = "Deep drainage (GWL0L, Aqh, Bqh)", _deep_drainage(draft, first_head)
    elif selector["qDrain"] and selector["KodBot"] < 0:
        source, table = f"Horizontal drains, of system {selector['iPosDr']}", _drains(draft)
    elif atmosphere and selector["BotInf"]:
        edges = np.append(draft.start, atmosphere.columns["tAtm"])
        if selector["KodBot"] >= 0:
            source, table = "A head that varies (hB)", held_head(draft, Steps(edges, atmosphere.columns["hB"]))
        else:
            rate = draft.rate("base_flux", Steps(edges, atmosphere.columns["rB"]))
            source, table = "A flux that varies (rB)", {"type": "flux", "rate": rate}
    elif selector["KodBot"] >= 0:
        source, table = "A constant head: that of the last node", {"type": "head", "pressure_head": tidy(first_head)}
    else:
        source, table = "A constant flux (rBot)", constant_flux(selector["rBot"])
    draft.project.comments["boundary.base"] = f"{source}."
    return {key: value for key, value in table.items() if value is not None}


def _deep_drainage(draft: Draft, first_head: float) -> dict[str, Any]:
    level, rate, growth = (draft.selector[name] for name in ("GWL0L", "Aqh", "Bqh"))
    if rate > 0 or growth > 0 or (growth and first_head > level + 1e-6 * abs(level)):
        raise draft.refusal(
            "deep drainage that is an inflow, or that falls as the water table rises,",
            "Aqh and Bqh are usually negative, and GWL0L is the height of the ground above the base.",
        )
    if growth and level < draft.profile.z[0]:
        draft.project.notes.append(
            f"If the head at the base passes GWL0L, {level:g}, deep drainage stays at its greatest. In HYDRUS-1D it "
            "would fall again."
        )
    return {"type": "deep-drainage", "level": level, "rate": tidy(-rate), "decay": tidy(-growth)}


def _drains(draft: Draft) -> dict[str, Any]:
    """Depths are from x = 0, whatever their sign. No more than a quarter of the spacing below the drains counts."""
    given = draft.selector.values
    depth, spacing, system = abs(given["zBotDr"]), given["rSpacing"], given["iPosDr"]
    level, below = -depth - draft.profile.x[-1], min(abs(given.get("BaseGW", depth)) - depth, spacing / 4)
    if system > 3:
        return _ernst(draft, level, depth, below)
    table = {"type": "hooghoudt", "level": tidy(level), "spacing": spacing, "k": given.get("KhBot", given["KhTop"])}
    table |= {"below": tidy(below), "radius": tidy(given["WetPer"] / np.pi)} if system > 1 else {}
    return table | {"k_above": given["KhTop"] if system == 3 else None, "resistance": given["Entres"] or None}


def _ernst(draft: Draft, level: float, depth: float, below: float) -> dict[str, Any]:
    """Vertical, horizontal, radial and entrance resistances in series, with the drains in the lower or upper layer."""
    given = {name: np.float64(value) for name, value in draft.selector.values.items() if np.ndim(value) == 0}
    spacing, border = given["rSpacing"], depth - abs(given["zInTF"])
    height = np.union1d(_HEIGHTS * max(depth, draft.profile.z[0] - level), [max(border, 0)])
    with np.errstate(all="ignore"):
        if lower := given["iPosDr"] == 4:
            vertical = np.maximum(height - border, 0) / given["KvTop"] + np.minimum(height, border) / given["KvBot"]
            transmissivity, reach, mean_k = given["KhBot"] * below, below, np.sqrt(given["KhBot"] * given["KvBot"])
        else:
            vertical, transmissivity = height / given["KvTop"], given["KhBot"] * (below + border)
            transmissivity -= given["KhTop"] * border
            reach, mean_k = -given["GeoFac"] * border, np.sqrt(given["KhTop"] * given["KvTop"])
        radial = spacing / (np.pi * mean_k) * np.log(reach / given["WetPer"])
        resistance = vertical + spacing**2 / (8 * transmissivity) + radial + given["Entres"]
    if (lower and border < 0) or not (np.isfinite(resistance) & (resistance > 0)).all():
        raise CaseError(
            f"{draft.folder.path}: the drains have no positive resistance by Ernst's equation. Check their depth "
            "against those of the interface and the impervious base."
        )
    rows = zip(level + height, height / resistance, strict=True)
    return {"type": "rating", "outflow": [[tidy(head), float(f"{outflow:.7g}")] for head, outflow in rows]}
