"""The error of each reading: that it covers the truth, and where a user meets it."""

import numpy as np
import pytest
from building import box, case, flux, head, held, period, rain, richards, through_time, tile, water
from pytest import approx

from fem_seepage import CaseError, solve
from fem_seepage.flow.adapt.companion_error import CompanionError
from fem_seepage.flow.adapt.companion_readings import VALUE
from fem_seepage.output.summary_tables import tables
from fem_seepage.post.quantities import numbers

LOAM = {"name": "loam", "class": "loam"}


def uncertain(summary):
    return [
        each
        for each, about in zip(summary["warnings"], summary["warning_kinds"], strict=True)
        if about["kind"] == "uncertain"
    ]


@pytest.fixture(scope="module")
def field():
    """With every kind of reading: a storm that ponds, roots, a source, a drain and a probe."""
    boundary = {"surface": rain([[0, 0.4], [0.2, 0]], evaporation=0.004)}
    more = {
        "roots": {"depth": 0.4, "transpiration": 0.004},
        "source": {"leak": {"region": "loam", "rate": -0.001}},
        "probes": {"a": [3, 1.5]},
        "time": period(1, {"water_table": 1.2}, [0, 0.1, 0.2, 0.5]),
    }
    return richards(tile(10, 2, 1, 0.05), boundary, LOAM, 0.03, **more)


@pytest.mark.parametrize("model", ["saturated", "free-surface", "richards"])
def test_a_steady_run_states_errors_that_cover_the_truth(model):
    if model == "saturated":
        geometry = {"kind": "well", "radius": 0.1, "outer_radius": 100, "depth": 5}
        posed = case(model, geometry, {"well": head(20), "outer": head(25)}, {"k": 2}, 1e-2, probes={"a": [10, 2]})
        exact = {"discharge": 2 * np.pi * 2 * 5 * 5 / np.log(1000), "probes.a.head": 20 + 5 * 2 / 3}
    elif model == "free-surface":
        posed = case(model, box(10, 10), {"left": water(10), "right": water(2)}, {"k": 1}, 1e-2)
        exact = {"discharge": 4.8, "boundaries.right.flow": -4.8}
    else:
        soil = {"k": 1, "retention": {"kind": "gardner", "theta_r": 0.1, "theta_s": 0.4, "alpha": 2}}
        posed = case(model, box(1, 2), {"top": flux(0.1), "bottom": held(0)}, soil, 1e-2, probes={"a": [0.5, 1.3]})
        exact = {"probes.a.pressure_head": np.log(0.1 + 0.9 * np.exp(-2 * 1.3)) / 2}
    summary = solve(posed).summary
    values = numbers(summary)
    assert all(values[key] is not None for key in summary["errors"])
    for key, truth in exact.items():
        assert abs(values[key] - truth) < summary["errors"][key] < 0.011 * abs(truth)


def test_each_error_belongs_to_a_field_and_is_the_largest_over_the_outputs(field):
    summary, table = field.summary, field.error_history()
    assert set(summary["errors"]) <= set(numbers(summary)) and not any("errors." in key for key in numbers(summary))
    assert table["time"].tolist() == through_time(summary, "time")
    assert table.drop(columns="time").max().to_dict() == summary["errors"]
    assert table.drop(columns="time").iloc[-1].dropna().to_dict() == summary["errors_at_end"]
    doubtful = "discharge outflow storage_change roots.volume probes.a.pressure_head probes.a.water_table "
    doubtful += "boundaries.surface.runoff drainage.midpoint_height drainage.aerated_depth drainage.rate"
    assert all(summary["errors"][key] > 0 for key in doubtful.split())
    assert summary["errors"]["boundaries.base.flow"] == 0 and "sources.leak.volume" in summary["errors"]
    assert summary["errors"]["drainage.total"] == approx(summary["errors"]["boundaries.drain.volume"] / 10)


