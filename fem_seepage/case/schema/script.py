"""A script's own boundary or source: what its members depend on, and their values, checked."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

from fem_seepage.arrays import Floats, Mask
from fem_seepage.case.schema.base import Table
from fem_seepage.case.schema.functions import refuse_description
from fem_seepage.case.schema.series import current_calendar
from fem_seepage.case.timeseries import Series, TimeFunction
from fem_seepage.errors import CaseError, suggest

PLACE_AND_TIME = ("x", "z", "time")
HEADS = ("head", "pressure_head")
_GOLDEN = (5**0.5 - 1) / 2


def is_instance(value: object, base: type, members: str) -> bool:
    """Whether a script derived the value from `base`. Anything else that cannot be a table is refused."""
    refuse_description(value)
    if isinstance(value, type):
        raise ValueError(f"is a class. Give an instance of it: {value.__name__}(...)")
    if isinstance(value, base):
        return True
    if callable(value) or not isinstance(value, Mapping | Table | str | float | int | list):
        raise ValueError(f"expected a table, or an object derived from fem_seepage.{base.__name__} with {members}")
    return False


class Script:
    """`allowed` gives the members that the user's object may have, and the arguments that each may take."""

    def __init__(self, given: object, allowed: Mapping[str, tuple[str, ...]]) -> None:
        self.given = given
        self.arguments = {
            member: self._arguments_of(member, names)
            for member, names in allowed.items()
            if getattr(given, member, None) is not None
        }
        """For each member that it has, those that it takes."""
        self._end = current_calendar().end or 0.0
        self._samples: TimeFunction | None = None

    def __eq__(self, other: object) -> bool:
        # A dataclass that holds arrays cannot be compared.
        try:
            return isinstance(other, Script) and bool(self.given is other.given or self.given == other.given)
        except ValueError:
            return False

    def __hash__(self) -> int:
        return hash(type(self.given))

    def _arguments_of(self, member: str, allowed: tuple[str, ...]) -> tuple[str, ...]:
        value, called = getattr(self.given, member), f"{type(self.given).__name__}.{member}"
        if not callable(value):
            if not isinstance(value, int | float | np.number | np.bool_):
                raise ValueError(f"{called} is {value!r}. It must be a method, or a number in the case's units")
            return ()
        try:
            parameters = inspect.signature(value).parameters.values()
        except (TypeError, ValueError):
            raise ValueError(f"{called} does not name its arguments. Call it from a method that does") from None
        for each in parameters:
            named = each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
            if not named or (each.name not in allowed and each.default is each.empty):
                raise ValueError(
                    f"{called} takes '{each.name}', which it cannot be given. {suggest(each.name, allowed)}"
                )
        return tuple(each.name for each in parameters if each.name in allowed)

    def takes(self, *names: str) -> bool:
        """Whether any member takes any of these arguments."""
        return any(name in taken for taken in self.arguments.values() for name in names)

    @property
    def series(self) -> dict[str, Series]:
        """`time` always changes. Once the object has been surveyed, `values` jumps and bends where its members do."""
        if not self.takes("time"):
            return {}
        span = np.array([0.0, self._end])
        clock = {"time": Series(span, span, stepped=False)}
        return clock if self._samples is None else clock | {"values": self._samples}

    def moment(self, time: float) -> float:
        """At which the members are read for a step that ends at `time`."""
        return time if self._samples is None else self._samples.moment(time)

    def survey(self, key: str, at: Mapping[str, Floats]) -> None:
        """Follow the members through the run, at these samples of their arguments, so that no step passes a pulse."""
        timed = [member for member, taken in self.arguments.items() if "time" in taken]
        if not timed:
            return
        # Unequal, so that a gain at one place does not hide a loss at another.
        weights = 1 + np.arange(len(at["z"])) * _GOLDEN % 1
        times = np.linspace(0, self._end, 17).tolist()
        sizes = {each: max(np.abs(self.call(key, each, time, at)).max() for time in times) or 1.0 for each in timed}

        def total(time: float) -> float:
            return float(sum(weights @ self.call(key, each, time, at) / size for each, size in sizes.items()))

        try:
            self._samples = TimeFunction(total, self._end)
        except CaseError as error:
            cause = error.__cause__
            raise cause if isinstance(cause, CaseError) else error from (cause and cause.__cause__)

    def call(self, key: str, member: str, time: float, at: Mapping[str, Floats], far: Mask | bool = False) -> Floats:
        """A member's values `at` flat arrays of its arguments. Messages call the object `key`.

        It may overflow at those that are `far` from any likely head.
        """
        value, taken, size = getattr(self.given, member), self.arguments[member], len(next(iter(at.values())))
        called = f"{key}: {type(self.given).__name__}.{member}"
        try:
            # Copies, so that a method that works in place cannot move the mesh.
            arguments: dict[str, Any] = {name: time if name == "time" else at[name].copy() for name in taken}
            with np.errstate(all="ignore"):
                if (result := value(**arguments) if callable(value) else value) is None:
                    raise TypeError("it returned None")
            values = np.broadcast_to(np.asarray(result, dtype=float), (size,))
        except Exception as error:  # a user's method can fail in any way
            raise CaseError(
                f"{called} failed{f' at time {time:g}' * ('time' in taken)}: {type(error).__name__}: {error}. It gets "
                "arrays, and must return one number for each entry. Use numpy.where in place of if."
            ) from error
        if (
            not np.isfinite(values).all()
            and (wrong := np.flatnonzero(np.isnan(values) | (np.isinf(values) & ~np.asarray(far)))).size
        ):
            index = wrong[np.argmin(np.broadcast_to(far, (size,))[wrong])]
            where = ", ".join(f"{name} = {time if name == 'time' else at[name][index]:g}" for name in taken)
            raise CaseError(
                f"{called} gives {values[index]:g}{f' at {where}' * bool(where)}. It must be finite"
                f"{' for any head that the solver may try' * bool({*HEADS, 'level'} & set(taken))}."
            )
        return values
