"""A transient run's error estimate, its warnings, and the inputs that once defeated it."""

import numpy as np
import pytest
from building import CASES, box, case, held, period, rain, richards, through_time, tile, water
from drawn_sections import drawn_case, drawn_tables, in_survey_coordinates, in_units, mirrored, unit_factors
from exact_transients import FAMILIES, errors_over_tolerance
from pytest import approx

from fem_seepage import Case, ConvergenceError, analytic, load, solve
from fem_seepage.flow.adapt.transient import PairedRun

LOAM = {"class": "loam"}
DRAINING = {"type": "free-drainage"}


def assert_errors_cover_a_rough_run(posed, summary):
    """Two answers can differ by no more than their errors, which the promise allows to be out by twice."""
    rough = solve(posed.replace({"mesh.adapt": False, "model.tolerance": 2 * posed.tolerance})).summary
    for name in summary["boundaries"]:
        own, other = (np.array(through_time(each, "boundaries", name, "volume")) for each in (summary, rough))
        stated = sum(each["errors"][f"boundaries.{name}.volume"] for each in (summary, rough))
        assert np.abs(own - other).max() <= 2 * stated + 1e-6 * np.abs(own).max(), name


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", [0, *(pytest.param(each, marks=pytest.mark.slow) for each in (1, 2, 3))])
def test_the_true_error_is_within_the_tolerance_and_the_stated_one(family, seed):
    true, stated = errors_over_tolerance(family, seed)
    assert true.max() < 1
    assert (true < 2 * stated).all() and stated.max() < 5 * true.max()


def test_evaporation_from_a_bare_field():
    """18.84 mm is by the method of lines, on cells of 0.02 mm."""
    boundary = {"surface": rain(0, evaporation="5 mm/d")}
    summary = richards(tile(40, 2, 1, 0.05), boundary, LOAM, time=period(20, {"water_table": 1})).summary
    error = abs(summary["boundaries"]["surface"]["evaporation"] - 40 * 0.01884)
    assert error < summary["errors"]["boundaries.surface.evaporation"] < 0.011 * 40 * 0.01884


def test_a_probe_that_a_front_passes_is_flagged_and_no_other():
    probes = {"passed": [0.5, 0.2], "beyond": [0.5, -3.5]}
    geometry = {"kind": "polygons", "regions": {"soil": [[0, -4], [1, -4], [1, 1], [0, 1]]}}
    geometry["lines"] = {"top": [[0, 1], [1, 1]], "bottom": [[0, -4], [1, -4]]}
    time = {"end": 1, "every": 0.05, "initial": {"pressure_head": -1}}
    summary = richards(geometry, {"top": held(0.01), "bottom": DRAINING}, LOAM, time=time, probes=probes).summary
    text = " ".join(summary["warnings"])
    assert ("probes.passed.head is less certain" in text, "probes.beyond" in text) == (True, False)


@pytest.mark.slow
def test_a_tolerance_that_is_out_of_reach_is_a_warning_and_no_failure(cli):
    arguments = "--set", "model.tolerance=1e-3", "--set", "mesh.max_nodes=4000", "--set", "time.end=5"
    summary = cli("run", CASES / "falling_water_table.toml", "--json", "--no-figures", *arguments).json
    assert summary["converged"] and summary["error_estimate"] > 1e-3
    assert f"not met: the error is about {summary['error_estimate']:.2g}" in summary["warnings"][0]


def test_the_inflow_from_a_rising_river_gets_a_warning_while_it_swings():
    """A run with every edge halved differs by twice the tolerance at the first output."""
    summary = solve(drawn_case(30016, transient=True)).summary
    assert any(each.startswith("boundaries.river.flow is less certain") for each in summary["warnings"])


def test_a_finer_run_that_fails_leaves_the_coarser_answer_and_says_so(monkeypatch):
    start = PairedRun.start

    def only_the_first(self):
        if self.resolution.refinements:
            raise ConvergenceError("No steady state was found.")
        return start(self)

    monkeypatch.setattr(PairedRun, "start", only_the_first)
    summary = solve(drawn_case(11184, transient=True)).summary
    assert summary["converged"] and summary["error_estimate"] > 0.01
    assert "A finer run was tried, and did not converge" in summary["warnings"][0]


