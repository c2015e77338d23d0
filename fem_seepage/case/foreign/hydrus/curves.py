"""HYDRUS-1D's hydraulic models, as a soil's `retention`. One that has no `kind` of its own becomes a table."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from fem_seepage.arrays import Floats
from fem_seepage.case.foreign.hydrus.list_directed import Lines
from fem_seepage.soils import curves

_NAMES = {
    0: "van Genuchten and Mualem",
    1: "Vogel and Cislerova's modified van Genuchten",
    2: "Brooks and Corey",
    3: "van Genuchten with an air entry of 2 cm",
    4: "Kosugi's log-normal",
    5: "Durner's bimodal",
}
_AIR_ENTRY_METRES = 0.02
_LARGEST_L = 100
"""No soil has a pore connectivity near this, of either sign."""
_SUCTIONS = np.geomspace(1e-5, 1e9, 14 * 12 + 1)
"""Of a table, beyond the air entry, as shares of the model's own scale of suction."""
_DRIEST_METRES = 1e4
_WIDEST = 1e8
"""The most by which the suctions of a table differ, but for its first."""
_LEAST = 1e-12
"""A table ends where its conductivity or saturation falls below this share, under which it could not be followed."""


@dataclass(frozen=True)
class Material:
    k: float
    theta_r: float
    theta_s: float
    retention: dict[str, Any]
    """Its keys but for the two water contents. A table has `saturation` and relative `k`, as arrays."""
    description: str
    below_thr: float = 0.0
    """How far `theta_r` lies below HYDRUS-1D's thr, which scaling leaves as it is."""


def material_of(model: int, parameters: Floats, metre: float, hysteretic: bool) -> Material:
    """Raises a ValueError if the parameters are impossible."""
    dry, wet, alpha, n, k, connectivity, *more = parameters.tolist()
    if not (0 <= dry < wet <= 1 and alpha > 0 and k > 0 and n > (0 if model in (2, 4) else 1)):
        raise ValueError("it needs 0 <= thr < ths <= 1, positive Alfa and Ks, and n above 1 in van Genuchten's curve")
    if abs(connectivity) > _LARGEST_L:
        raise ValueError(f"l is {connectivity:g}")
    thr, words = dry, f"{_NAMES[model]}: {' '.join(f'{each:g}' for each in parameters)}"
    plain = {"kind": "van-genuchten", "alpha": alpha, "n": n, "l": connectivity}
    if model == 0:
        return Material(k, dry, wet, plain, words)
    if model == 3 and not hysteretic:
        return Material(k, dry, wet, plain | {"air_entry": _AIR_ENTRY_METRES * metre}, words)
    if model == 2 and connectivity == 1:
        return Material(k, dry, wet, {"kind": "brooks-corey", "bubbling_head": 1 / alpha, "lambda": n}, words)
    if model == 2:
        suction = (1 + np.append(0, _SUCTIONS[_SUCTIONS > 1e-2])) / alpha
        saturation = curves.BrooksCorey(1 / alpha, n).saturation(suction)
        relative = saturation ** (connectivity + 2 + 2 / n)
    elif model == 4:
        suction, score = alpha * np.append(0, _SUCTIONS), np.append(np.inf, -np.log(_SUCTIONS) / n)
        saturation = ndtr(score)
        relative = np.maximum(saturation, _LEAST**2) ** connectivity * ndtr(score - n) ** 2
    elif model == 5:
        suction, saturation, relative = _bimodal(alpha, n, connectivity, *more)
    else:
        top, bottom, near, near_k = (more[0], dry, wet, k) if hysteretic else more
        top, dry, near, near_k = max(top, wet), min(bottom, dry), min(near, wet), min(near_k, k)
        if near <= dry or near_k <= 0 or dry < 0:
            raise ValueError("it needs 0 <= tha < thk, and a positive Kk")
        entry, knee = (_suction(alpha, n, (each - dry) / (top - dry)) for each in (wet, near))
        if near == wet and near_k == k:
            return Material(k, dry, wet, plain | ({"air_entry": entry} if entry else {}), words, thr - dry)
        suction, saturation, relative = _with_knee(alpha, n, connectivity, entry, knee, near_k / k)
    kept = np.logical_and.accumulate((np.minimum(saturation, relative) > _LEAST) & (suction < _DRIEST_METRES * metre))
    if kept.sum() < 3 or (np.diff(relative[kept]) > 1e-9).any():
        raise ValueError("its conductivity does not fall as it dries. Check l")
    return Material(k, dry, wet, _table(suction[kept], saturation[kept], relative[kept]), words, thr - dry)


