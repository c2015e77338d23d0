"""The error of a transient run, from its differences with a companion run whose elements and steps are twice as long.

This is Richardson's estimate. At each output it compares each boundary's volume and flow, the water table on some
verticals, the levels of pumps, the heads at probes, and any factors of safety.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import dok_matrix

from fem_seepage.arrays import Floats, Ints, Mask, norm
from fem_seepage.case.timeseries import wave_periods
from fem_seepage.flow.adapt.adjoint import Goal
from fem_seepage.flow.adapt.companion_readings import (
    COUNTED,
    DIFFERENCE,
    DRIFT,
    VALUE,
    compare_budgets,
    compare_levels,
    note_extremes,
    sample_of,
    sample_points,
)
from fem_seepage.flow.richards.discretisation import Discretisation
from fem_seepage.flow.stepping.time_state import INTERIOR, THROUGHPUT, TimeState

_VOLUME_SHARE, _OTHER_SHARE = 1.0, 0.5
"""The error over the difference. It would be a third at second order, and 1 at first, which fronts and seepage faces
bring. Volumes gather a steady bias. The other readings also swing as fronts pass from node to node, and the largest
difference is then mostly the companion's. benchmarks/transient_tolerance.py checks both."""
_RARE = 0.02
"""In a long history, the worst outputs up to this share get a warning each, and do not call for a finer mesh. They
are the moments at which ground ponds or a front meets the water table."""
_SEVERAL = 5
"""From so many outputs, that holds for the worst one of a probe's head, which jumps as the soil above it fills."""
_VERTICALS = 7
"""On which the water table is compared, besides those through probes and midway between drains."""
_LEAST_FLOW = 0.1
"""Where the flows have died away by the outputs, the largest counts as this share of the mean."""
_AT_REST = 1e-6
"""Volumes below this share of the stored water are rounding."""
_DRY_RANGE = 0.3
"""Unsaturated soil can hold any suction, so it adds to the range of head only this share of its own, with suctions
up to the section's height."""
_LISTED = 8
"""Times that a warning names."""


@dataclass(frozen=True)
class Estimate:
    error: float
    worst: str
    """The reading that has the largest error."""
    uncertain: list[str]
    """A warning for each reading that is less certain than the tolerance at some outputs."""


