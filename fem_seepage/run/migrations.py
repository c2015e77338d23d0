"""The checkpoints of earlier releases, as today's.

Format 1 held one mesh, and the states `start` and `now` on it. Format 2 held the companion's mesh instead, and added
the companion's state, what had been learnt of the error, and perhaps the states at which the checks of safety were at
their worst. Both kept all else as JSON, here called `notes`.
"""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from fem_seepage.flow.adapt.transient import PairedRun, Resolution
from fem_seepage.flow.problem import Problem
from fem_seepage.flow.stepping import format1
from fem_seepage.meshing.mesh import Mesh
from fem_seepage.post.observers.base import Group

Groups = dict[str, Group]
Notes = Mapping[str, Any]

_BEGUN_EARLIER = "The run was begun by release 0.1.0. Run it afresh for an estimate of its error."
_KINDS = [
    ("tolerance", re.escape(_BEGUN_EARLIER)),
    ("resume", "A checkpoint cannot store"),
    ("forced-flux", r"boundary\.(.*)\.rate: this flux"),
    ("dry-pump", r"From time \S+ boundary\.(.*)\.discharge = "),
    ("exit-gradient", "The exit gradient on '(.*)' is unbounded"),
    ("roots", "No roots grow under '(.*)', which"),
    ("roots", "No roots grow"),
    ("reynolds", "The grain Reynolds number"),
    ("travel-time", "A travel time"),
]
"""Those formats kept only the text of a warning. These are the words that they began with, round its subject."""


def migrated(problem: Problem, mesh: Mesh, groups: Groups, notes: Notes) -> Groups:
    if notes["format"] == 1:
        groups, notes = _second_from_first(problem, mesh, groups, notes)
    return _third_from_second(groups, notes)


def _second_from_first(problem: Problem, mesh: Mesh, groups: Groups, notes: Notes) -> tuple[Groups, Notes]:
    step_scale = 0.5**problem.case.mesh.halvings
    integrator = PairedRun(problem, Resolution(mesh, step_scale, paired=False), {}).fine
    first, now = format1.migrated(integrator, groups["start"], groups["now"])
    states = {"start": first._asdict(), "now": now._asdict() | {"sew30": groups["now"]["sew30"]}}
    added = {"resolution": {"step_scale": step_scale, "paired": False}, "last_round": False, "monitor": {}}
    return states | {"counts": {"fine": 0}}, {**notes, **added, "cautions": [_BEGUN_EARLIER]}


def _third_from_second(groups: Groups, notes: Notes) -> Groups:
    # Nothing watched the steps that release 0.1.0 took.
    monitor = {} if _BEGUN_EARLIER in notes["cautions"] else notes["monitor"]
    observers = {"sew30": {"total": groups["now"]["sew30"]}, **_of_monitor(monitor)}
    groups = {name: {key: each for key, each in group.items() if key != "sew30"} for name, group in groups.items()}
    now, worst = groups.pop("now"), [groups.pop(name) for name in sorted(groups) if name.startswith("worst")]
    observers["safety"] = {
        "found": json.dumps({key: monitor.get(key, {}) for key in ("lowest", "holes", "stress")}),
        "from_start": monitor.get("scanned_from_start", False),
        "states": len(worst),
        **{f"state{index}.{key}": each for index, state in enumerate(worst) for key, each in state.items()},
    }
    if notes.get("days", {}).get("last"):
        observers["days"] = {key: np.array(each, dtype=float) for key, each in notes["days"].items()}
    if samples := notes.get("samples"):
        observers["samples"] = {"times": samples["times"], "rows": np.array(samples["rows"], dtype=float)}
    run = {key: notes[key] for key in ("outputs", "last_round", "linear_solves")}
    run |= {key: json.dumps([_with_kind(text) for text in notes[key]]) for key in ("warnings", "cautions")}
    return {
        "run": run,
        "resolution": notes["resolution"],
        "now": now,
        **{f"solver/{name}": group for name, group in groups.items()},
        **{f"observer/{name}": group for name, group in observers.items()},
    }


def _of_monitor(monitor: Notes) -> Groups:
    if not monitor:
        return {}
    peak, time = np.array(monitor["peaks"], dtype=float).reshape(2, -1)
    depth, when = monitor["shallowest"] or (np.inf, 0.0)
    # Release 0.2.0 did not keep the first recession apart.
    recession = {
        "receding": np.array(monitor.get("receding", [False] * len(peak)), dtype=bool),
        "least": np.array(monitor.get("least_outflow", [np.inf] * len(peak)), dtype=float),
        "starting": np.array(monitor.get("starting", [0] * len(peak)), dtype=float),
    }
    return {
        "peaks": {"peak": peak, "time": time, **recession},
        "least_depth": {"depth": depth, "time": when},
        "budget": {"marks": np.array(monitor.get("marks", []), dtype=float)},
    }


def _with_kind(text: str) -> list[str]:
    for kind, start in _KINDS:
        if found := re.match(start, text):
            return [text, kind, "".join(found.groups())]
    return [text, "other", ""]
