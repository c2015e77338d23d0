"""The state in which the run starts."""

from typing import Any

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case import units
from fem_seepage.case.foreign.hydrus.draft import Draft, polyline, tidy
from fem_seepage.case.foreign.hydrus.soils import Layer
from fem_seepage.case.schema.base import KeyProblem, validated
from fem_seepage.case.schema.soil import Soil
from fem_seepage.errors import CaseError
from fem_seepage.soils.curves import Curve, suction_at

_OVEN_DRY_METRES = 1e5
_DIGITS = 1e-6
"""PROFILE.DAT has seven, so a straight profile is straight to this share of its values."""


def nodal_heads(draft: Draft, layers: list[Layer]) -> Floats:
    """HYDRUS-1D turns a water content into a pressure head by the material's curve, before any scaling."""
    profile, selector = draft.profile, draft.selector
    if not selector["lInitW"]:
        return profile.initial
    heads = np.zeros(len(profile.x))
    for layer in layers:
        given, material = profile.initial[layer.nodes], layer.material
        if given.min() < material.theta_r or given.max() > 1:
            raise CaseError(
                f"{draft.folder.path}: PROFILE.DAT starts {layer.soil['name']} at water contents from {given.min():g} "
                f"to {given.max():g}. They must lie between its thr, {material.theta_r:g}, and 1."
            )
        by_head, _, by_water = profile.scaling[layer.nodes.start]
        loop = layer.soil.get("hysteresis", {})
        ratio, air = (loop["ratio"], loop["entrapped_air"] / by_water) if loop.get("start") == "wetting" else (1, 0)
        curve = _curve(draft, layer)
        values, where = np.unique(given, return_inverse=True)
        saturations = (values - material.theta_r) / (material.theta_s - air - material.theta_r)
        suctions = [suction_at(curve, each) if each < 1 else curve.air_entry for each in saturations]
        heads[layer.nodes] = -np.minimum(np.array(suctions)[where] / by_head / ratio, _OVEN_DRY_METRES * selector.metre)
    return heads


def _curve(draft: Draft, layer: Layer) -> Curve:
    try:
        with units.working_in(draft.selector.length, draft.selector.time):
            return validated(Soil, {"k": 1, "retention": layer.soil["retention"]}).curve
    except KeyProblem as error:
        raise CaseError(f"{draft.folder.path}: {layer.soil['name']} is impossible: {error.key}: {error}.") from None


def initial_state(draft: Draft, layers: list[Layer], heads: Floats) -> dict[str, Any]:
    profile, selector = draft.profile, draft.selector
    if not selector["lInitW"] or selector["iHyst"] or (profile.scaling != 1).any():
        pairs = polyline(profile.depths, heads, _DIGITS * float(np.median(np.abs(heads))))
        if len(pairs) == 2 and np.ptp(heads + profile.z) <= _DIGITS * np.abs(heads).max():
            return {"water_table": tidy(heads[-1])}
        return {"pressure_head": pairs if np.ptp(heads) else tidy(heads[0])}
    pairs = []
    for layer in layers:
        first, after = layer.nodes.start, layer.nodes.stop
        depths, given = profile.depths[layer.nodes], np.minimum(profile.initial[layer.nodes], layer.material.theta_s)
        # Water content jumps at a border between soils.
        if first:
            depths, given = np.append(profile.border(first), depths), np.append(given[0], given)
        if after < len(profile.x):
            depths, given = np.append(depths, profile.border(after)), np.append(given, given[-1])
        pairs += polyline(depths, given, _DIGITS)
    return {"water_content": pairs if len({value for _, value in pairs}) > 1 else pairs[0][1]}
