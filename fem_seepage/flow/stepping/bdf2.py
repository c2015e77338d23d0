"""One step in time by the second-order backward differentiation formula (BDF2), with variable steps.

With r the ratio of a step dt to the one before, and dW the last change in the stored water W,

    (W_new - W - inertia * dW) / span = net inflow at the new time,
    inertia = r**2 / (1 + 2 r),    span = dt (1 + r) / (1 + 2 r).

With r = 0 that is backward Euler. The volumes of the water budget follow the same formula, so they add up to the
change in storage exactly. The local error is estimated from differences of the rates of filling (Hairer, Norsett and
Wanner 1993, section III.5).
"""

from fem_seepage.arrays import Floats, Ints, Mask
from fem_seepage.compiled import subroutine
from fem_seepage.flow.richards.residual import Evaluation, StorageTerm
from fem_seepage.flow.stepping.rows import Rows
from fem_seepage.flow.stepping.time_state import INFLOW

_LARGEST_RATIO = 3.0
"""Of a step to the one before. Beyond it the formula would magnify errors, and backward Euler is used."""
_TREND_MARGIN, _DEFICIT_SLACK = 1.5, 1e-4
"""The formula carries each node's last change on, which can take a drying node below its residual water content.
Backward Euler is used if the first number times that would do so, by more than the second times the largest change."""
_ABOVE_NOISE = 1e3
"""Activity is at least this multiple of what rounding leaves."""


@subroutine
def _trend_empties_a_node(inertia: float, water: Floats, least: Floats) -> bool:
    largest, deficit, lacking = 0.0, 0.0, False
    for node in range(len(least)):
        lacking |= water[0, node] + _TREND_MARGIN * inertia * water[1, node] < least[node]
    for node in range(len(least) if lacking else 0):
        largest = max(largest, abs(water[1, node]))
        deficit = max(deficit, least[node] - water[0, node] - _TREND_MARGIN * inertia * water[1, node])
    return deficit > _DEFICIT_SLACK * largest


@subroutine
def _surplus(stored: float, change: float, least: float) -> float:
    return max(min(abs(change), stored - least), 0.0)


@subroutine
def deficit_share(stored: Floats, change: Floats, least: Floats) -> float:
    """The water that nodes lack below their residual content, over the surplus of those that are changing."""
    deficit, surplus, lacking = 0.0, 0.0, False
    for node in range(len(stored)):
        lacking |= stored[node] < least[node]
    if not lacking:
        return 0.0
    for node in range(len(stored)):
        deficit += max(least[node] - stored[node], 0.0)
        surplus += _surplus(stored[node], change[node], least[node])
    return deficit / (surplus + 1e-300)


@subroutine
def _redistribute(stored: Floats, change: Floats, least: Floats) -> None:
    """Fill each deficit from the surpluses, in proportion.

    A step's residual can leave a node below its residual water content. The amount is tiny, but no pressure holds
    that little, and soil so dry conducts too little to draw it back, so the next step would have no solution.
    """
    share = deficit_share(stored, change, least)
    if 0 < share < 1:
        for node in range(len(stored)):
            stored[node] = max(stored[node] - share * _surplus(stored[node], change[node], least[node]), least[node])


@subroutine
def predict(
    ratio: float,
    gradual: bool,
    rows: Rows,
    row: int,
    least_water: Floats,
    facets: Ints,
    storage: StorageTerm,
    guess: Floats,
) -> float:
    """Fill the storage term, with its ponds on those `facets`, and a first guess for a step from that row.

    Returns the ratio that is used.
    """
    now, unknown, water, ponds = rows.clock[row], rows.unknown[row], rows.water[row], rows.ponds[row]
    trend, inertia = min(ratio, _LARGEST_RATIO), ratio * ratio / (1 + 2 * ratio)
    if trend and not gradual:
        # After a jump in the forcing, diffusion changes the soil as the square root of the time since.
        age = max((now.time - now.since) / now.last_step, 1.0)
        trend *= (age**0.5 + (age - 1) ** 0.5) / (age**0.5 + (age + trend) ** 0.5)
    if ratio > _LARGEST_RATIO or _trend_empties_a_node(inertia, water, least_water):
        ratio = inertia = 0.0
    for node in range(len(guess)):
        storage.water[node] = water[0, node] + inertia * water[1, node]
        last, change = unknown[0, node], unknown[1, node]
        # The unknown has a kink at saturation, across which its trend says nothing.
        smooth = last * (last - change) > 0 and last * (last + trend * change) > 0
        guess[node] = last + trend * change if smooth else last
    _redistribute(storage.water, water[1], least_water)
    for facet in facets:
        for end in range(2):
            storage.ponds[facet, end] = ponds[0, facet, end] + inertia * ponds[1, facet, end]
    copy_rows(rows.memory[row], storage.memory)
    return ratio


@subroutine
def copy_rows(source: Floats, target: Floats) -> None:
    for first in range(len(source)):
        for second in range(source.shape[1]):
            target[first, second] = source[first, second]


@subroutine
def store(
    rows: Rows,
    row: int,
    found: Floats,
    held: Mask,
    at: Evaluation,
    base: Floats,
    rate: float,
    step: float,
    ratio: float,
) -> tuple[float, float]:
    """Fill the nodes of the row after that one. `base` is the water of the storage term.

    Returns the volume that the step puts in the wrong place, and the rate of moving water to compare that with.
    """
    water, filling, unknown, after = rows.water, rows.filling, rows.unknown, row + 1
    error = activity = rounding = 0.0
    span = 1 / rate
    for node in range(len(found)):
        stored = at.state.water[0, node] - (0.0 if held[node] else at.residual[node] * span)
        now, before = (stored - base[node]) * rate, filling[row, 0, node]
        water[after, 0, node], water[after, 1, node] = stored, stored - water[row, 0, node]
        filling[after, 0, node], filling[after, 1, node] = now, before
        unknown[after, 0, node], unknown[after, 1, node] = found[node], found[node] - unknown[row, 0, node]
        rows.pressure[after, node], rows.held[after, node] = at.state.pressure[0, node], held[node]
        activity += abs(now)
        rounding += at.noise[node]
        error += 0.0 if held[node] else abs(now - before - ratio * (before - filling[row, 1, node]))
    copy_rows(at.state.memory, rows.memory[after])
    return error * (span / 3 if ratio else step / 2), max(activity, _ABOVE_NOISE * rounding)


@subroutine
def error_in_volumes(flows: Floats, earlier: Floats, rate: float, step: float, ratio: float) -> float:
    """The same estimate for what has crossed each boundary, from the `flows` at a step's end and start."""
    error = 0.0
    for name in range(flows.shape[2]):
        now, before = flows[0, INFLOW, name], flows[1, INFLOW, name]
        error += abs(now - before - ratio * (before - earlier[1, INFLOW, name]))
    return error * (1 / (3 * rate) if ratio else step / 2)
