"""Run a case through time on one mesh, landing on each output and on each change in the forcing."""

from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case.schema.functions import evaluate
from fem_seepage.errors import ConvergenceError, place
from fem_seepage.flow.boundary_conditions import BoundaryConditions
from fem_seepage.flow.richards.discretisation import Discretisation, Forcing
from fem_seepage.flow.richards.equations import VolumeEquations
from fem_seepage.flow.richards.excess_water import ExcessWater
from fem_seepage.flow.richards.residual import StorageTerm
from fem_seepage.flow.richards.steady import steady_state
from fem_seepage.flow.solvers.linear import LinearSolver
from fem_seepage.flow.solvers.newton import Iterate
from fem_seepage.flow.state import Flow, Guess
from fem_seepage.flow.stepping.bdf2 import BDF2, Trial
from fem_seepage.flow.stepping.corrector import Correction
from fem_seepage.flow.stepping.schedule import Schedule
from fem_seepage.flow.stepping.step_control import StepController
from fem_seepage.flow.stepping.steps import Steps
from fem_seepage.flow.stepping.time_state import INTERIOR, THROUGHPUT, TimeState, empty_budget

_FIRST_STEP = 1e-5
"""As a share of the time to the first stop."""
_SHORTEST_STEP = 1e-11
"""As a share of the horizon. A run that needs a shorter one to converge stops."""
_SHORTEST_FOR_ERROR = 1e-8
"""A step is not shortened beyond this for the sake of its error, which may not fall at a discontinuity."""
_FAILURES_BEFORE_LONGER, _LONGER_STEPS, _LONGEST_RETRY = 3, (5, 25, 125), 0.05
"""After so many failures to converge, these multiples of the first length are tried, up to that share of the time to
the next stop."""
_STRETCH = 0.9
"""A step that would cover this share of the way to a stop goes all the way."""
_RESIDUAL_SHARE = 5e-2
"""The residuals of a step, as a share of the water moved, sum to this share of the tolerance. The next step makes them
good."""
_BALANCE = 2e-7
"""At an output they are also no more than this share of all the water that has moved."""
DEFAULT_TOLERANCE = 1e-2