def test_what_is_compared_is_what_the_summary_reports(field):
    error: CompanionError = field._run.paired._error
    history, compared = field.history()[1:], dict(zip(error._readings.names, error._part(VALUE)[1:].T, strict=True))
    for key in ("discharge", "outflow", "storage_change", "boundaries.surface.runoff", "probes.a.water_table"):
        assert compared[key] == approx(history[key].to_numpy(), rel=2e-3, abs=1e-4), key


def test_the_tables_and_the_hydrograph_show_the_errors(field):
    rows = {row[0]: row for table in tables(field.case, field.summary) for row in table.rows}
    assert rows["drain"][3].endswith(f" ± {field.summary['errors_at_end']['boundaries.drain.volume']:.2g}")
    assert "±" in rows["Drain flow"][1] and "±" not in rows["base"][2]
    ax, history, errors = field.plot_hydrograph(), field.history(), field.error_history()
    band = ax.collections[0].get_paths()[0].vertices
    assert band[:, 1].max() == approx((history + errors)["boundaries.surface.flow"].max())


def test_a_steady_run_has_no_history_of_errors():
    with pytest.raises(CaseError, match="needs a transient run"):
        solve(case("saturated", box(4, 2), {"left": head(9), "right": head(5)})).error_history()


def test_a_factor_of_safety_has_an_error_in_its_own_unit():
    """The head under a clay blanket rises, and diffuses upward as a Fourier series says."""
    soil = {"k": 0.01, "specific_storage": 0.01, "unit_weight": 19.62}
    more = {"safety": {"top": {"kind": "exit", "boundary": "top", "depth": 0.5}}}
    boundary, times = {"top": head(2), "bottom": head(3)}, np.array([0.5, 1, 2])
    summary = solve(case("saturated", box(1, 2), boundary, soil, time=period(2, {"head": 2}, [0.5, 1]), **more)).summary
    n = np.arange(1, 50)[:, None]
    excess = 0.25 + 2 / np.pi * ((-1) ** n / n * np.sin(n * np.pi / 4) * np.exp(-((n * np.pi / 2) ** 2) * times)).sum(0)
    true = np.abs(through_time(summary, "safety", "top", "factor") - 0.5 / excess).max()
    assert true / 2 < summary["errors"]["safety.top.factor"] < 10 * true


@pytest.mark.slow
def test_probes_in_a_wetting_bulb_are_named_with_errors_that_cover_a_tighter_run():
    geometry = box(1, 1) | {"axisymmetric": True, "lines": {"dripper": [[0, 1], [0.15, 1]]}}
    probes = {"side": [0.22, 0.92], "below": [0, 0.8], "corner": [0.15, 0.83], "far": [0.8, 0.3]}
    time = {"end": 0.25, "every": 0.025, "initial": {"pressure_head": -3}}
    run, tighter = (
        richards(geometry, {"dripper": held(0)}, LOAM, each, time=time, probes=probes) for each in (0.01, 0.002)
    )
    true = (run.history().filter(like="head") - tighter.history().filter(like="head")).abs()
    named = {each.subject: each for each in uncertain(run.summary) if each.subject.startswith("probes")}
    assert list(named) == ["probes.side.head", "probes.below.head", "probes.corner.head"]
    for key, warning in named.items():
        said = float(warning.partition("out by ")[2].split()[0])
        assert true[key].max() < run.summary["errors"][key] <= said < 5 * true[key].max()
        assert (true[key] < 2 * run.error_history()[key] + 0.006).all()
        assert key.replace("head", "pressure_head") in warning


def test_many_uncertain_readings_share_a_few_warnings():
    probes = {f"p{index}": [0.5, 0.95 - 0.05 * index] for index in range(10)}
    time = {"end": 0.5, "every": 0.025, "initial": {"pressure_head": -1}}
    summary = richards(box(1, 1), {"top": held(0.01)}, LOAM, time=time, probes=probes).summary
    # The range of head is at most 2.01, and so the tolerance at most 2 cm.
    beyond = [key for key, error in summary["errors"].items() if key.endswith("head") and error > 0.0201]
    assert len(beyond) > 12 and len(uncertain(summary)) == 5
    assert all(f"{key} " in " ".join(uncertain(summary)) for key in beyond)
