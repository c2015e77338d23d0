"""What is read from one state of the flow. Each module declares a group of the summary's fields, and takes them."""

from collections.abc import Callable
from typing import Any

from fem_seepage.post.readings.boundaries import boundary_readings
from fem_seepage.post.readings.drainage import drainage_readings
from fem_seepage.post.readings.flows import interior_readings, total_readings
from fem_seepage.post.readings.forced_flux import warn_of_forced_flux
from fem_seepage.post.readings.lines import path_readings, transect_readings
from fem_seepage.post.readings.probes import probe_readings
from fem_seepage.post.readings.reynolds import reynolds_readings
from fem_seepage.post.results import Results
from fem_seepage.post.safety import safety_readings

Group = Callable[[Results, list[str]], Any]
"""Gives its part of the summary, which is empty where the case has no such fields, and adds to the warnings."""

_GROUPS: tuple[Group, ...] = (
    total_readings,
    boundary_readings,
    probe_readings,
    warn_of_forced_flux,
    drainage_readings,
    lambda results, _: safety_readings(results.flow),
    reynolds_readings,
    interior_readings,
    transect_readings,
    path_readings,
)


def readings(results: Results, warnings: list[str]) -> dict[str, Any]:
    """The part of the summary that describes one state of the flow. What needs saying is added to `warnings`."""
    state: dict[str, Any] = {}
    for take in _GROUPS:
        state |= take(results, warnings)
    return state


def readings_at(time: float, results: Results) -> dict[str, Any]:
    """Of any moment of a transient run, without the totals so far."""
    state: dict[str, Any] = {"time": time, **readings(results, [])}
    for boundary in state["boundaries"].values():
        if "runoff" in boundary:  # which in a transient run means a total
            boundary["runoff_rate"] = boundary.pop("runoff")
    return state