class TimeIntegrator:
    """`step_scale` multiplies the lengths of the steps that the tolerance would give."""

    def __init__(
        self, model: Discretisation, linear_solver: LinearSolver, schedule: Schedule, step_scale: float = 1.0
    ) -> None:
        self.model, self.linear_solver, self.schedule = model, linear_solver, schedule
        self._method, tolerance = BDF2(model, linear_solver), model.problem.case.tolerance
        # Errors add up over the steps, and a tighter tolerance takes more of them. Local errors go as the cube.
        self._controller = StepController(tolerance * min(tolerance / DEFAULT_TOLERANCE, 1) ** 0.5 * step_scale**3)
        self._accuracy = _RESIDUAL_SHARE * min(tolerance, DEFAULT_TOLERANCE) * step_scale**2
        self._after_jump = 2 * tolerance * step_scale
        """The first step after the flows have changed by their whole size, as a share of the time to the next stop."""
        self._longest = schedule.longest_step * step_scale
        self._excess = ExcessWater(model) if model.problem.section.traits.drain else None
        self._last: tuple[TimeState, Forcing, Trial] | None = None

    def start(self, guess: Guess | None = None) -> tuple[TimeState, Flow]:
        """`guess` is of a steady initial state."""
        model, z, period = self.model, self.model.grid.z, self.model.problem.case.time
        assert period
        forcing, initial = Forcing(model), period.initial
        conditions, equations = forcing.conditions, VolumeEquations(model, forcing)
        if initial.steady:
            at = steady_state(model, self.linear_solver, guess)
            unknown, levels, held, conditions = at.unknown, at.levels, at.held, at.conditions
            inflow = at.balance.inflow + conditions.share_out(at.balance.residual, held)
        else:
            level, points = initial.level, model.space.points
            head = z + evaluate(initial.pressure_head or 0, points) if level is None else evaluate(level, points)
            unknown = equations.unknown_at(head)
            levels = _first_levels(conditions, head, z)
            held, inflow = np.zeros(len(z), dtype=bool), np.zeros(conditions.z.shape)
        soil = equations.balance(unknown, conditions).evaluation.state
        ponds = conditions.pond_area * np.clip(soil.pressure[0, conditions.dofs], 0, conditions.target - conditions.z)
        state = TimeState(
            time=0.0,
            pressure=soil.pressure[0],
            unknown=np.array([unknown, np.zeros(len(z))]),
            levels=levels,
            water=np.array([soil.water[0], np.zeros(len(z))]),
            ponds=np.array([ponds, np.zeros(ponds.shape)]),
            filling=np.zeros((2, len(z))),
            volumes=empty_budget(len(model.space.mesh.boundaries)),
            flows=empty_budget(len(model.space.mesh.boundaries)),
            memory=soil.memory,
            next_step=_FIRST_STEP * self.schedule.stops[bisect_right(self.schedule.stops, 0)],
        )
        return state, equations.flow(unknown, conditions, held, inflow, levels)

    def flow_at(self, now: TimeState) -> Flow:
        """Of the step just taken; or at another time, from the pressures and the rates of filling."""
        if self._last and self._last[0] is now:
            _, forcing, trial = self._last
            found, equations = trial.correction, VolumeEquations(self.model, forcing, trial.storage, now.pressure)
            assert trial.inflow is not None
            return equations.flow(found.unknown, found.conditions, found.held.copy(), trial.inflow, found.levels)
        forcing, span = Forcing(self.model, now.time, now.time - now.last_step / 2), now.last_step or 1.0
        storage = StorageTerm(1 / span, now.water[0] - span * now.filling[0], now.ponds[0] - now.ponds[1], now.memory)
        equations = VolumeEquations(self.model, forcing, storage, now.pressure)
        at = Iterate(equations, forcing.conditions, now.unknown[0], now.levels)
        inflow = at.balance.inflow + at.conditions.share_out(at.balance.residual, at.held)
        return equations.flow(at.unknown, at.conditions, at.held, inflow, at.levels)

    def steps(self, now: TimeState) -> Iterator[Steps]:
        """On to the end, several at a time. If a step fails, those before it are handed over first."""
        states: list[TimeState] = []
        try:
            for state in self._each_step(now):
                states.append(state)
                if state.time in self.schedule.outputs or len(states) == 64:
                    yield Steps(states, self.flow_at)
                    states = []
        except ConvergenceError:
            self._last = None
            if states:
                yield Steps(states, self.flow_at)
            raise

    def _each_step(self, now: TimeState) -> Iterator[TimeState]:
        schedule, forcing = self.schedule, Forcing(self.model, now.time, now.time - now.last_step / 2)
        for stop in schedule.stops[bisect_right(schedule.stops, now.time) :]:
            step = now.next_step
            if now.since == now.time > 0:
                # Rates are read mid-step, since a stop may lie a rounding error beyond the jump that it stands for.
                earlier, forcing = forcing, Forcing(self.model, now.time, (now.time + stop) / 2, forcing)
                step = min(step, self._step_after_jump(now, earlier, forcing) * (stop - now.time))
            while now.time < stop:
                forcing, trial, step = self._step(forcing, now, min(step, self._longest), stop)
                assert trial.state
                time, sew30 = trial.state.time, now.sew30
                if self._excess:
                    sew30 += self._excess.over_step(now.pressure, trial.state.pressure, time - now.time)
                since = time if time in schedule.jumps else max(now.since, time - schedule.period / (2 * np.pi))
                now = trial.state._replace(next_step=step, since=since, sew30=sew30)
                self._last = now, forcing, trial
                yield now

    def _step_after_jump(self, now: TimeState, before: Forcing, after: Forcing) -> float:
        """As a share of the time to the next stop. A small change in the weather needs no short step."""
        old, new = before.loads, after.loads
        change = np.abs(new.boundary.supply - old.boundary.supply).sum()
        change += abs(new.transpiration - old.transpiration) * new.root_area.sum()
        if not change or self.schedule.gradual or len(now.levels) or len(new.source):
            return self._after_jump
        return self._after_jump * max(float(np.abs(now.filling[0]).sum() / change), 1)

    def _step(self, forcing: Forcing, now: TimeState, step: float, stop: float) -> tuple[Forcing, Trial, float]:
        """One good step, trying `step` first. Also returns the length to try for the next."""
        timescale, failed = max(stop - now.since, 1e-3 * now.time), []
        while True:
            forcing, trial, time = self._attempt(forcing, now, step, stop)
            step = time - now.time
            if trial.state:
                # The initial state may be far from its boundaries, and flows that start as 1/sqrt(t) do not last.
                moved = trial.activity * (stop - now.since if now.since else (time * stop) ** 0.5)
                if self.schedule.gradual:
                    # Flows that are only now rising have moved far less than that.
                    so_far = float(now.volumes[0, INTERIOR, THROUGHPUT])
                    moved = min(moved, so_far + trial.activity * (stop - now.time))
                kept, factor = self._controller.judge(trial.error, moved, trial.order, trial.correction.iterations)
                step, shortest = step * factor, _SHORTEST_FOR_ERROR * timescale
                if kept or step < shortest:
                    return forcing, trial, max(step, shortest)
                continue
            failed.append(step)
            step *= self._controller.after_failure
            if step < _SHORTEST_STEP * timescale:
                raise ConvergenceError(f"The run stopped at time {now.time:g}: {_cause(trial.correction)}")
            # Saturated soil stores nothing, so the shorter a step, the more abruptly a node starts to drain.
            for longer in _LONGER_STEPS if len(failed) == _FAILURES_BEFORE_LONGER else ():
                if longer * failed[0] < min(_LONGEST_RETRY * (stop - now.time), self._longest):
                    forcing, trial, _ = self._attempt(forcing, now, longer * failed[0], stop)
                    if trial.state:
                        return forcing, trial, longer * failed[0]

    def _attempt(self, forcing: Forcing, now: TimeState, step: float, stop: float) -> tuple[Forcing, Trial, float]:
        """Of about that length, so as not to leave a sliver before the stop. Also returns its end."""
        left, accuracy = stop - now.time, self._accuracy
        time = stop if step >= _STRETCH * left else now.time + min(step, left / 2)
        if self.schedule.gradual:
            forcing = Forcing(self.model, time, (now.time + time) / 2, forcing)
        if time == stop and time in self.schedule.outputs:
            moved, moving = now.volumes[0, INTERIOR, THROUGHPUT], now.flows[0, INTERIOR, THROUGHPUT]
            # The flows may grow several times over in the step.
            accuracy = min(accuracy, _BALANCE * max(float(moved / (4 * left * moving + 1e-300)), 0.5))
        return forcing, self._method.attempt(forcing, now, time, accuracy), time


def _first_levels(conditions: BoundaryConditions, head: Floats, z: Floats) -> Floats:
    """The water in each pumped boundary stands at the head of the saturated soil beside it. With none, it is empty."""
    wet = (head >= z) | (conditions.problem.case.model.kind == "saturated")
    levels = [head[dofs[wet[dofs]]].mean() if wet[dofs].any() else -np.inf for dofs in conditions.pump_dofs()]
    return np.asarray(np.maximum(levels, conditions.pump_floors()))


def _cause(failed: Correction) -> str:
    conditions, worst = failed.conditions, failed.misfit.argmax()
    forced = worst in conditions.dofs[(conditions.supply != 0) & ~conditions.rain[:, None]]
    full = not np.isfinite(conditions.target).any() and conditions.supply.sum() > 0
    advice = ' A flux may ask more than the soil can take or give; type = "rain" sheds or limits it.'
    return f"the flow did not settle around {place(conditions.space.points[worst])}.{advice * bool(forced or full)}"
