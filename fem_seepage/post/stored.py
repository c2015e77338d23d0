"""The results that another program stored, beside a run's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from fem_seepage.arrays import Floats, Mask
from fem_seepage.case.foreign.project import StoredHeads, StoredSeries
from fem_seepage.case.foreign.stored import read_heads, read_series
from fem_seepage.case.schema.case import Case
from fem_seepage.errors import CaseError
from fem_seepage.flow.state import Flow
from fem_seepage.post.sampling import Points

_NEAR = 1e-4
"""A stored node may lie outside the soil by this share of the section's size, since programs round coordinates."""


@dataclass(frozen=True)
class SeriesPair:
    stored: StoredSeries
    ours: Floats
    """At the stored times. NaN where this run has no such value."""

    def differences(self) -> dict[str, Any]:
        """Ours minus the stored. All but `rms` and `largest` are at the last time that both have."""
        known = np.isfinite(self.ours)
        if not known.any():
            return {"count": 0}
        times, stored, ours = self.stored.times[known], self.stored.values[known], self.ours[known]
        return {
            "count": len(times),
            "time": float(times[-1]),
            "stored": float(stored[-1]),
            "ours": float(ours[-1]),
            "difference": float(ours[-1] - stored[-1]),
            "relative_difference": float((ours[-1] - stored[-1]) / abs(stored[-1])) if stored[-1] else None,
            **_sizes(ours - stored),
        }


@dataclass(frozen=True)
class HeadsPair:
    stored: StoredHeads
    ours: Floats
    """At the stored nodes. NaN at those outside the soil."""

    def differences(self) -> dict[str, Any]:
        known = np.isfinite(self.ours)
        found = {"time": self.stored.time, "count": int(known.sum()), "outside": int((~known).sum())}
        if not known.any():
            return found
        difference = (self.ours - self.stored.pressure_head)[known]
        place = self.stored.points[known][np.abs(difference).argmax()].tolist()
        return found | {"mean": float(difference.mean()), **_sizes(difference), "place": place}


def _sizes(difference: Floats) -> dict[str, float]:
    return {"rms": float(np.sqrt(np.mean(difference**2))), "largest": float(difference[np.abs(difference).argmax()])}


@dataclass(frozen=True)
class StoredPairs:
    series: Sequence[SeriesPair] = ()
    heads: Sequence[HeadsPair] = ()

    def summary(self, case: Case) -> dict[str, Any]:
        """The `imported` part of a summary, if it has one."""
        if not case.imported:
            return {}
        found = case.imported.described()
        found["series"] = {each.stored.field: each.differences() for each in self.series}
        found["heads"] = [each.differences() for each in self.heads]
        if squares := [(each["count"], each["rms"] ** 2) for each in found["heads"] if each["count"]]:
            counts, means = np.transpose(squares)
            found["heads_rms"] = float(np.sqrt(np.average(means, weights=counts)))
        return {"imported": found}


def stored_results(case: Case) -> tuple[list[StoredSeries], list[StoredHeads]]:
    """Those that bear on this run: a steady state's are not set beside a transient one, nor the other way round."""
    if not case.imported:
        return [], []
    try:
        series = read_series(Path(case.imported.series)) if case.imported.series else []
        heads = read_heads(Path(case.imported.heads)) if case.imported.heads else []
    except CaseError as error:
        raise CaseError(f"imported: {error} To run without the stored results, delete the key that names it.") from None
    if not case.time:
        return [each for each in series if len(each.times) == 1], [each for each in heads if each.time is None]
    return series, [each for each in heads if each.time is not None]


class StoredNodes:
    """Where another program's nodes lie in a mesh."""

    def __init__(self, flow: Flow, points: Floats) -> None:
        self.points, cells = points, shapely.STRtree(shapely.polygons(flow.mesh.vertices))
        found, triangles = cells.query_nearest(shapely.points(points), _NEAR * flow.mesh.span, all_matches=False)
        self._inside: Mask = np.isin(np.arange(len(points)), found)
        self._at = Points(flow.mesh, triangles, points[found])

    def pressure_heads(self, flow: Flow) -> Floats:
        pressure = np.full(len(self.points), np.nan)
        if self._inside.any():
            pressure[self._inside] = self._at.heads(flow) - self._at.z
        return pressure


def heads_pair(case: Case, stored: StoredHeads, ours: Floats) -> HeadsPair:
    """Above a sharp water table there is no suction, so neither side's counts."""
    if case.model.kind == "free-surface":
        return HeadsPair(StoredHeads(stored.time, stored.points, stored.pressure_head.clip(0)), ours.clip(0))
    return HeadsPair(stored, ours)


def steady_stored_pairs(
    flow: Flow, numbers: Mapping[str, Any], series: Sequence[StoredSeries], heads: Sequence[StoredHeads]
) -> StoredPairs:
    """`numbers` are the summary's, by dotted field."""
    return StoredPairs(
        [SeriesPair(each, np.array([numbers.get(each.field)], dtype=float)) for each in series],
        [heads_pair(flow.problem.case, each, StoredNodes(flow, each.points).pressure_heads(flow)) for each in heads],
    )
