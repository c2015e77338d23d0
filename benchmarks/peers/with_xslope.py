"""The three problems in xslope, through the functions that its own interface calls."""

import numpy as np
from xslope import seep
from xslope.mesh import build_mesh_from_polygons

SLOT = 4e-3
"""Half the width of the notch that stands for a pile, since xslope has no cut for seepage."""


def model(outline, size, element, soil, conditions, time=None, **meshing):
    mesh = build_mesh_from_polygons([{"coords": outline, "mat_id": 0}], size, element, **meshing)
    data = {"materials": [soil], "seepage_bc": conditions, "gamma_water": 9.81, "tseep": time}
    return seep.build_seep_data(mesh, data, check_inputs=False), data


def patch(left, bottom, right, top, size):
    return {"polygon": [(left, bottom), (right, bottom), (right, top), (left, top)], "size": size}


def pile(size, factor):
    outline = [(-35, 0), (35, 0), (35, 10), (SLOT, 10), (0, 5), (-SLOT, 10), (-35, 10)]
    heads = [{"head": 11, "coords": outline[5:]}, {"head": 10, "coords": outline[2:4]}]
    data, _ = model(outline, size, "tri6", {}, {"specified_heads": heads}, refine_factor=factor)
    return seep.run_seepage_analysis(data)["flowrate"]


def dam(size, at_face=None):
    outline = [(0, 0), (10, 0), (10, 2), (10, 10), (0, 10)]
    heads = [{"head": 10, "coords": [(0, 0), (0, 10)]}, {"head": 2, "coords": outline[1:3]}]
    regions = [patch(9.95, 3, 10, 5, at_face)] if at_face else None
    soil = {"kr0": 1e-4, "h0": -0.01}
    data, _ = model(
        outline, size, "tri3", soil, {"specified_heads": heads, "exit_face": outline[2:4]}, size_regions=regions
    )
    found = seep.run_seepage_analysis(data)
    z = data["nodes"][:, 1]
    seeping = (data["bc_type"] == 2) & (found["head"] >= z - 1e-9)
    return z[seeping].max(initial=2) if found["converged"] else np.nan


def strip(size, at_inlet=None, time_error=None):
    outline = [(0, 0), (1, 0), (1, 1), (0.25, 1), (0, 1)]
    soil = {"k1": 0.2496, "k2": 0.2496, "unsat": "vg", "vg_a": 3.6, "vg_n": 1.56, "Sy": 0.43 - 0.078, "Ss": 1e-6}
    regions = [patch(0, 0.95, 0.3, 1, at_inlet)] if at_inlet else None
    time = {"times": [0], "duration": 0.25, "save_interval": 0.25}
    conditions = {"specified_heads": [{"head": 1, "coords": outline[3:]}]}
    data, whole = model(outline, size, "tri3", soil, conditions, time, size_regions=regions)
    found = seep.run_transient_seepage(
        data, seep.build_tseep_data(whole), h_init=data["nodes"][:, 1] - 2, verbose=False, time_error_frac=time_error
    )
    return found["mass_balance"]["cumulative_inflow"]
