"""One step in time by the second-order backward differentiation formula (BDF2), with variable steps.

With r the ratio of a step dt to the one before, and dW the last change in the stored water W,

    (W_new - W - r**2 / (1 + 2 r) dW) / span = net inflow at the new time,    span = dt (1 + r) / (1 + 2 r).

With r = 0 that is backward Euler. The volumes of the water budget follow the same formula, so they add up to the
change in storage exactly. The local error is estimated from differences of the rates of filling (Hairer, Norsett and
Wanner 1993, section III.5).
"""

from typing import NamedTuple

import numpy as np

from fem_seepage.arrays import Floats, Mask
from fem_seepage.compiled import kernel, subroutine
from fem_seepage.flow.richards.discretisation import Discretisation, Forcing
from fem_seepage.flow.richards.residual import StorageTerm
from fem_seepage.flow.solvers.linear import LinearSolver
from fem_seepage.flow.stepping.budget import BudgetRates
from fem_seepage.flow.stepping.corrector import Correction, Corrector
from fem_seepage.flow.stepping.time_state import (
    INFLOW,
    INTERIOR,
    RAIN,
    THROUGHPUT,
    TimeState,
)

_LARGEST_RATIO = 3.0
"""Of a step to the one before. Beyond it the formula would magnify errors, and backward Euler is used."""
_OVERDRAW_MARGIN, _OVERDRAW_SLACK = 1.5, 1e-4
"""Backward Euler is also used if this multiple of the trend would take more water from a node than it has, by more
than this share of the largest change."""
_TIGHTER = 1e-2
"""The share of its residuals that a step may keep if they overdraw a node. One more Newton iteration gains that."""
_SEEPING = 2e-3
"""An outflow above this share of the rain is more than a step's residual."""
_THROUGHFLOW = 0.1
"""The share of the flow through the soil that counts as activity, where little is being stored."""
_ABOVE_NOISE = 1e3
"""Activity is at least this multiple of what rounding leaves."""


class Trial(NamedTuple):
    correction: Correction
    storage: StorageTerm
    state: TimeState | None = None
    """None if the equations were not solved."""
    inflow: Floats | None = None
    """At each end of each facet."""
    error: float = np.inf
    """The volume that the step puts in the wrong place."""
    activity: float = 0.0
    """The rate of moving water with which that is compared."""
    order: int = 1


class BDF2:
    def __init__(self, model: Discretisation, linear_solver: LinearSolver) -> None:
        self.model, self._corrector = model, Corrector(model, linear_solver)
        self._budget_rates = BudgetRates(model.space.mesh)

    def attempt(self, forcing: Forcing, now: TimeState, time: float, accuracy: float) -> Trial:
        """A step to `time`, whose equations are solved until their residuals are `accuracy` of the water moved."""
        ratio = (time - now.time) / now.last_step if now.last_step and now.since != now.time else 0.0
        trial = self._attempt(forcing, now, time, accuracy, ratio)
        # Soil that has just filled cannot follow its trend, and the formula would have the excess seep out of it.
        if trial.state and trial.order == 2 and _starts_to_seep(trial.state.flows):
            return self._attempt(forcing, now, time, accuracy, 0.0)
        return trial

    def _attempt(self, forcing: Forcing, now: TimeState, time: float, accuracy: float, ratio: float) -> Trial:
        step = time - now.time
        water, ponds, predicted = (
            np.empty(len(now.pressure)),
            np.empty(now.ponds.shape[1:]),
            np.empty(len(now.pressure)),
        )
        ratio = _predict(ratio, now.unknown, now.water, now.ponds, self.model.soil.least_water, water, ponds, predicted)
        span, inertia = step * (1 + ratio) / (1 + 2 * ratio), ratio**2 / (1 + 2 * ratio)
        storage = StorageTerm(1 / span, water, ponds, now.memory)
        stored, filling, levels = np.empty(now.water.shape), np.empty(now.water.shape), now.levels
        for wanted in (accuracy, _TIGHTER * accuracy):
            found = self._corrector.solve(forcing, storage, predicted, now.pressure, levels, wanted)
            if not found.converged:
                return Trial(found, storage)
            at = found.evaluation
            error, activity = _store(
                at.state.water,
                at.residual,
                at.noise,
                found.held,
                storage,
                now.water,
                now.filling,
                step,
                ratio,
                stored,
                filling,
            )
            # Near a steady state, a long step's residual can exceed a small node's water. No short step could follow.
            if not _beyond_cover(stored, self.model.soil.least_water):
                break
            predicted, levels = found.unknown, found.levels

        inflow, flows = self._budget_rates(found, storage, now.flows)
        state = TimeState(
            time,
            at.state.pressure[0].copy(),
            _with_change(found.unknown, now.unknown),
            found.levels,
            stored,
            _with_change(at.ponds, now.ponds),
            filling,
            _with_change(now.volumes[0] + span * flows[0] + inertia * now.volumes[1], now.volumes),
            flows,
            at.state.memory.copy(),
            step,
            now.next_step,
            now.since,
            now.sew30,
            now.steps + 1,
        )
        activity = max(activity, _THROUGHFLOW * float(flows[0, INTERIOR, THROUGHPUT]))
        return Trial(found, storage, state, inflow, error, activity, 2 if ratio else 1)


