"""The layers of the profile, each with its material and its scaling factors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_seepage.case.foreign.hydrus.curves import Material, material_of, read_tables
from fem_seepage.case.foreign.hydrus.draft import Draft, tidy
from fem_seepage.case.foreign.hydrus.selector import TABULATED
from fem_seepage.errors import CaseError

_MOST_LAYERS = 250
"""Each soil is tabulated for the solver, and has at least one row of the mesh."""
_LENHARD = 3


@dataclass(frozen=True)
class Layer:
    nodes: slice
    material: Material
    soil: dict[str, Any]
    """As in a case file."""


def layers_of(draft: Draft) -> list[Layer]:
    """A layer is a run of nodes that are alike. It ends midway to the next node, as a node's own water does."""
    profile, comments = draft.profile, draft.project.comments
    kinds = np.column_stack([profile.material, profile.scaling])
    firsts = [0, *(np.flatnonzero(np.diff(kinds, axis=0).any(axis=1)) + 1).tolist()]
    if len(firsts) > _MOST_LAYERS:
        raise draft.refusal(f"a profile of more than {_MOST_LAYERS} layers or sets of scaling factors")
    materials, layers, top = _materials(draft), [], 0.0
    for first, after in zip(firsts, [*firsts[1:], len(kinds)], strict=True):
        index, factors = int(profile.material[first]), profile.scaling[first].tolist()
        repeated = np.count_nonzero(profile.material[firsts] == index) > 1
        name = f"material{index + 1}" + f"_node{first + 1}" * bool(repeated)
        soil: dict[str, Any] = {"name": name}
        if after < len(kinds):
            soil["thickness"], top = tidy(profile.border(after) - top), profile.border(after)
        material = materials[index]
        soil |= {"k": tidy(material.k * factors[1]), "retention": _retention(material, factors)}
        if draft.selector["iHyst"]:
            soil["hysteresis"] = _hysteresis(draft, index, factors[2])
        scaled = " Scaled by {:g} in head, {:g} in K and {:g} in water content.".format(*factors)
        comments[f"soil.{name}"] = f"Nodes {first + 1} to {after}. {material.description}."
        comments[f"soil.{name}"] += scaled * (factors != [1, 1, 1])
        layers.append(Layer(slice(first, after), material, soil))
    if draft.selector["iHyst"]:
        draft.project.notes.append(
            "The main curves of hysteresis are HYDRUS-1D's. The scanning curves between them follow Mualem's model, "
            "so heads differ after a reversal."
        )
    return layers


def _materials(draft: Draft) -> dict[int, Material]:
    """Those that a node has."""
    selector, found = draft.selector, {}
    model, hysteretic = selector["iModel"], bool(selector["iHyst"])
    if hysteretic and model not in (0, 1, 3):
        raise draft.refusal(f"hysteresis in the hydraulic model {model}")
    if hysteretic and draft.folder.find("HYSTERESIS.IN"):
        raise draft.refusal("a start on scanning curves (HYSTERESIS.IN)")
    if model == TABULATED:
        return dict(enumerate(read_tables(draft.folder.lines("MATER.IN"), selector.materials)))
    if hysteretic and model == 0 and (selector.materials[:, 6] > selector.materials[:, 1]).any():
        if selector["version"] < 3:
            model = 1
            draft.project.notes.append("thm gives an air entry, as it did in the HYDRUS-1D that wrote this project.")
        else:
            draft.project.left_out.append("thm, which HYDRUS-1D does not use in van Genuchten's plain curve")
    for index in np.unique(draft.profile.material).tolist():
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                found[index] = material_of(model, selector.materials[index], selector.metre, hysteretic)
        except (ValueError, OverflowError) as error:
            raise CaseError(f"{draft.folder.path}: material {index + 1} is impossible: {error}.") from None
    return found


def _retention(material: Material, factors: list[float]) -> dict[str, Any]:
    """After Vogel and others (1991): suction, conductivity and the water above theta_r are each multiplied."""
    (by_head, by_k, by_water), given = factors, dict(material.retention)
    dry = tidy(material.theta_r + material.below_thr * (1 - by_water))
    span = (material.theta_s - material.theta_r) * by_water
    if given["kind"] == "table":
        columns = given["suction"] * by_head, dry + span * given["saturation"], given["k"] * material.k * by_k
        lists = {key: list(map(tidy, each)) for key, each in zip(("suction", "theta", "k"), columns, strict=True)}
        return {"kind": "table", "theta_r": dry, **lists}
    scales = {"alpha": 1 / by_head, "air_entry": by_head, "bubbling_head": by_head}
    given |= {key: tidy(given[key] * scale) for key, scale in scales.items() if key in given}
    return {"kind": given.pop("kind"), "theta_r": dry, "theta_s": tidy(dry + span), **given}


def _hysteresis(draft: Draft, index: int, by_water: float) -> dict[str, Any]:
    selector = draft.selector
    _, wet, alpha, _, k, _, _, rewetted, wetting_alpha, wetting_k = selector.materials[index].tolist()
    if selector["iHyst"] == _LENHARD and rewetted < wet:
        raise draft.refusal("entrapped air in Lenhard's model of hysteresis")
    return {
        "ratio": tidy(wetting_alpha / alpha),
        "entrapped_air": tidy((wet - rewetted) * by_water),
        "k_ratio": tidy(wetting_k / k) if selector["iHyst"] == 2 else 1,
        "start": "wetting" if selector["iKappa"] > 0 else "drying",
    }