def _table(suction: Floats, saturation: Floats, relative: Floats) -> dict[str, Any]:
    kept = np.append(True, suction[1:] * _WIDEST > suction[-1])
    falling = {"saturation": np.minimum.accumulate(saturation[kept]), "k": np.minimum.accumulate(relative[kept])}
    return {"kind": "table", "suction": suction[kept], **falling}


def _suction(alpha: float, n: float, saturation: float) -> float:
    return float(max(saturation ** (n / (1 - n)) - 1, 0) ** (1 / n) / alpha)


def _with_knee(
    alpha: float, n: float, connectivity: float, entry: float, knee: float, at_knee: float
) -> tuple[Floats, Floats, Floats]:
    """Conductivity is straight from the air entry to the `knee`, and Mualem's beyond it."""
    beyond = max(knee, entry + _SUCTIONS[0] / alpha)
    suction = entry + np.append(0, _SUCTIONS / alpha)
    suction = np.union1d(suction, beyond + np.array([0, 1e-3, 1e-2, 3e-2]) * (beyond - entry))
    suction = suction[np.append(True, np.diff(suction) > 1e-9 * suction[1:])]
    mualem = at_knee * curves.VanGenuchten(alpha, n, connectivity, knee).conductivity(suction)
    relative = np.where(suction < beyond, np.interp(suction, [entry, beyond], [1, at_knee]), mualem)
    return suction, curves.VanGenuchten(alpha, n, connectivity, entry).saturation(suction), relative


def _bimodal(
    alpha: float, n: float, connectivity: float, share: float, second_alpha: float, second_n: float
) -> tuple[Floats, Floats, Floats]:
    if not (0 <= share <= 1 and second_alpha > 0 and second_n > 1):
        raise ValueError("it needs w2 from 0 to 1, a positive Alfa2, and n2 above 1")
    suction = np.append(0, _SUCTIONS / max(alpha, second_alpha))
    modes = curves.VanGenuchten(alpha, n, 0), curves.VanGenuchten(second_alpha, second_n, 0)
    shares, weights = [1 - share, share], [(1 - share) * alpha, share * second_alpha]
    saturation = np.average([each.saturation(suction) for each in modes], axis=0, weights=shares)
    # With l = 0, the root of a mode's conductivity is its part of Mualem's integral.
    integral = np.average([np.sqrt(each.conductivity(suction)) for each in modes], axis=0, weights=weights)
    return suction, saturation, saturation**connectivity * integral**2


def read_tables(lines: Lines, materials: Floats) -> list[Material]:
    """MATER.IN: water content, pressure head and conductivity, from wet to dry."""
    columns, found = 3 + (lines.named("iCap#")["iCap"] == 1), []
    for number, (thr, wet, k) in enumerate(materials.tolist(), start=1):
        count = lines.named("NTab#")["NTab"]
        lines.skip()
        rows = [lines.numbers(f"material {number}", columns)[:3] for _ in range(count)]
        theta, head, conductivity = np.array([[wet, 0, k], *(row for row in rows if row[1] < 0)]).T
        rises = (np.diff(theta) > 1e-3).any() or (np.diff(conductivity) > 1e-2 * conductivity[1:]).any()
        if len(head) < 3 or (np.diff(head) >= 0).any() or rises or conductivity.min() <= 0 or theta[-1] >= wet:
            raise lines.fail(f"in material {number}, theta, h and K must all fall from saturation, and K be positive")
        dry = min(thr, theta.min())
        table = _table(-head, (theta - dry) / (wet - dry), conductivity / k)
        found.append(Material(k, dry, wet, table, "the table in MATER.IN", thr - dry))
    return found