def _with_change(values: Floats, earlier: Floats) -> Floats:
    return np.array([values, values - earlier[0]])


@kernel
def _starts_to_seep(flows: Floats) -> bool:
    """Whether the flow through any boundary under rain has turned outward in the last step."""
    for boundary in range(flows.shape[2]):
        least = -_SEEPING * flows[0, RAIN, boundary]
        if flows[0, INFLOW, boundary] < least < 0 and flows[1, INFLOW, boundary] > least:
            return True
    return False


@subroutine
def _overdraws(inertia: float, water: Floats, least: Floats) -> bool:
    largest = shortfall = 0.0
    for node in range(len(least)):
        largest = max(largest, abs(water[1, node]))
        shortfall = max(shortfall, least[node] - water[0, node] - _OVERDRAW_MARGIN * inertia * water[1, node])
    return shortfall > _OVERDRAW_SLACK * largest


@subroutine
def _spare(stored: float, change: float, least: float) -> float:
    return max(min(abs(change), stored - least), 0.0)


@subroutine
def _owed_and_spare(stored: Floats, change: Floats, least: Floats) -> tuple[float, float]:
    owed = spare = 0.0
    for node in range(len(stored)):
        owed += max(least[node] - stored[node], 0.0)
        spare += _spare(stored[node], change[node], least[node])
    return owed, spare


@kernel
def _beyond_cover(water: Floats, least: Floats) -> bool:
    """Whether the nodes owe more water than `_cover_overdraft` could find."""
    owed, spare = _owed_and_spare(water[0], water[1], least)
    return owed > spare


@subroutine
def _cover_overdraft(stored: Floats, change: Floats, least: Floats) -> None:
    """A node cannot give up water that it does not have, so the nodes that are changing give it instead.

    It is too little to matter, but soil that has all but stopped conducting could never draw it back in.
    """
    owed, spare = _owed_and_spare(stored, change, least)
    if 0 < owed < spare:
        for node in range(len(stored)):
            given = owed / spare * _spare(stored[node], change[node], least[node])
            stored[node] = max(stored[node] - given, least[node])


@kernel
def _predict(
    ratio: float,
    unknown: Floats,
    water: Floats,
    ponds: Floats,
    least_water: Floats,
    stored: Floats,
    ponded: Floats,
    guess: Floats,
) -> float:
    """Fill the storage term's water and ponds, and a first guess. Returns the ratio that is used."""
    trend = min(ratio, _LARGEST_RATIO)
    inertia = ratio * ratio / (1 + 2 * ratio)
    if ratio > _LARGEST_RATIO or _overdraws(inertia, water, least_water):
        ratio = inertia = 0.0
    for node in range(len(stored)):
        stored[node] = water[0, node] + inertia * water[1, node]
        now, change = unknown[0, node], unknown[1, node]
        # The unknown has a kink at saturation, across which its trend says nothing.
        smooth = now * (now - change) > 0 and now * (now + trend * change) > 0
        guess[node] = now + trend * change if smooth else now
    _cover_overdraft(stored, water[1], least_water)
    for facet in range(len(ponded)):
        for end in range(2):
            ponded[facet, end] = ponds[0, facet, end] + inertia * ponds[1, facet, end]
    return ratio


@kernel
def _store(
    held_by_soil: Floats,
    residual: Floats,
    noise: Floats,
    held: Mask,
    storage: StorageTerm,
    water: Floats,
    filling: Floats,
    step: float,
    ratio: float,
    new_water: Floats,
    new_filling: Floats,
) -> tuple[float, float]:
    """Fill the new `water` and `filling` of a `TimeState`. Returns the local error and the activity."""
    error = activity = rounding = 0.0
    for node in range(len(residual)):
        stored = held_by_soil[0, node] - (0.0 if held[node] else residual[node] / storage.rate)
        rate = (stored - storage.water[node]) * storage.rate
        new_water[0, node], new_water[1, node] = stored, stored - water[0, node]
        new_filling[0, node], new_filling[1, node] = rate, filling[0, node]
        activity += abs(rate)
        rounding += noise[node]
        if not held[node]:
            first = rate - filling[0, node]
            second = first - ratio * (filling[0, node] - filling[1, node])
            error += abs(second) / (3 * storage.rate) if ratio else abs(first) * step / 2
    return error, max(activity, _ABOVE_NOISE * rounding)