def test_a_wide_uniform_section_costs_what_a_column_does():
    boundary, time = {"top": rain(0.1), "bottom": DRAINING}, period(1, {"pressure_head": -1})
    narrow, wide = (richards(box(width, 1), boundary, LOAM, time=time).summary for width in (0.01, 300))
    assert narrow["mesh"]["nodes"] == wide["mesh"]["nodes"] < 300
    assert wide["storage_change"] / 300 == approx(narrow["storage_change"] / 0.01, rel=1e-4)


@pytest.mark.parametrize("model", ["richards", "free-surface"])
def test_a_bank_takes_rain_above_the_water_only(model):
    """Between a level of 1 and the ground at 2, a 3:1 bank is 3 wide. Two banks face each field."""
    geometry = {"kind": "ditch", "spacing": 30, "depth": 2, "side_slope": 3}
    boundary, soil = {"ditch": water(1) | {"rate": 0.004}}, LOAM | {"drainable_porosity": 0.1, "k": 1e-2}
    summary = solve(case(model, geometry, boundary, soil, 0.1, time=period(0.5, {"water_table": 1}))).summary
    assert summary["boundaries"]["ditch"]["rain"] == approx(2 * 3 * 0.004 * 0.5)
    # What falls by the water's edge soon seeps back into it.
    assert 0.85 < summary["storage_change"] / 0.012 <= 1 + 1e-6


@pytest.mark.slow
def test_a_bank_that_the_water_covers_gets_no_more_weather():
    geometry = {"kind": "ditch", "spacing": 30, "depth": 2, "side_slope": 3}
    boundary = {"ditch": water([[0, 1], [1, 2]]) | {"rate": 0.004}}
    summary = richards(geometry, boundary, LOAM, tolerance=0.05, time=period(2, {"water_table": 1}, [1])).summary
    assert through_time(summary, "boundaries", "ditch", "rain") == approx([0.012, 0.012], rel=0.01)


def test_fields_are_stored_only_as_often_as_asked(tmp_path):
    posed = load(CASES / "falling_water_table.toml", {"time.every": 1, "time.fields_every": 8, "model.tolerance": 0.1})
    solution = solve(posed, folder=tmp_path)
    assert len(solution.summary["history"]) == 20
    assert len(list(tmp_path.glob("series/*.vtu"))) == (tmp_path / "fields.pvd").read_text().count("timestep") == 3
    assert solution.field("head", 8).mean() > solution.field("head", 16).mean() > solution.field("head").mean()


def test_each_pump_that_runs_dry_is_named():
    geometry = box(20, 3)
    geometry["lines"] = {"well1": geometry["lines"]["left"], "well2": geometry["lines"]["right"]}
    boundary = {name: {"type": "pump", "discharge": 50} for name in ("well1", "well2")}
    soil, time = {"k": 1, "drainable_porosity": 0.1}, period(1, {"water_table": 2}, [0.5])
    warnings = solve(case("free-surface", geometry, boundary, soil, 0.2, time=time)).summary["warnings"]
    assert sorted(each.split(".discharge")[0][-5:] for each in warnings if "runs dry" in each) == ["well1", "well2"]


def test_a_source_and_functions_drive_a_run():
    """A sine mode between two heads decays at its own rate, toward the parabola that a source holds up."""
    k, storage, rate = 2.0, 0.01, 0.02
    geometry, soil = box(10, 1), {"name": "soil", "k": k, "specific_storage": storage}

    def mound(x, time):
        return rate * x * (10 - x) / (2 * k) + np.sin(np.pi * x / 10) * np.exp(-k / storage * np.pi**2 / 100 * time)

    boundary = {side: {"type": "head", "head": lambda _: 0.0} for side in ("left", "right")}
    time = period(0.1, {"head": lambda x, z: mound(x, 0)}, [0.03])
    more = {"source": {"leak": {"region": "soil", "rate": rate}}, "probes": {"a": [4, 0.5]}}
    summary = solve(case("saturated", geometry, boundary, soil, time=time, **more)).summary
    assert through_time(summary, "probes", "a", "head") == approx([mound(4, 0.03), mound(4, 0.1)], abs=0.01)
    assert summary["sources"]["leak"]["volume"] == approx(rate * 10 * 0.1)
    assert summary["balance_error"] < 1e-6


