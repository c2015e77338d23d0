"""One run of a calibration: to the case's tolerance, or on the mesh that such a run ended with."""

import base64
import io
import zlib
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from fem_seepage.case.schema.case import Case
from fem_seepage.errors import CaseError, ConvergenceError
from fem_seepage.flow.adapt.loop import solve_steady
from fem_seepage.flow.adapt.transient import Resolution
from fem_seepage.flow.problem import Problem
from fem_seepage.flow.state import Guess
from fem_seepage.meshing import section_of
from fem_seepage.meshing.mesh import Mesh
from fem_seepage.post.observations import Pairs, measurements_of, steady_pairs
from fem_seepage.post.quantities import numbers
from fem_seepage.post.results import Results
from fem_seepage.post.safety import refinement_goals
from fem_seepage.post.summary import summarise
from fem_seepage.run import Run
from fem_seepage.run.observers import observed_pairs
from fem_seepage.run.parent import with_parent_solved
from fem_seepage.studies.batch.task import Outcome, Task

Arrays = dict[str, Any]


@dataclass(frozen=True)
class Member(Task):
    """Its outcome has `simulated`, a value or None for each reading, or else `refused` if the case was.

    A run that chose its own mesh adds that as `resolution`, with its `warnings`, `error_estimate`, `history` of the
    observed fields, and `work`: its nodes times its linear solves. A transient one that had a companion, with twice its
    spacing and steps, adds that as `coarser`.
    """

    resolution: str | None = None
    """The `resolution` of an earlier outcome, to keep to."""

    def question(self) -> list[Any]:
        return ["calibration", self.resolution]

    def answer(self, case: Case) -> Outcome:
        try:
            problem, fixed = Problem(case, section_of(case)), _unpacked(self.resolution)
            pairs, summary, used = (_transient if case.time else _steady)(problem, fixed)
        except CaseError as error:
            return {"status": str(error), "refused": True}
        simulated = [None if np.isnan(value) else value for each in pairs.values() for value in each.simulated.tolist()]
        if self.resolution:
            return {"simulated": simulated}
        coarser = used.pop("coarser", None)
        rows = [numbers(entry) for entry in summary.get("history", ())]
        warnings = zip(summary["warnings"], summary["warning_kinds"], strict=True)
        return {
            "simulated": simulated,
            "resolution": _packed(used),
            "coarser": _packed(coarser) if coarser else None,
            "warnings": [text for text, each in warnings if each["kind"] != "observations"],
            "error_estimate": summary["error_estimate"],
            "work": summary["mesh"]["nodes"] * summary["solver"]["linear_solves"],
            "history": {key: [row.get(key) for row in rows] for key in ("time", *(e.field for e in pairs.values()))},
        }


def _transient(problem: Problem, fixed: dict[str, Arrays]) -> tuple[dict[str, Pairs], Any, dict[str, Arrays]]:
    given = Resolution(_mesh(fixed), fixed["steps"]["scale"], paired=False) if fixed else None
    run = Run(with_parent_solved(problem), None, False, given)
    run.go(lambda share: None)
    if run.failure:
        raise ConvergenceError(run.failure)
    used = _mesh_arrays(run.results.flow.mesh) | {"steps": {"scale": run.paired.resolution.step_scale}}
    if (own := run.paired.resolution).paired:
        used["coarser"] = _mesh_arrays(own.mesh) | {"steps": {"scale": 2 * own.step_scale}}
    return observed_pairs(run.observers), run.summary(), used


def _steady(problem: Problem, fixed: dict[str, Arrays]) -> tuple[dict[str, Pairs], Any, dict[str, Arrays]]:
    given = (_mesh(fixed), Guess(**fixed["guess"])) if fixed else None
    answer = solve_steady(problem, lambda text: None, refinement_goals if problem.case.safety else None, given)
    if answer.shortfall:
        raise ConvergenceError(answer.shortfall)
    flow = answer.assessment.flow
    summary = summarise(answer, Results(flow, answer.assessment.stream))
    used = _mesh_arrays(flow.mesh) | {"guess": vars(flow.as_guess([]))}
    return steady_pairs(problem.case, measurements_of(problem), summary), summary, used


def _mesh_arrays(mesh: Mesh) -> dict[str, Arrays]:
    arrays = {each.name: getattr(mesh, each.name) for each in fields(mesh) if each.name != "boundaries"}
    return {"mesh": arrays, "boundaries": mesh.boundaries}


def _mesh(groups: dict[str, Arrays]) -> Mesh:
    return Mesh(**groups["mesh"], boundaries=groups.get("boundaries", {}))


def _packed(groups: dict[str, Arrays]) -> str:
    """Named groups of arrays as text, which the store can hold. The same arrays always give the same text."""
    buffer = io.BytesIO()
    names = [[group, name] for group, arrays in groups.items() for name in arrays]
    for array in (np.array(names), *(groups[group][name] for group, name in names)):
        np.save(buffer, array, allow_pickle=False)
    return base64.b64encode(zlib.compress(buffer.getvalue(), 1)).decode()


def _unpacked(text: str | None) -> dict[str, Arrays]:
    groups: dict[str, Arrays] = {}
    if text:
        buffer = io.BytesIO(zlib.decompress(base64.b64decode(text)))
        for group, name in np.load(buffer).tolist():
            array = np.load(buffer)
            groups.setdefault(group, {})[name] = array if array.ndim else array.item()
    return groups
