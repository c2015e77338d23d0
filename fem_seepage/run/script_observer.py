"""A script's own observer, and what makes it one of the run's."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from fem_seepage.case.schema.case import Case
from fem_seepage.errors import CaseError, Diagnostic
from fem_seepage.post.observers.base import Block, BlockObserver, Ending, Group, Moment, Start
from fem_seepage.run.step_view import SolutionOf, Step

_NAME = re.compile(r"[\w-]+")
"""It is a part of a dotted field."""


class Observer:
    """Subclass this to follow every step of a transient run, and pass an instance to `solve`. Every method is optional.

    Attributes:
        name: its fields are under `observers.NAME` in the summary and the history. By default, that of its class.
        times: on which steps must end, besides the outputs.
        state: all that it learns from the steps. It is emptied before `begin`, and a checkpoint keeps it. It may hold
            numbers, text, None, numpy arrays, and lists and dictionaries of those.
    """

    name: str = ""
    times: Sequence[float] = ()
    state: dict[str, Any]

    def begin(self) -> None:
        """Set up `state`. It is called again whenever the run starts afresh on another mesh."""

    def step(self, step: Step) -> None:
        """Called for time 0, and then for the end of each accepted step."""

    def readings(self) -> Mapping[str, float | None]:
        """Its numbers for the history. Called at each output, after `step`, and must always give the same names."""
        return {}

    def summary(self) -> Mapping[str, Any]:
        """Further fields for the summary, beside its last readings. Called when the run has ended."""
        return {}

    def warnings(self) -> Iterable[str]:
        """For the summary. Called when the run has ended."""
        return ()


def adapted(observers: Iterable[Observer], case: Case, solution_of: SolutionOf) -> list[BlockObserver]:
    """Refuses what would fail later."""
    if not isinstance(observers, Iterable):
        raise CaseError("observers: must be a list, such as observers=[MyObserver()].")
    found: dict[str, BlockObserver] = {}
    for each in observers:
        if not isinstance(each, Observer):
            raise CaseError(f"observers: {each!r} is not an instance of a subclass of fem_seepage.Observer.")
        if not case.time:
            raise CaseError("observers: they follow a transient run. Add a [time] table to the case.")
        name = each.name or type(each).__name__
        if not (isinstance(name, str) and _NAME.fullmatch(name)):
            raise CaseError(f"observers: the name {name!r} must be made of letters, digits, _ and -.")
        if name in found:
            raise CaseError(f"observers: two are named '{name}'. Give each a name of its own.")
        found[name] = _Adapter(each, name, case.time.end, solution_of)
    return list(found.values())


class _Adapter(BlockObserver):
    def __init__(self, observer: Observer, name: str, end: float, solution_of: SolutionOf) -> None:
        self._observer, self._own_name, self._solution_of = observer, name, solution_of
        self.name, self._time = f"observer '{name}'", 0.0
        with self._blamed("times"):
            self.stops = [float(time) for time in observer.times]
            if outside := [time for time in self.stops if not 0 <= time <= end * (1 + 1e-9)]:
                raise CaseError(f"{outside[0]:g} is not between 0 and the end of the run, {end:g}.")

    @contextmanager
    def _blamed(self, member: str) -> Iterator[None]:
        """So that no fault of the observer passes for one of the solver or of the disk."""
        try:
            yield
        except Exception as error:
            cause = str(error) if isinstance(error, CaseError) else f"{type(error).__name__}: {error}"
            when = f" at time {self._time:g}" if member.endswith("()") else ""
            raise CaseError(f"The {self.name}, in {member}{when}: {cause}") from error

    def begin(self, start: Start) -> None:
        self._like, self._time, self._missed = start.flow, start.now.time, 0.0
        self._fields: list[str] | None = None
        with self._blamed("begin()"):
            self._observer.state = {}
            self._observer.begin()

    def see(self, block: Block) -> None:
        with self._blamed("step()"):
            for index in range(len(block)):
                step = Step(block, index, self._like, self._solution_of)
                self._time = step.time
                self._observer.step(step)
                step._open = step._own_flow = None

    def saved(self) -> Group:
        arrays: Group = {}
        with self._blamed("state"):
            state = json.dumps(_packed(self._observer.state, arrays))
        return {"state": state, "fields": json.dumps(self._fields), **arrays}

    def restore(self, saved: Group) -> None:
        self._observer.state, self._fields = _unpacked(json.loads(saved["state"]), saved), json.loads(saved["fields"])
        self._missed = 0.0 if self._observer.state else self._time

    def add_to_entry(self, entry: dict[str, Any], moment: Moment) -> None:
        if not moment.reported:
            return
        with self._blamed("readings()"):
            readings = _as_fields(self._observer.readings())
            for key, value in readings.items():
                if not (value is None or isinstance(value, int | float)):
                    raise CaseError(f"'{key}' must be a number or None. summary() can give lists and text.")
            self._fields = list(readings) if self._fields is None else self._fields
            if changed := set(readings) ^ set(self._fields):
                raise CaseError(f"'{min(changed)}' must be given at every output. Give None where it has no value.")
        entry.setdefault("observers", {})[self._own_name] = readings

    def add_to_summary(self, summary: dict[str, Any], ending: Ending) -> None:
        with self._blamed("summary()"):
            summary["observers"][self._own_name] |= _as_fields(self._observer.summary())
        with self._blamed("warnings()"):
            given = self._observer.warnings()
            texts = [given] if isinstance(given, str) else [str(each) for each in given]
        ending.warnings.extend(Diagnostic(text, "observer", self._own_name) for text in texts)
        if self._missed:
            text = f"The {self.name} had no state to restore, so it knows no step before time {self._missed:g}."
            ending.warnings.append(Diagnostic(text, "resume", self._own_name))


def _as_fields(given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise CaseError(f"it must return a dictionary, not {type(given).__name__}.")
    return {_key(key): _as_field(value) for key, value in given.items()}


def _as_field(value: Any) -> Any:
    """As `summary.json` can hold it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return _as_fields(value)
    if isinstance(value, list | tuple):
        return [_as_field(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else _single(value)


def _key(key: Any) -> str:
    if not isinstance(key, str):
        raise CaseError(f"the key {key!r} must be text.")
    return key


def _single(value: Any) -> Any:
    if not (value is None or isinstance(value, str | int | float)):
        raise CaseError(
            f"it holds a {type(value).__name__}. Use numbers, text, arrays, and plain lists and dictionaries."
        )
    return value


def _packed(value: Any, arrays: Group) -> Any:
    """For JSON, in which an object says what it stands for. Arrays are put in `arrays`."""
    if isinstance(value, np.ndarray) and value.ndim and not value.dtype.hasobject:
        arrays[name := f"array{len(arrays)}"] = value
        return {"array": name}
    if type(value) is dict:
        return {"dict": [[_packed(key, arrays), _packed(each, arrays)] for key, each in value.items()]}
    if type(value) is tuple:
        return {"tuple": _packed(list(value), arrays)}
    if type(value) is list:
        return [_packed(each, arrays) for each in value]
    return _single(value.item() if isinstance(value, np.generic | np.ndarray) and not value.ndim else value)


def _unpacked(value: Any, arrays: Group) -> Any:
    match value:
        case {"array": name}:
            return arrays[name]
        case {"dict": items}:
            return dict(_unpacked(items, arrays))
        case {"tuple": items}:
            return tuple(_unpacked(items, arrays))
        case list():
            return [_unpacked(each, arrays) for each in value]
    return value
