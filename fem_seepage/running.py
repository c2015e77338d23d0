"""Carry a transient case through time, recording it as it goes, and again more finely until it meets its tolerance."""

import re
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from fem_seepage.errors import ConvergenceError
from fem_seepage.flow.adapt.companion_error import Estimate
from fem_seepage.flow.adapt.transient import PairedRun, Resolution, first_resolution
from fem_seepage.flow.problem import Problem
from fem_seepage.flow.richards.discretisation import Forcing
from fem_seepage.flow.richards.primary_variable import Tabulations
from fem_seepage.flow.solvers.linear import LinearSolver
from fem_seepage.flow.state import Flow
from fem_seepage.flow.stepping.format1 import migrated
from fem_seepage.flow.stepping.time_state import TimeState
from fem_seepage.output.writers.checkpoint import Checkpoint, load_checkpoint, save_checkpoint
from fem_seepage.output.writers.series import SeriesFolder
from fem_seepage.post.accuracy import accuracy_fields, accuracy_warnings
from fem_seepage.post.fields import Fields
from fem_seepage.post.history import Recorder
from fem_seepage.post.monitor import NOT_WATCHED
from fem_seepage.post.observations import Sampler, observation_summary
from fem_seepage.post.results import Results
from fem_seepage.post.safety import judge, refinement_goals, safety_warnings
from fem_seepage.post.summary import NO_ANSWER, describe_run, readings
from fem_seepage.post.years import DailyMonitor

_CHECKPOINT_SECONDS, _AFTER_OUTPUT_SECONDS = 2.0, 0.5
"""The longest between checkpoints, and the shortest."""
_CHECKPOINT_SHARE = 0.03
"""They also take no more than this share of the time, since they grow with the run."""
_PROGRESS_SECONDS = 0.05
_BEGUN_EARLIER = "The run was begun by release 0.1.0. Run it afresh for an estimate of its error."


