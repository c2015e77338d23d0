"""Each condition of a HYDRUS-1D project, run to an answer that is known."""

import numpy as np
import pytest
from building import through_time
from hydrus_projects import project, uptake
from pytest import approx
from scipy.optimize import brentq

from fem_seepage import load, solve
from fem_seepage.analytic.steady_drainage import hooghoudt

pytestmark = pytest.mark.slow

K = 24.96
FULL = {"initial": lambda depth: depth, "observed": [1, 21]}
STEADY = {"fluxes": (-0.5, 0, 0), "period": (0, 3000), "initial": lambda depth: depth - 80, "observed": [21]}


def run(folder, **keys):
    return solve(load(project(folder, **keys))).summary


def volumes(summary, name):
    return through_time(summary, "boundaries", name, "volume")


def test_constant_heads_drive_darcy_flow(tmp_path):
    found = run(tmp_path, KodTop=1, KodBot=1, initial=lambda depth: 30 + depth / 2)
    assert volumes(found, "surface")[-1] == approx(K * 0.5 * 10, rel=1e-3)


def test_heads_that_vary_hold_up_to_the_time_of_their_record(tmp_path):
    records = {"tAtm": [4, 10], "hT": [10, 50], "hB": [100, 20]}
    found = run(tmp_path, TopInf=1, KodTop=1, BotInf=1, KodBot=1, records=records, printed=[4], **FULL)
    assert volumes(found, "surface")[-2:] == approx(K * np.array([0.4, 0.4 + 1.3 * 6]), rel=1e-3)


def test_fluxes_are_positive_upward(tmp_path):
    found = run(tmp_path / "constant", fluxes=(-0.2, 0.1, 0))
    assert (volumes(found, "surface")[-1], volumes(found, "base")[-1]) == approx((2, 1))
    records = {"tAtm": [4, 10], "Prec": [0.5, 0], "rSoil": [0, 0.01], "rB": [0.2, -0.01]}
    found = run(tmp_path / "varying", TopInf=1, AtmInf=0, BotInf=1, records=records)
    assert (volumes(found, "surface")[-1], volumes(found, "base")[-1]) == approx((1.94, 0.74))


def test_a_head_and_a_flux_by_turns(tmp_path):
    records = {"tAtm": [4, 10], "Prec": [99, -2 * K], "rSoil": [1, -1], "hT": [20, 99]}
    found = run(tmp_path, TopInf=1, KodTop=0, KodBot=1, records=records, printed=[4], **FULL)
    assert volumes(found, "surface")[-2:] == approx([0.8 * K, 12.8 * K], rel=1e-3)
    assert found["probes"]["node1"]["pressure_head"] == approx(200, rel=1e-3)


@pytest.mark.parametrize(("layer", "pond"), [(0, 0), (1, 5)])
def test_rain_runs_off_at_once_or_over_a_layer_of_water(tmp_path, layer, pond):
    found = run(tmp_path, TopInf=1, WLayer=layer, hCritS=5, KodBot=1, records={"tAtm": [10], "Prec": 8}, **FULL)
    surface = found["boundaries"]["surface"]
    assert (surface["ponded"], surface["runoff_rate"]) == approx((pond, 8 - K * pond / 100), abs=1e-3)


def test_a_layer_of_water_with_no_limit_is_a_falling_head_test(tmp_path):
    keys = {"records": {"tAtm": [4]}, "hCritS": 1e30, "initial": lambda depth: 20 + 0.8 * depth}
    found = run(tmp_path, TopInf=1, WLayer=1, KodBot=1, **keys)
    assert found["boundaries"]["surface"]["ponded"] == approx(20 * np.exp(-K * 4 / 100), rel=1e-2)


def test_evaporation_is_limited_to_what_the_soil_lifts_at_hcrita(tmp_path):
    """Darcy's law, integrated over the pressure head, gives the height."""
    records = {"tAtm": [500], "rSoil": 1, "hCritA": 300}
    found = run(tmp_path, TopInf=1, KodBot=1, records=records, period=(0, 500), initial=lambda depth: depth - 100)
    suction = np.linspace(0, 300, 3001)
    k = K * load(tmp_path).soil[0].curve.conductivity(suction)
    lifted = brentq(lambda rate: np.trapezoid(1 / (1 + rate / k), suction) - 100, 1e-4, 1)
    assert found["boundaries"]["surface"]["flow"] == approx(-lifted, rel=1e-2)


def drains(system, parameters, entrance=0):
    return {
        "qDrain": 1,
        "base": f"Drain System\n{system}\nDepth Spacing Entrance\n70 1000 {entrance}\n...\n{parameters}",
    }


def ernst(resistance, per_height):
    """The height at which 0.5 cm/d passes a resistance that grows with it."""
    return 30 + 0.5 * resistance / (1 - 0.5 * per_height)


@pytest.mark.parametrize(
    ("keys", "pressure"),
    [
        ({"SeepF": 1}, 0),
        ({"SeepF": 1, "hSeep": -15}, -15),
        ({"qGWLF": 1, "base": "GWL0L Aqh Bqh\n100 -2 -0.03"}, 100 - np.log(4) / 0.03),
        (drains(1, "200"), 30 + 500 * np.sqrt(0.5 / 200)),
        (drains(2, "-200 40 31.4159"), 30 + hooghoudt(recharge=0.5, k=40, spacing=1000, below=130, radius=10)),
        (
            drains(3, "-900 20 40 31.4159"),
            30 + hooghoudt(recharge=0.5, k=40, spacing=1000, below=250, radius=10, k_above=20),
        ),
        (
            drains(4, "-270 5 25 100 20 -65", 10),
            ernst(5 / 25 - 5 / 5 + 1e6 / 8 / 2e4 + 1000 / (50 * np.pi) * np.log(10) + 10, 1 / 5),
        ),
        (
            drains(5, "-270 40 10 100 20 -120 2"),
            ernst(1e6 / 8 / (2e3 + 1.5e4) + 1000 / (20 * np.pi) * np.log(5), 1 / 10),
        ),
    ],
)
def test_the_pressure_at_the_base_that_passes_a_steady_recharge(tmp_path, keys, pressure):
    assert run(tmp_path, **STEADY, **keys)["probes"]["node21"]["pressure_head"] == approx(pressure, abs=0.05)


def test_free_drainage_settles_where_conductivity_equals_the_recharge(tmp_path):
    suction = -run(tmp_path, FreeD=1, **STEADY)["probes"]["node21"]["pressure_head"]
    assert K * load(tmp_path).soil[0].curve.conductivity(np.array([suction])) == approx(0.5, rel=1e-3)


def test_an_imported_case_runs_as_its_project_does_beside_the_stored_results(tmp_path, cli):
    """Roots that feel no stress take their demand."""
    days = np.arange(1, 61)
    records = {"tAtm": days, "Prec": 0.2 + days % 2 / 10, "rRoot": days % 3 / 10}
    stored = "Time rTop sum(vTop) sum(vRoot) sum(vBot)\n30 0 -7.5 3 0\n60 0 -15 6 0\nend\n"
    keys = {"blocks": uptake(), "beta": 1, "period": (0, 60), "printed": [30], "files": {"T_LEVEL.OUT": stored}}
    project(tmp_path / "field", TopInf=1, lSink=1, records=records, initial=-150, **keys)
    assert cli("import", "field", "--out", "field.toml").status == 0
    for path in ("field", "field.toml"):
        series = solve(load(path)).summary["imported"]["series"]
        assert [each["ours"] for each in series.values()] == approx([15, -6], rel=1e-3)
        assert [each["rms"] for each in series.values()] == approx([0, 0], abs=1e-2)
