"""How much of the difference from SEEP/W's stored heads is that of SEEP/W's own time steps.

    python benchmarks/seepw_steps.py "Rapid drawdown.gsz" ANALYSIS

A plain solver of its own takes the imported model from SEEP/W's first state, on SEEP/W's nodes, by backward Euler:
in SEEP/W's steps, and with each of those divided. It prints the rms difference in head from SEEP/W and from
fem-seepage. It knows what that project needs: one isotropic soil in a convex section, heads and seepage faces.
"""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely
import skfem
from scipy.sparse import diags
from scipy.spatial import Delaunay
from skfem.helpers import dot, grad

import fem_seepage
from fem_seepage.case.foreign.stored import read_heads


def backward_euler(case, stored, parts):
    """The pressure heads at each stored time, by Picard's iteration in the mixed form (Celia and others, 1990)."""
    points, soil = stored[0].points, case.soil[0]
    triangles = Delaunay(points).simplices
    triangles = triangles[shapely.area(shapely.polygons(points[triangles])) > 1e-4]
    basis = skfem.Basis(skfem.MeshTri(points.T.copy(), triangles.T.copy()), skfem.ElementTriP1())
    z, volume = points[:, 1], skfem.LinearForm(lambda v, w: v).assemble(basis)
    conduction = skfem.BilinearForm(lambda u, v, w: w.k * dot(grad(u), grad(v)))

    def water(pressure):
        return volume * (soil.water_content(pressure) + soil.specific_storage * pressure.clip(0))

    def limits(time):
        fixed, face = np.full(len(z), np.nan), np.zeros(len(z), dtype=bool)
        for name, given in case.boundary.items():
            on = shapely.dwithin(shapely.LineString(case.geometry.lines[name]), shapely.points(points), 1e-4)
            level = given.at(time).given_level
            under = on & (z <= level) if given.type == "water" else on & (given.type == "head")
            fixed[under], face = level - z[under] if under.any() else 0, face | (on & ~under)
        return fixed, face

    pressure, found, seeping = stored[0].pressure_head, [], np.ones(len(z), dtype=bool)
    for earlier, later in pairwise(stored):
        step = (later.time - earlier.time) / parts
        for time in earlier.time + step * np.arange(1, parts + 1):
            before, (fixed, face) = water(pressure), limits(time)
            for _ in range(300):
                k = soil.k * soil.curve.conductivity((-basis.interpolate(pressure).value).clip(0))
                matrix = conduction.assemble(basis, k=k)
                inflow = matrix @ (pressure + z) + (water(pressure) - before) / step
                capacity = (water(pressure + 1e-4) - water(pressure - 1e-4)) / 2e-4
                seeping = face & np.where(seeping & (np.abs(pressure) < 1e-3), inflow <= 0, pressure > 0)
                change = np.nan_to_num(np.where(seeping, 0, fixed) - pressure)
                held = np.flatnonzero(seeping | np.isfinite(fixed))
                change = skfem.solve(*skfem.condense(matrix + diags(capacity / step), -inflow, change, D=held))
                pressure = pressure + change
                if np.abs(change).max() < 1e-5:
                    break
            else:
                raise RuntimeError(f"no convergence at {time}")
        found.append(pressure)
    return np.array(found)


if __name__ == "__main__":
    case = fem_seepage.load(sys.argv[1], analysis=sys.argv[2])
    stored = read_heads(Path(case.imported.heads))
    theirs = np.array([each.pressure_head for each in stored[1:]])
    ours = np.array([each.ours for each in fem_seepage.solve(case)._stored.heads[1:]])
    print(f"{'time':>32}", *(f"{each.time:6.3g}" for each in stored[1:]))
    for parts in (1, 16):
        found = backward_euler(case, stored, parts)
        for name, other in (("SEEP/W", theirs), ("fem-seepage", ours)):
            rms = np.sqrt(np.mean((found - other) ** 2, axis=1))
            print(f"{parts:2} to a step, from {name:>13}", *(f"{each:6.3f}" for each in rms))