class Run:
    """A `resolution` that is given is kept to, so that runs of slightly different cases differ smoothly."""

    now: TimeState
    results: Results

    def __init__(self, problem: Problem, folder: Path, resume: bool, resolution: Resolution | None = None) -> None:
        assert problem.case.time
        self.problem, self.case, self.series = problem, problem.case, SeriesFolder(folder)
        self._stored_case, self._field_times = problem.case.to_json_dict(), problem.case.time.field_times
        self._tabulations: Tabulations = {}
        self.sampler = Sampler(problem)
        self.failure: str | None = None
        self.estimate: Estimate | None = None
        self._fixed = self._last_round = resolution is not None
        self._earlier_solves = 0
        self._cautions: list[str] = []
        if resume and self.series.checkpoint.exists():
            self._resume(load_checkpoint(self.series.checkpoint, self.case))
        else:
            self._begin(resolution or first_resolution(problem))

    def _prepare(self, resolution: Resolution) -> None:
        goals = refinement_goals if self.case.safety else None
        self.paired = PairedRun(self.problem, resolution, self._tabulations, goals, self.sampler.stops)

    def _begin(self, resolution: Resolution) -> None:
        self._prepare(resolution)
        self.now, flow = self.paired.start()
        self.results, self._warnings = Results(flow), dict[str, str]()
        self._recorder = Recorder(self.paired.fine.model, self.now, flow)
        self._worst: dict[float, TimeState] = {}
        self._watch(flow)
        self._days = DailyMonitor(flow)
        self._days.step(self.now)
        self.sampler.begin(partial(self._entry, flow))
        self.series.begin(flow, self._field_times)
        if 0 in self.paired.schedule.outputs:
            self._output(flow)
        self._checkpoint()

    def _resume(self, stored: Checkpoint) -> None:
        notes = stored.notes
        if stored.format == 1:
            self._prepare(Resolution(stored.mesh, 0.5**self.case.mesh.halvings, paired=False))
            self.paired.first, self.now = migrated(self.paired.fine, stored.groups["start"], stored.groups["now"])
            self._cautions = [_BEGUN_EARLIER]
        else:
            self._prepare(Resolution(stored.mesh, **notes["resolution"]))
            self.paired.resume(stored.groups)
            self.now, self._last_round = TimeState(**stored.groups["now"]), notes["last_round"]
            self._cautions = list(notes["cautions"])
        if objects := self.case.python_objects:
            caution = f"A checkpoint cannot store Python objects, so {', '.join(objects)} is taken to be unchanged."
            self._cautions += [caution] * (caution not in self._cautions)
        self._earlier_solves = notes["linear_solves"]
        self._warnings = {self._subject(warning): warning for warning in notes["warnings"]}
        self.results = Results(self.paired.fine.flow_at(self.now))
        monitor = NOT_WATCHED if _BEGUN_EARLIER in self._cautions else notes["monitor"]
        self._recorder = Recorder(self.paired.fine.model, self.paired.first, self.results.flow, monitor)
        states = (TimeState(**group) for name, group in stored.groups.items() if name.startswith("worst"))
        self._worst = {state.time: state for state in states}
        self._days = DailyMonitor(self.results.flow, notes.get("days"))
        self.sampler.resume(notes.get("samples"))
        self.series.begin(self.results.flow, self._field_times, notes["outputs"])

    def go(self, progress: Callable[[float], None]) -> None:
        """To the end, or to a step that fails. `progress` is told the share of the time that is done."""
        self._advance(progress)
        while not (self.failure or self._last_round) and (finer := self.paired.finer(self.estimate)):
            coarser = self.paired.resolution
            self._again(finer, progress)
            if self.failure or not self.estimate:
                # What is known of the coarser answer is worth more than none.
                self._last_round = True
                self._again(coarser, progress)
        self.series.tabulate()

    def _again(self, resolution: Resolution, progress: Callable[[float], None]) -> None:
        self._earlier_solves += self.paired.linear_solves
        try:
            self._begin(resolution)
        except ConvergenceError as error:
            self.failure = str(error)
        else:
            self._advance(progress)

    def _advance(self, progress: Callable[[float], None]) -> None:
        saved = told = time.monotonic()
        end, saving, self.failure, self.estimate = self.paired.schedule.end, 0.0, None, None
        try:
            for steps in self.paired.steps(self.now):
                flow = steps.flow(-1) if steps.time[-1] in self.paired.schedule.outputs else None
                for index in range(len(steps)):
                    now = self.now = steps.state(index)
                    self._watch()
                    self._days.step(now)
                    self.sampler.step(now.time, partial(self._entry, flow if index == len(steps) - 1 else None))
                if flow:
                    self._output(flow)
                clock = time.monotonic()
                wait = max(_AFTER_OUTPUT_SECONDS if flow else _CHECKPOINT_SECONDS, saving / _CHECKPOINT_SHARE)
                # The last output is never checkpointed, so that a run stopped while it draws can finish.
                if self.now.time < end and clock - saved > wait:
                    self._checkpoint()
                    saved = time.monotonic()
                    saving = saved - clock
                if flow or clock - told > _PROGRESS_SECONDS:
                    progress(self.now.time / end)
                    told = clock
        except ConvergenceError as error:
            self.failure = str(error)
            self._checkpoint()
            self.results = Results(self.paired.fine.flow_at(self.now))
        else:
            self.estimate = self.paired.estimate()

    def _watch(self, flow: Flow | None = None) -> None:
        """Keep each state at which a check was at its worst, since that may lie between outputs."""
        self._recorder.watch(self.now, flow)
        known, times = self._worst | {self.now.time: self.now}, self._recorder.monitor.safety.times
        self._worst = {time: state for time, state in known.items() if time in times}

    def _entry(self, flow: Flow | None) -> dict[str, Any]:
        """What the history would hold now."""
        return self._recorder.entry(self.now, Results(flow or self.paired.fine.flow_at(self.now)), [])

    def _output(self, flow: Flow) -> None:
        self.results = Results(flow)
        warnings: list[str] = []
        entry = self._recorder.entry(self.now, self.results, warnings)
        for warning in warnings:
            self._warnings.setdefault(self._subject(warning), warning)
        self.series.add(entry, self.results.fields if self.now.time in self._field_times else None)

    def _subject(self, warning: str) -> str:
        """A warning without its numbers but with its names, so that one that recurs at every output is given once."""
        names = [
            *self.problem.boundaries,
            *self.case.probes,
            *self.case.safety,
            *(soil.name for soil in self.case.soil),
        ]
        named = [name for name in names if re.search(rf"['.]{re.escape(name)}['.:]", warning)]
        return " ".join([re.sub(r"[-+]?\d[\d.,]*(e[-+]?\d+)?", "", warning), *named])

    def _checkpoint(self) -> None:
        resolution = vars(self.paired.resolution).copy()
        mesh = resolution.pop("mesh")
        notes = {
            "outputs": len(self.series.history),
            "resolution": resolution,
            "last_round": self._last_round,
            "linear_solves": self._earlier_solves,
            "warnings": list(self._warnings.values()),
            "cautions": self._cautions,
            "monitor": self._recorder.monitor.state,
            "days": self._days.state,
            "samples": self.sampler.state,
        }
        groups = self.paired.groups() | {"now": self.now._asdict()}
        groups |= {f"worst{index}": state._asdict() for index, state in enumerate(self._worst.values())}
        save_checkpoint(self.series.checkpoint, self._stored_case, Checkpoint(mesh, groups, notes))

    def summary(self) -> dict[str, Any]:
        monitor = self._recorder.monitor
        last = self._recorder.entry(self.now, self.results, []) if self.failure else self.series.history[-1]
        accuracy = [self.failure] if self.failure else self._accuracy_warnings()
        error = self.estimate.error if self.estimate else None
        judge(last, error, [*monitor.safety.doubts, *[NO_ANSWER] * bool(self.failure)])
        warnings = [*safety_warnings(last), *accuracy, *self._cautions, *self._warnings.values()]
        observed = observation_summary(self.case, self.sampler.pairs(), warnings)
        solves = LinearSolver(self._earlier_solves + self.paired.linear_solves)
        summary: dict[str, Any] = dict(describe_run(self.results.flow, solves, not self.failure, warnings))
        summary["solver"]["time_steps"] = self.now.steps
        known = {**accuracy_fields(self.estimate), "discharge_bounds": None, **last, **monitor.summary()}
        if (worst := monitor.safety.worst_time) is not None and (results := self.results_at(worst)):
            known["worst"] = {"time": worst, **readings(results, [])}
            for boundary in known["worst"]["boundaries"].values():
                if "runoff" in boundary:  # which in a transient run means a total
                    boundary["runoff_rate"] = boundary.pop("runoff")
        return summary | known | self._days.summary() | observed | {"history": self.series.history}

    def _accuracy_warnings(self) -> list[str]:
        if _BEGUN_EARLIER in self._cautions:
            return []
        return accuracy_warnings(self.paired, self.estimate, self._last_round and not self._fixed)

    def results_at(self, time: float) -> Results | None:
        """At the end, at a stored time, or when a check was at its worst. None at any other time."""
        if time == self.now.time:
            return self.results
        if time in self._worst:
            return Results(self.paired.fine.flow_at(self._worst[time]))
        return Results(self.frame(self.series.stored[time]).flow) if time in self.series.stored else None

    @property
    def times(self) -> list[float]:
        """Those at which there are results."""
        return sorted({*self.series.stored, *self._worst, self.now.time})

    def frame(self, index: int) -> Fields:
        """The fields at a stored time."""
        at = list(self.series.stored)[index]
        flow = self.series.stored_flow(index, self.results.flow)
        conditions = Forcing(self.paired.fine.model, at, at * (1 - 1e-12)).conditions.with_levels(flow.levels)
        return Results(replace(flow, conditions=conditions, held=flow.head >= conditions.limit)).fields
