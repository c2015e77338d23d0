"""Whether each check passes and why not, from the numbers of a summary, and the warnings that go with that."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fem_seepage.errors import Diagnostic, place

Fields = Mapping[str, Any]
TOO_LOW = "the factor is too low"
NO_ANSWER = "the run did not succeed"


def lowest(check: Fields) -> tuple[float | None, list[float], float | None]:
    """A check's factor, its place and its time: in a transient run, the lowest so far."""
    if check.get("worst_time") is None:
        return check["factor"], check["place"], None
    return check["lowest_factor"], check["worst_place"], check["worst_time"]


def is_lifted(readings: Fields) -> bool:
    """Whether the effective stress is negative somewhere, or in a transient run has been."""
    return bool((readings.get("effective_stress", {}).get("least_kpa") or 0) < 0)


def all_pass(readings: Fields) -> bool | None:
    """None if no check has a required factor. A check may fail for more reasons than its factor."""
    given = [check["passes"] for check in readings.get("safety", {}).values() if "passes" in check]
    return all(given) if given else None


def judge(readings: Fields, error: float | None = None, doubts: Sequence[str] = ()) -> None:
    """Set `passes` and `reasons` in each check that has `required`.

    Args:
        error: the run's estimated one. A factor must exceed what is required by that share.
        doubts: reasons for which no check may pass.
    """
    for check in readings.get("safety", {}).values():
        if not (required := check.get("required")):
            continue
        factor, reasons = lowest(check)[0], []
        if factor is not None and factor < required:
            reasons.append(TOO_LOW)
        elif factor is not None and factor < required * (1 + (error or 0)):
            reasons.append(f"its margin is less than the estimated error, {error:.2g}; tighten model.tolerance")
        if (check.get("factor_at_holes") or np.inf) < required:
            reasons.append(f"the factor is {check['factor_at_holes']:.3g} on the verticals that meet a hole")
        if is_lifted(readings):
            reasons.append("the effective stress is negative in the section")
        check["reasons"] = [*reasons, *doubts]
        check["passes"] = not check["reasons"]


def near(point: Sequence[float]) -> str:
    """A place, to no more digits than a drawing has. Survey coordinates keep their metres."""
    return place(round(value, 1) if abs(value) >= 1000 else float(f"{round(value, 4):.4g}") for value in point)


def _at(time: float | None) -> str:
    return "" if time is None else f" at time {time:g}"


def safety_warnings(readings: Fields) -> list[str]:
    """The gravest first."""
    stress, found = readings.get("effective_stress", {}), list[str]()
    if is_lifted(readings):
        found.append(Diagnostic(_lifted(stress), "effective-stress"))
    for name, check in readings.get("safety", {}).items():
        factor, where, time = lowest(check)
        if check.get("reasons"):
            value = (
                "there is no factor" if factor is None else f"the factor is {factor:.4g}{_at(time)} at {near(where)}"
            )
            why = "" if TOO_LOW in check["reasons"] else f" It does not pass: {'; '.join(check['reasons'])}."
            text = f"safety.{name}: {value}, and {check['required']:g} is required.{why}"
            found.append(Diagnostic(text, "safety", name))
        if holes := at_holes(check):
            found.append(Diagnostic(f"safety.{name}: {holes}", "holes", name))
    if (
        stress.get("corner_kpa")
        and not is_lifted(readings)
        and any(check.get("passes") for check in readings.get("safety", {}).values())
    ):
        found.append(Diagnostic(at_corner(stress), "quick-corner"))
    return found


def _lifted(stress: Fields) -> str:
    value = f"{stress['least_psf']:.4g} psf" if "least_psf" in stress else f"{stress['least_kpa']:.3g} kPa"
    text = (
        f"The effective stress is negative: {value} at {near(stress['place'])}{_at(stress.get('time'))}. "
        "The water there outweighs all that lies on it, so the ground heaves or boils."
    )
    if (name := stress.get("under")) is not None:
        ground, first = (f"'{name}'", "") if name else ("an edge with no name", "name that edge and ")
        text += (
            f" No water can stand on {ground} above it, and nothing is taken to rest there. If a floor or a structure "
            f'does, {first}give its weight in a [safety.NAME] table with kind = "uplift" and floor.'
        )
    return text


def at_holes(check: Fields) -> str:
    """What was found on the verticals that meet a hole or a buried drain. Empty if there are none."""
    found = []
    if factor := check.get("factor_at_holes"):
        found.append(f"On the verticals that meet a hole, which the factor leaves out, it is {factor:.3g}.")
    if gradient := check.get("gradient_into_holes"):
        found.append(f"The mean gradient up into {check['holes']} reaches {gradient:.3g}, which needs a filter.")
    return " ".join(found)


def at_corner(stress: Fields) -> str:
    return (
        f"Close to a corner, at {near(stress['corner_place'])}, the gradient has no bound and a little soil is quick "
        f"({stress['corner_kpa']:.2g} kPa). No verdict counts that: protect the corner with a filter."
    )
