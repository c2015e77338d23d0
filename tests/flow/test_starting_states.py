"""Runs that start from a water content, or from a profile by depth."""

import numpy as np
import pytest
from scipy.special import erf

from fem_seepage import Case, CaseError, solve
from fem_seepage.flow.adapt.first_mesh import first_mesh
from fem_seepage.flow.adapt.transient import PairedRun, first_resolution
from fem_seepage.flow.problem import Problem
from fem_seepage.meshing import section_of

COLUMN = {"kind": "column", "depth": 1}
LAYERS = [{"class": "sand", "thickness": 0.3}, {"class": "clay loam"}]
SLOPE = {"kind": "polygons", "regions": {"fill": [[0, 0], [6, 0], [6, 3], [3, 3], [3, 2], [0, 1]]}}


def case_from(initial, geometry=COLUMN, soil=({"class": "loam"},), model="richards", end=0.01, **more):
    time = {"end": end, "outputs": [0], "initial": initial}
    return Case(geometry=geometry, soil=list(soil), model={"kind": model}, time=time, **more)


def start_of(case):
    """The nodes, their pressure heads, and all the water that they hold."""
    problem = Problem(case, section_of(case))
    state, flow = PairedRun(problem, first_resolution(problem), {}).start()
    return flow.mesh.points, state.pressure, state.water[0].sum()


def test_a_water_content_gives_the_suction_of_van_genuchtens_curve():
    saturation = (0.25 - 0.078) / (0.43 - 0.078)
    suction = (saturation ** (-1 / (1 - 1 / 1.56)) - 1) ** (1 / 1.56) / 3.6
    _, pressure, water = start_of(case_from({"water_content": "25 %"}))
    assert pressure == pytest.approx(-suction, rel=1e-4)
    assert water == pytest.approx(0.25, rel=1e-9)


@pytest.mark.parametrize(
    ("soil", "profile", "stored"),
    [
        (LAYERS, 0.3, 0.3),
        (LAYERS, [[0, 0.1], ["30 cm", 0.2], ["30 cm", 0.35], [1, 0.41]], 0.3 * 0.15 + 0.7 * 0.38),
        (LAYERS, [[0.613, 0.2], [0.613, 0.4], [0.618, 0.4], [0.618, 0.2]], 0.201),
        ([{"class": "loam", "hysteresis": {"start": "wetting", "entrapped_air": 0.03}}], [[0, 0.2], [1, 0.4]], 0.3),
    ],
)
def test_a_column_starts_with_the_water_that_was_given(soil, profile, stored):
    assert start_of(case_from({"water_content": profile}, soil=soil))[2] == pytest.approx(stored, rel=1e-6)


def test_depth_is_below_sloping_and_stepped_ground():
    points, pressure, _ = start_of(case_from({"pressure_head": [[0, "-19.62 kPa"], [4, 2]]}, SLOPE))
    x, z = points[points[:, 0] != 3].T
    assert pressure[points[:, 0] != 3] == pytest.approx(np.where(x < 3, 1 + x / 3, 3) - z - 2, abs=0.02)
    wet_top = {"water_content": [[0.25, 0.4], [0.25, 0.15]]}
    assert start_of(case_from(wet_top, SLOPE))[2] == pytest.approx(13.5 * 0.15 + 6 * 0.25 * 0.25, rel=3e-3)


@pytest.mark.parametrize("model", ["richards", "free-surface", "saturated"])
def test_a_hydrostatic_profile_in_a_ditched_field_is_water_at_rest(model):
    field = {"kind": "ditch", "spacing": 10, "depth": 2, "ditch_depth": 1, "bottom_width": 0.5, "side_slope": 1}
    soil = [{"class": "loam", "drainable_porosity": 0.1, "specific_storage": 1e-4}]
    points, pressure, _ = start_of(case_from({"pressure_head": [[0, -0.5], [2, 1.5]]}, field, soil, model))
    wet = (points[:, 1] <= 1.5) | (model != "free-surface")
    assert (pressure + points[:, 1])[wet] == pytest.approx(1.5, abs=1e-9)


def test_a_thin_wet_layer_spreads_as_the_exact_solution_does():
    """In Gardner's soil the water content obeys the linear equation of advection and diffusion."""
    soil = {"k": 0.1, "retention": {"kind": "gardner", "alpha": 5, "theta_r": 0.05, "theta_s": 0.45}}
    layer = {"water_content": [[1.4, 0.1], [1.4, 0.4], [1.45, 0.4], [1.45, 0.1]]}
    depths, end, speed = np.array([1.3, 1.43, 1.5, 1.6]), 0.1, 0.1 / 0.4
    probes = {str(depth): [0.5, 3 - depth] for depth in depths}
    summary = solve(case_from(layer, {"kind": "column", "depth": 3}, [soil], end=end, probes=probes)).summary
    top, bottom = (erf((depths - speed * end - edge) / np.sqrt(4 * speed / 5 * end)) for edge in (1.4, 1.45))
    found = [each["water_content"] for each in summary["probes"].values()]
    assert found == pytest.approx(0.1 + 0.15 * (top - bottom), abs=0.002)


@pytest.mark.parametrize(("content", "pressure"), [(0.045, (-100, -1)), (0.43, (0, 0))])
def test_the_ends_of_the_curve_can_be_given(content, pressure):
    _, found, water = start_of(case_from({"water_content": content}, soil=[{"class": "sand"}]))
    assert pressure[0] <= found.min() <= found.max() <= pressure[1]
    assert water == pytest.approx(content, abs=1e-4)


