"""The summary's `safety` and `effective_stress` at one time, before any verdict."""

from typing import Annotated, Any, NotRequired, TypedDict

from fem_seepage.case.schema.safety import Uplift
from fem_seepage.flow.state import Flow
from fem_seepage.post.declarations import XZ, Kind, Point, Quantity
from fem_seepage.post.pressure_units import pressure_units
from fem_seepage.post.safety.checks import checks_on
from fem_seepage.post.safety.cover import WaterState
from fem_seepage.post.safety.effective_stress import Scan, is_judged, is_scanned, scan_on
from fem_seepage.post.safety.notes import notes_on_check, notes_on_scan


class CheckState(TypedDict):
    """`verdicts.judge` adds `passes` and `reasons`."""

    kind: str
    gradient: Annotated[float, Quantity("gradient")]
    critical_gradient: Annotated[float, Quantity("critical gradient")]
    factor: Annotated[float | None, Quantity("factor")]
    place: Annotated[Point, Quantity("place", Kind.LENGTH, XZ)]
    total_stress_factor: NotRequired[Annotated[float | None, Quantity("factor on total stress")]]
    required: NotRequired[Annotated[float, Quantity("required")]]
    passes: NotRequired[bool]
    reasons: NotRequired[list[str]]
    notes: list[str]
    factor_at_holes: NotRequired[Annotated[float | None, Quantity("factor at holes")]]
    gradient_into_holes: NotRequired[Annotated[float, Quantity("gradient into holes")]]
    holes: NotRequired[str]


class StressState(TypedDict):
    least_kpa: Annotated[float | None, Quantity("least effective stress", "kPa")]
    least_psf: NotRequired[Annotated[float | None, Quantity("least effective stress", "psf")]]
    place: Annotated[Point | None, Quantity("place", Kind.LENGTH, XZ)]
    under: NotRequired[str]
    corner_kpa: Annotated[float | None, Quantity("effective stress at a corner", "kPa")]
    corner_place: Annotated[Point | None, Quantity("place of that corner", Kind.LENGTH, XZ)]
    notes: list[str]


def safety_readings(flow: Flow) -> dict[str, Any]:
    """Whichever of the two the case has."""
    if not is_judged(flow.problem.case):
        return {}
    state, case, found = WaterState.of(flow), flow.problem.case, dict[str, Any]()
    if case.safety:
        found["safety"] = {name: _of_check(flow, name, state) for name in case.safety}
    if is_scanned(case):
        found["effective_stress"] = stress_readings(scan_on(flow), state) | {"notes": list(notes_on_scan(flow))}
    return found


def _of_check(flow: Flow, name: str, state: WaterState) -> dict[str, Any]:
    check = checks_on(flow)[name]
    worst, table = check.worst(state), check.table
    found: dict[str, Any] = {
        "kind": table.kind,
        "gradient": worst.gradient,
        "critical_gradient": worst.critical_gradient,
        "factor": worst.factor,
        "place": worst.place.tolist(),
    }
    if isinstance(table, Uplift):
        found["total_stress_factor"] = worst.total_stress_factor
    if check.at_holes.any():
        found["factor_at_holes"] = worst.factor_at_holes
    if above := check.under_drains.any() and check.columns.overburden:
        found["gradient_into_holes"] = worst.gradient_into_holes
        found["holes"] = check.cover.listed(above.first_facet[check.under_drains])
    if table.required:
        found["required"] = table.required
    return found | {"notes": list(notes_on_check(flow, name))}


def stress_readings(scan: Scan, state: WaterState) -> dict[str, Any]:
    (least, corner), above = scan.least(state), scan.overburden
    units, facet = pressure_units(scan.cover.problem.case).pressures, int(above.facet[least.index])
    bare = {"under": scan.cover.name_of(facet)} if least.kpa < 0 and above.bare[least.index] else {}
    return bare | {
        **{f"least_{each.suffix}": least.kpa * each.factor / units[0].factor for each in units},
        "place": least.place.tolist(),
        "corner_kpa": corner and corner.kpa,
        "corner_place": corner and corner.place.tolist(),
    }
