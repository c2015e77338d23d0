"""The flow across a line, and the path of the water from a point."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, TypedDict

import numpy as np

from fem_seepage.arrays import Floats, cross
from fem_seepage.errors import Diagnostic
from fem_seepage.post.declarations import XZ, Kind, Point, Quantity
from fem_seepage.post.results import Results
from fem_seepage.post.sampling import line_between


class TransectReadings(TypedDict):
    flow: Annotated[float | None, Quantity("flow, left to right", Kind.FLOW)]


class PathReadings(TypedDict):
    travel_time: Annotated[float | None, Quantity("travel time", Kind.TIME)]
    length: Annotated[float, Quantity("length", Kind.LENGTH)]
    end: Annotated[Point, Quantity("end", Kind.LENGTH, XZ)]
    outlet: str | None


def transect_readings(results: Results, warnings: list[str]) -> dict[str, Any]:
    lines = results.flow.problem.case.transects
    found = {name: TransectReadings(flow=flow_across(results, line)) for name, line in lines.items()}
    return {"transects": found} if found else {}


def path_readings(results: Results, warnings: list[str]) -> dict[str, Any]:
    lines = {name: results.tracer.through(np.array(point)) for name, point in results.flow.problem.case.paths.items()}
    if any(line.travel_time is None and line.outlet for line in lines.values()):
        text = "A travel time needs the porosity of each soil on its path. Add porosity to them."
        warnings.append(Diagnostic(text, "travel-time"))
    found = {
        name: PathReadings(
            travel_time=line.travel_time, length=line.length, end=line.points[-1].tolist(), outlet=line.outlet
        )
        for name, line in lines.items()
    }
    return {"paths": found} if found else {}


def flow_across(results: Results, line: Sequence[Sequence[float]] | Floats) -> float | None:
    """From the line's left to its right, looking along it. None if it misses the soil."""
    flow, total, touched = results.flow, 0.0, False
    for start, end in pairwise((float(x), float(z)) for x, z in line):
        if start == end or not len((pieces := line_between(flow, start, end)).triangles):
            continue
        touched = True
        if flow.conservative:
            values = flow.space.sample(results.stream, pieces.triangles, pieces.points)[0]
            total += float(values[::2].sum() - values[1::2].sum())
        else:
            nodes, weights, _, _ = flow.space.line_rule
            steps = pieces.points[1::2] - pieces.points[::2]
            points = (pieces.points[::2, None] + nodes[:, None] * steps[:, None]).reshape(-1, 2)
            flux = flow.flux_at(pieces.triangles[::2].repeat(len(nodes)), points) * flow.problem.breadth(points[:, :1])
            total += float(cross(weights @ flux.reshape(len(steps), -1, 2), steps).sum())
    return total if touched else None