@pytest.mark.parametrize(
    ("initial", "words"),
    [
        ({"water_content": 25}, 'write "25 %"'),
        ({"water_content": 0.42}, "'clay loam' holds 0.41 when saturated"),
        ({"water_content": 0.06}, "'clay loam' holds 0.1.* when oven-dry"),
        ({"pressure_head": [[0, -1], [-1, 0]]}, "measured down from the ground"),
        ({"pressure_head": [[1, -1], [0, 0]]}, "0 follows 1"),
        ({"pressure_head": [[1, -1], [1, 0], [1, 2]]}, "three times"),
        ({"pressure_head": [1, 2]}, "depth, value"),
        ({"pressure_head": -1, "water_content": 0.2}, "together"),
    ],
)
def test_a_state_that_cannot_be_is_refused_before_the_run(initial, words):
    with pytest.raises(CaseError, match=f"time.initial.*{words}"):
        case = case_from(initial, soil=LAYERS)
        first_mesh(Problem(case, section_of(case)))


def test_water_content_needs_a_retention_curve():
    with pytest.raises(CaseError, match=r"water_content.*needs model"):
        case_from({"water_content": 0.2}, soil=[{"k": 1, "drainable_porosity": 0.1}], model="free-surface")


def test_a_profile_is_stored_and_changed_like_any_value():
    case = case_from({"pressure_head": [["10 cm", "-50 cm"], [1, 0]]})
    assert case.to_dict()["time"]["initial"] == {"pressure_head": [[0.1, -0.5], [1, 0]]}
    assert Case(**case.to_dict()) == case
    assert case.replace({"time.initial.pressure_head.0.1": -2}).time.initial.pressure_head == ((0.1, -2), (1, 0))


@pytest.mark.parametrize(
    ("key", "text", "more", "pairs"),
    [
        ("water_content", "Depth (cm);VWC (%)\n10;21,5\n50;30\n", {}, [[0.1, 0.215], [0.5, 0.3]]),
        (
            "water_content",
            "top (cm),bottom (cm),theta\n20,50,0.3\n0,20,0.2\n",
            {},
            [[0, 0.2], [0.2, 0.2], [0.2, 0.3], [0.5, 0.3]],
        ),
        (
            "water_content",
            "depth,May,June\n1,20,25\n2,30,35\n",
            {"column": "June", "unit": "%", "depth_unit": "ft"},
            [[0.3048, 0.25], [0.6096, 0.35]],
        ),
        (
            "pressure_head",
            "depth [m],h [cm]\n-1,20\n-0.5,-30\n-0.5,-80\n0,-100\n",
            {},
            [[0, -1], [0.5, -0.8], [0.5, -0.3], [1, 0.2]],
        ),
        ("pressure_head", "depth (m),suction (kPa)\n0,9.81\n1,0\n", {}, [[0, -1], [1, 0]]),
        ("pressure_head", "depth (m),pF\n0,3\n1,2\n", {}, [[0, -10], [1, -1]]),
    ],
)
def test_a_profile_is_read_from_a_table(tmp_path, key, text, more, pairs):
    (path := tmp_path / "start.csv").write_text(text)
    case = case_from({key: {"file": str(path), **more}}).replace({"title": "changed"})
    assert case.to_dict()["time"]["initial"][key] == pytest.approx(np.array(pairs), rel=1e-3)
    assert [(each["key"], each["warnings"]) for each in case.records] == [(f"time.initial.{key}", [])]


def test_a_table_in_doubt_is_warned_of_or_refused(tmp_path):
    (path := tmp_path / "start.csv").write_text("depth,h,theta,water content (g/g)\n0,3,25,0.2\n1,2,30,0.2\n")
    warnings = " ".join(case_from({"pressure_head": {"file": str(path)}}).warnings)
    assert all(words in warnings for words in ("Add unit", "Add depth_unit", "head it 'suction'"))
    for column, words in ((3, 'row 2.*give unit = "%"'), (4, "by mass")):
        with pytest.raises(CaseError, match=words):
            case_from({"water_content": {"file": str(path), "column": column}})


def test_a_water_table_may_be_a_line_and_is_stored_as_one():
    case = Case(**case_from({"water_table": [[1, "50 cm"], [5, 2.5]]}, SLOPE).to_json_dict())
    points, pressure, _ = start_of(case.replace({"title": "again"}))
    assert pressure + points[:, 1] == pytest.approx(np.clip(points[:, 0] / 2, 0.5, 2.5), abs=1e-6)
    assert not case.python_objects
    with pytest.raises(CaseError, match="from left to right"):
        case_from({"water_table": [[5, 1], [1, 2]]}, SLOPE)


def test_a_section_with_no_named_boundary_settles_to_rest():
    block = {"kind": "polygons", "regions": {"fill": [[0, 0], [1, 0], [1, 1], [0, 1]]}}
    soil = [{"k": 1, "specific_storage": 0.01}]
    case = case_from({"pressure_head": 1}, block, soil, "saturated", end=1, probes={"top": [0.5, 0.9]})
    assert solve(case).summary["probes"]["top"]["head"] == pytest.approx(1.5, abs=1e-4)