class CompanionError:
    """`between` are the coarse nodes between which each new node of the fine mesh lies."""

    def __init__(self, fine: Discretisation, between: Ints) -> None:
        problem, case, mesh = fine.problem, fine.problem.case, fine.space.mesh
        assert case.time
        self._case, self._z, self._between, self._times = case, fine.grid.z, between, np.array(case.time.times)
        self._mesh, self._pumps, self._confined = mesh, problem.with_own_level, case.model.kind == "saturated"
        left, right = mesh.points[:, 0].min(), mesh.points[:, 0].max()
        named = {f"probes.{name}.water_table": x for name, (x, _) in case.probes.items()}
        named |= {"drainage.midpoint_height": right} if problem.section.traits.drain else {}
        count = _VERTICALS if len(np.unique(mesh.points[:, 0])) > 2 else 1
        others = left + (right - left) * (np.arange(count) + 0.5) / count
        self._samples = sample_points(
            mesh, np.clip([*named.values(), *others], left, right), list(case.probes.values())
        )
        carriers = [*(f"boundaries.{name}" for name in mesh.boundaries), "roots"]
        kinds = {
            "volume": [f"{name}.volume" for name in carriers],
            "flow": [f"{name}.flow" for name in carriers],
            "factor": [f"safety.{name}.factor" for name in case.safety],
            "pump": [f"boundaries.{name}.level" for name in problem.with_own_level],
            "table": list(named),
            "other table": [f"the water table at x = {x:.6g}" for x in others],
            "head": [f"probes.{name}.head" for name in case.probes],
        }
        self._names = [name for names in kinds.values() for name in names]
        self._kind = np.repeat(list(kinds), [len(names) for names in kinds.values()])
        self._shares = np.where(self._kind == "volume", _VOLUME_SHARE, _OTHER_SHARE)
        self._starts = np.cumsum([len(names) for names in kinds.values()])[1:4].tolist()
        self.readings = np.zeros((len(self._times), len(self._names), 4))
        self._mean_flow = 0.0
        self.extremes = np.full((2, 3), -np.inf)
        """The largest, and minus the least: of head in saturated soil, of head in all soil, and of the stored water."""

    def note_extremes(self, now: TimeState) -> None:
        note_extremes(now.pressure, self._z, now.water, self._confined, self.extremes)

    def compare(self, fine: TimeState, coarse: TimeState, last_jump: float, factors: Floats | None) -> None:
        """`factors` are the differences in the logarithms of the factors of safety."""
        self.note_extremes(fine)
        self._mean_flow = float(fine.volumes[0, INTERIOR, THROUGHPUT]) / (2 * fine.time)
        row, (goals, pumps, tables) = self.readings[np.searchsorted(self._times, fine.time)], self._starts
        rates = (fine.time - last_jump) / fine.last_step, (fine.time - last_jump) / coarse.last_step
        compare_budgets(fine.volumes, coarse.volumes, fine.flows, coarse.flows, rates, row[:goals])
        if factors is not None:
            row[goals:pumps, DIFFERENCE] = factors
        row[pumps:tables, DIFFERENCE] = fine.levels - coarse.levels
        row[goals:tables, COUNTED] = np.abs(row[goals:tables, DIFFERENCE])
        pressures = fine.pressure, coarse.pressure, fine.unknown
        compare_levels(self._samples, self._between, *pressures, rates[0], self._confined, row[tables:])

    def _scales(self) -> Floats:
        """What the error of each reading is a share of."""
        kind, (saturated, whole, _) = self._kind, self.extremes.sum(axis=0)
        unsaturated = _DRY_RANGE * whole if self._case.model.kind == "richards" else 0
        head = max(saturated, unsaturated, _AT_REST * np.ptp(self._z))
        largest = np.abs(self.readings[..., VALUE]).max(axis=0)
        volume = max(largest[kind == "volume"].max(), _AT_REST * self.extremes[0, 2], 1e-300)
        flow = max(largest[kind == "flow"].max(), _LEAST_FLOW * volume / self._times[-1])
        if period := min(max(wave_periods(self._case.series.values()), default=0), self._times[-1]):
            # What a wave moves in and out may add up to nothing at the outputs.
            volume, flow = max(volume, self._mean_flow * period), max(flow, self._mean_flow)
        return np.select([kind == "volume", kind == "flow", kind == "factor"], [volume, flow, 1.0], head)

    def _errors(self) -> tuple[Floats, Floats]:
        """Of each reading at each output, and what a unit difference adds to it."""
        # As a front passes, the slightest error in its timing changes a reading by much. It is then the timing that
        # is held to the tolerance, and the reading gets a warning.
        weights = self._shares / np.maximum(self._scales(), self.readings[..., DRIFT])
        errors = weights * self.readings[..., COUNTED]
        rare = np.maximum(int(_RARE * len(errors)), (self._kind == "head") & (len(errors) >= _SEVERAL))
        usual = np.sort(errors, axis=0)[-1 - rare, np.arange(len(rare))]
        return np.where(np.isin(self._kind, ("volume", "factor")), errors, np.minimum(errors, usual)), weights

    def goal(self, aim: float, places: Floats) -> Goal:
        """The readings that miss the aim, weighted by how far, and signed so that their errors add up.

        `places` are where the factors of safety are read.
        """
        (errors, weights), kind, mesh, samples = self._errors(), self._kind, self._mesh, self._samples
        excess = np.maximum(errors - aim, 0)
        weights *= np.sign(self.readings[..., DIFFERENCE]) * excess * excess.max(axis=0) / (excess.sum(axis=0) + 1e-300)
        volumes, flows, scales = weights[:, kind == "volume"], weights[:, kind == "flow"], self._scales()
        for name, weight in zip(self._pumps, weights[:, kind == "pump"].T, strict=True):
            # A level that is out by some share of the range of head draws about that share of the flow too much.
            flows[:, list(mesh.boundaries).index(name)] -= weight * scales[-1] / scales[kind == "flow"][0]

        heads, (goals, _, tables) = dok_matrix((len(errors), len(self._z))), self._starts
        for index, place in enumerate(places):
            # And so for a factor, which falls as the head rises.
            heads[:, norm(mesh.points - place).argmin()] -= weights[:, goals + index, None] / scales[-1]
        for output, index in np.argwhere(weights[:, tables:]).tolist():
            at = sample_of(samples, index, self.readings[output, tables + index, VALUE])
            for node, share in zip(samples.nodes[at], samples.weights[at], strict=True):
                heads[output, node] += share * weights[output, tables + index]
        return Goal(self._times, volumes, flows, heads.tocsr())

    def estimate(self) -> Estimate:
        kind, errors, scales = self._kind, self._errors()[0].max(axis=0), self._scales()
        # While a front passes, a flow swings from node to node on both meshes, so the whole difference is in doubt.
        shares = np.where((kind == "flow") & (self.readings[..., DRIFT] > scales), 1.0, self._shares)
        differences = shares * np.abs(self.readings[..., DIFFERENCE]) / scales
        beyond = differences > max(self._case.tolerance, errors.max())
        uncertain = [
            self._warning(index, beyond[:, index])
            for index in np.flatnonzero(beyond.any(axis=0) & (kind != "other table")).tolist()
        ]
        return Estimate(float(errors.max()), self._names[errors.argmax()], uncertain)

    def _warning(self, index: int, when: Mask) -> str:
        times = [f"{time:g}" for time in self._times[when]]
        listed = ", ".join(times[:_LISTED]) + (f" and {len(times) - _LISTED} more" if len(times) > _LISTED else "")
        return (
            f"{self._names[index]} is less certain than the tolerance at time{'s' * (len(times) > 1)} {listed}, "
            f"as a front passes: it may be out by {np.abs(self.readings[when, index, DIFFERENCE]).max():.2g}."
        )
