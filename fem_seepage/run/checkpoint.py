"""A checkpoint: all that a transient run needs to go on, as named groups of arrays in one .npz file.

An array is the member GROUP.NAME. The member `about` is JSON: the format, the names of the boundaries, and each
group's single numbers and texts. The member `case` is the case, as JSON.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from fem_seepage.case.schema.case import Case
from fem_seepage.case.schema.keys import flatten
from fem_seepage.errors import CaseError
from fem_seepage.flow.problem import Problem
from fem_seepage.meshing.mesh import Mesh
from fem_seepage.output.writers.series import replacing
from fem_seepage.post.observers.base import Group
from fem_seepage.run.migrations import migrated

FORMAT = 3


@dataclass(frozen=True)
class Checkpoint:
    mesh: Mesh
    groups: Mapping[str, Group]
    """`run`, `resolution` and `now`; then `solver/NAME` for the solver's own, and `observer/NAME`."""

    @classmethod
    def copied(cls, mesh: Mesh, groups: Mapping[str, Group]) -> "Checkpoint":
        """It stays as it is while the run goes on."""
        return cls(mesh, {name: {key: _copy(each) for key, each in group.items()} for name, group in groups.items()})

    def under(self, owner: str) -> dict[str, Group]:
        """The groups of the `solver`, or of each `observer`."""
        parts = ((name.partition("/"), group) for name, group in self.groups.items())
        return {name: group for (prefix, _, name), group in parts if prefix == owner}


def _copy(value: Any) -> Any:
    if isinstance(value, str):
        return value
    array = np.array(value)
    return array if array.ndim else array.item()


def encoded(case: Case) -> bytes:
    """For `save_checkpoint`. With years of weather in it, this is worth doing only once."""
    return json.dumps(case.to_json_dict()).encode()


def save_checkpoint(path: Path, case: bytes, checkpoint: Checkpoint) -> None:
    mesh = checkpoint.mesh
    of_mesh = {each.name: getattr(mesh, each.name) for each in fields(mesh) if each.name != "boundaries"}
    arrays: dict[str, Any] = {"case": np.frombuffer(case, dtype=np.uint8)}
    singles: dict[str, Group] = {}
    for name, group in {"mesh": of_mesh, **checkpoint.groups}.items():
        singles[name] = {key: each for key, each in group.items() if not isinstance(each, np.ndarray)}
        arrays |= {f"{name}.{key}": each for key, each in group.items() if key not in singles[name]}
    boundaries = {name: segments.tolist() for name, segments in mesh.boundaries.items()}
    about = {"format": FORMAT, "boundaries": boundaries, "groups": singles}
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, about=np.frombuffer(json.dumps(about).encode(), dtype=np.uint8), **arrays)


def load_checkpoint(path: Path, problem: Problem) -> Checkpoint:
    """In today's format. Refuses one that is damaged, from a later version, or of another case."""
    try:
        with np.load(path, allow_pickle=False) as stored:
            about = json.loads(stored["about"].tobytes())
            if about["format"] > FORMAT:
                raise CaseError(f"{path} is from a later version. Upgrade fem-seepage to go on with it.")
            case = about.get("case") or json.loads(stored["case"].tobytes())
            groups: dict[str, Group] = about.get("groups", {})
            for name in (each for each in stored.files if "." in each):
                (group, key), value = name.split(".", 1), stored[name]
                groups.setdefault(group, {})[key] = value if value.ndim else value.item()
        names = {name: np.array(segments, dtype=np.intp) for name, segments in about["boundaries"].items()}
        mesh = Mesh(**groups.pop("mesh"), boundaries=names)
    except CaseError:
        raise
    except Exception as error:  # a damaged archive can fail in many ways
        raise CaseError(f"{path} is damaged ({error}). Run again without --resume.") from None
    if changed := _changed_keys(case, problem.case):
        changed[0] = re.sub(r"^(time\.initial\.results)\..*", r"what \1 holds", changed[0])
        raise CaseError(
            f"--resume: {changed[0]} has changed since the run in {path.parents[1]}. Restore it, or start afresh."
        )
    return Checkpoint(mesh, groups if about["format"] == FORMAT else migrated(problem, mesh, groups, about))


def _changed_keys(stored: dict[str, Any], case: Case) -> list[str]:
    before, after = flatten(stored), flatten(case.to_json_dict())
    if before != after and not case.python_objects:
        # Through the schema again, so that keys added since it was stored take their defaults.
        before = flatten(Case(**stored).to_json_dict())
    # Release 0.1.0 did not keep a start date that came from a file.
    ignored = {"title"} | ({"time.start"} - set(before))
    changed = (key for key in before | after if before.get(key) != after.get(key))
    return [key for key in changed if key not in ignored and not key.startswith(("project.", "imported."))]
