"""Where the water table is on a vertical: the top of the highest soil whose water is under pressure."""

import numpy as np
from scipy.optimize import brentq

from fem_seepage.arrays import Floats, Ints
from fem_seepage.flow.profile import Cut, cut
from fem_seepage.flow.state import Flow
from fem_seepage.meshing.mesh import Mesh


def vertical(mesh: Mesh, x: float) -> Cut:
    """From the top down. Beyond the section, it is the nearer side."""
    (left, bottom), (right, top) = mesh.points.min(axis=0), mesh.points.max(axis=0)
    x = min(max(x, left), right)
    return cut(mesh, np.array([x, top]), np.array([x, bottom]))


def first_wet(pressure: Floats, rounding: float = 0.0) -> Ints:
    """Along the last axis, the first point whose water is under pressure. -1 where there is none."""
    wet = pressure > rounding
    if not wet.shape[-1]:
        return np.full(wet.shape[:-1], -1)
    return np.asarray(np.where(wet.any(axis=-1), wet.argmax(axis=-1), -1))


def top_of_water(z: Floats, pressure: Floats, rounding: float = 0.0) -> Floats:
    """The height of the water table, or NaN where there is none.

    Where the soil is saturated up to its top, this is the level to which water would rise there.

    Args:
        z: of the top and the bottom of each piece of a vertical in turn, from the top down.
        pressure: the pressure heads there, along its last axis. Other axes, such as that of time, are kept.
        rounding: a pressure head up to this counts as zero.
    """
    if not len(z):
        return np.full(pressure.shape[:-1], np.nan)
    first = (pressure > rounding).argmax(axis=-1)
    at = np.arange(0, pressure.size, len(z)).reshape(first.shape) + first
    wet, above, level = pressure.take(at), np.minimum(pressure.take(at - 1), 0), z[first]
    wet = np.where(wet > rounding, wet, np.nan)
    return np.asarray(level + wet * np.where(first & 1, (z[first - 1] - level) / (wet - above), 1))


def water_table(flow: Flow, x: float) -> float | None:
    """Of a solution on elements of any order."""
    column, order = vertical(flow.mesh, x), flow.space.order
    if not len(column.triangles):
        return None
    x, pieces = column.ends[0, 0, 0], 1 if order == 1 else 2 * order
    levels = np.linspace(column.ends[:, 0, 1], column.ends[:, 1, 1], pieces + 1).T
    z, triangles = np.stack([levels[:, :-1], levels[:, 1:]], axis=-1).ravel(), column.triangles.repeat(2 * pieces)
    pressure = flow.head_at(triangles, np.column_stack([np.full(len(z), x), z]))[0] - z
    first = int(first_wet(pressure, flow.rounding))
    if first < 0:
        return None
    if order == 1 or first % 2 == 0 or pressure[first - 1] >= -flow.rounding:
        return float(top_of_water(z, pressure, flow.rounding))

    def pressure_at(height: float) -> float:
        return float(flow.head_at(triangles[[first]], np.array([[x, height]]))[0][0] - height)

    return float(brentq(pressure_at, z[first], z[first - 1], xtol=flow.rounding, rtol=1e-15))