@pytest.mark.parametrize(("rate", "table"), [(0.01, 1.4), (-0.01, 0.6), (-0.1, 0)])
def test_a_source_moves_a_sharp_water_table_and_takes_no_more_than_there_is(rate, table):
    soil = {"name": "soil", "k": 50, "drainable_porosity": 0.1}
    more = {"source": {"all": {"region": "soil", "rate": rate}}, "time": period(2, {"water_table": 1}, [2])}
    summary = solve(case("free-surface", box(3, 2), {}, soil, 0.05, **more)).summary
    assert [summary["storage_change"], summary["sources"]["all"]["volume"]] == approx([0.3 * (table - 1)] * 2, abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["richards", "free-surface"])
@pytest.mark.parametrize("seed", [34, 35])
def test_a_run_does_not_depend_on_how_its_section_is_drawn(seed, model):
    tables = drawn_tables(seed, model, transient=True)
    long, slower = unit_factors(tables, "ft", "h")

    def readings(summary, key):
        return np.array([through_time(summary, "boundaries", name, key) for name in summary["boundaries"]])

    first = solve(Case(**tables)).summary
    for other, area, time in (
        (mirrored(tables), 1, 1),
        (in_survey_coordinates(tables), 1, 1),
        (in_units(tables, "ft", "h"), long**2, slower),
    ):
        summary = solve(Case(**other)).summary
        for key, factor in (("volume", area), ("flow", area / time)):
            expected = readings(first, key)
            assert readings(summary, key) / factor == approx(expected, abs=0.01 * np.abs(expected).max())


@pytest.mark.slow
@pytest.mark.parametrize("seed", [4025, 4044, 4049])
def test_refinement_goes_where_the_readings_need_it(seed):
    """Two dams with tight cores and dry shells, and a liner of tilted sand."""
    summary = solve(posed := drawn_case(seed, transient=True)).summary
    assert summary["error_estimate"] <= 0.01
    assert summary["mesh"]["nodes"] < 8000
    assert_errors_cover_a_rough_run(posed, summary)


@pytest.mark.slow
def test_an_empty_node_whose_pressure_has_plunged_comes_back_within_a_step():
    """A levee on whose finer meshes that happens. A run that stopped there would fall back to a coarser one."""
    summary = solve(posed := drawn_case(11184, transient=True)).summary
    assert summary["error_estimate"] <= 0.01
    assert_errors_cover_a_rough_run(posed, summary)


@pytest.mark.slow
def test_a_short_step_can_follow_long_ones_at_a_steady_state():
    """A flooded field, where the residuals of long steps came to more than the water of a node on the ditch's bank."""
    summary = solve(drawn_case(41327, transient=True)).summary
    assert summary["converged"] and summary["balance_error"] < 1e-5


def test_a_smooth_pulse_is_not_stepped_over():
    top = rain(lambda time: 0.05 * np.exp(-(((time - 61.3) / 0.2) ** 2)))
    summary = richards(box(1, 1), {"top": top}, LOAM, time=period(100, {"water_table": -1}, [100])).summary
    assert summary["storage_change"] == approx(0.05 * 0.2 * np.sqrt(np.pi), rel=0.01)


@pytest.mark.parametrize("seed", [10, *(pytest.param(each, marks=pytest.mark.slow) for each in (2, 6, 9, 19, 27))])
def test_drawn_sections_run_through_time(seed):
    """Dry Gardner soil stopped 9, 10 and 27, and the sudden opening of a tunnel stopped 6."""
    summary = solve(posed := drawn_case(seed, transient=True).replace({"model.tolerance": 0.03})).summary
    assert summary["error_estimate"] <= 0.03
    assert_errors_cover_a_rough_run(posed, summary)
    assert summary["balance_error"] < 1e-5


def test_theis_is_met_at_a_tighter_tolerance_too():
    geometry = {"kind": "well", "radius": 0.1, "outer_radius": 4000, "depth": 10}
    boundary, soil = {"well": {"type": "pump", "discharge": 300}}, {"k": 10, "specific_storage": 1e-4}
    summary = solve(case("saturated", geometry, boundary, soil, 2e-3, time=period(1, {"head": 90}, [0.1]))).summary
    drawdown = 90 - np.array(through_time(summary, "boundaries", "well", "level"))
    assert drawdown == approx(analytic.theis(300, 100, 1e-3, 0.1, [0.1, 1]), abs=2e-3 * drawdown[-1])
