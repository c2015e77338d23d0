"""Fitted parameters carry their units, and their 95 % intervals hold the truth about as often as they claim.

`benchmarks/interval_coverage.py` counts that for whole fits. Here it is counted for linear models, which cost little.
"""

import csv

import numpy as np
import pytest
from building import CASES
from pytest import approx
from scipy.optimize import minimize_scalar
from scipy.stats import t as student

from fem_seepage import Case, calibrate, fit_permeameter, fit_retention, load
from fem_seepage.studies.calibration.uncertainty import Group, uncertainty
from fem_seepage.studies.design.key_units import unit_at


def coverage(jacobian, noise, groups, trials, sizes=None):
    random, inside = np.random.default_rng(7), []
    for _ in range(trials):
        errors = noise(random)
        miss = np.linalg.lstsq(jacobian, errors)[0]
        inside.append(np.abs(miss) < uncertainty(jacobian, jacobian @ miss - errors, groups, 1e-3, sizes).reach)
    return np.mean(inside, axis=0)


def test_three_flows_beside_many_heads_have_their_own_degrees_of_freedom():
    """Heads fix one parameter and flows the other, so each has Student's interval for a mean."""
    jacobian, errors = np.repeat(np.eye(2), [30, 3], axis=0), np.random.default_rng(0).normal(size=33)
    groups = [Group(np.arange(30), False, False), Group(np.arange(30, 33), False, False)]
    residuals = errors - jacobian @ np.linalg.lstsq(jacobian, errors)[0]
    parts = np.split(errors, [30])
    exact = [student.ppf(0.975, len(each) - 1) * each.std(ddof=1) / np.sqrt(len(each)) for each in parts]
    assert uncertainty(jacobian, residuals, groups, 1e-3).reach == approx(exact)


def test_errors_that_grow_with_the_reading():
    """A recession, whose few high flows decide the fit. Errors of one size would cover about 60 %."""
    flow = np.exp(-np.arange(30) / 5)
    groups = [Group(np.arange(30), False, False)]
    found = coverage(flow[:, None], lambda random: flow * random.normal(size=30), groups, 400, flow)
    assert found == approx(0.95, abs=0.033)


@pytest.mark.slow
def test_errors_that_persist_under_white_noise():
    """The white noise hides most of the correlation from one reading to the next."""
    lags = np.abs(np.subtract.outer(np.arange(120), np.arange(120)))
    root, groups = np.linalg.cholesky(0.85**lags + np.eye(120)), [Group(np.arange(120), False, True)]
    assert 0.9 <= coverage(np.ones((120, 1)), lambda random: root @ random.normal(size=120), groups, 150) <= 0.99


def test_series_that_disagree_widen_the_interval():
    jacobian, errors = np.ones((40, 1)), np.random.default_rng(0).normal(np.repeat([-1, 1], 20), 0.1)
    groups = [Group(np.arange(20) + first, False, False) for first in (0, 20)]
    found = uncertainty(jacobian, errors - errors.mean(), groups, 1e-3)
    # The standard error of the mean of two values that differ by 2 is 1.
    assert found.disagreement > 1 and found.deviations == approx(1, rel=0.05)


@pytest.mark.slow
def test_exact_readings_are_not_blamed_for_the_error_of_the_runs():
    """The inflow to a slab whose diffusivity is 1, read to five digits. Runs to 3 % must do ten times better."""
    times, odd = np.arange(1, 11) / 10, np.arange(1, 99, 2)[:, None]
    flows = 0.02 * np.exp(-((odd * np.pi / 2) ** 2) * times).sum(axis=0)
    readings = np.column_stack([times, flows * np.random.default_rng(0).normal(1, 1e-5, 10)]).tolist()
    case = Case(
        geometry={"kind": "column", "depth": 1},
        soil=[{"name": "clay", "k": 0.012, "specific_storage": 0.01}],
        boundary={"surface": {"type": "head", "head": 3}},
        model={"kind": "saturated", "tolerance": 0.03},
        time={"end": 1, "outputs": [], "initial": {"head": 2}},
        observations={"q": {"field": "boundaries.surface.flow", "value": readings}},
    )
    found = calibrate(case, {"soil.clay.k": (0.001, 0.1), "soil.clay.specific_storage": (0.001, 0.1)}).summary
    for each in found["parameters"].values():
        assert each["interval"][0] < 0.01 < each["interval"][1]
        assert each["interval"] == approx([0.01, 0.01], rel=0.03 / 10) and each["run_error"] > 0


COLUMN = """
units = { length = "cm", time = "h" }
geometry = { kind = "column", depth = 100 }
soil = [{ name = "sand", k = 1.5 }]
boundary.surface = { type = "head", head = 150 }
boundary.base = { type = "head", head = 100 }
model.kind = "saturated"
probes.a = [0, 50]
observations.a = { field = "probes.a.head", value = 125.2 }
observations.b = { field = "probes.a.head", value = 124.8 }
observations.q = { field = "boundaries.surface.flow", value = 1 }
"""


@pytest.mark.slow
def test_calibrate_gives_units_and_says_when_it_guesses_an_error(cli, tmp_path):
    (tmp_path / "a.toml").write_text(COLUMN)
    shown = cli("calibrate", "a.toml", "--vary", "soil.sand.k=0.1:10", "--workers", 1, "--no-figures", "--out", "out")
    assert "cm/h" in next(line for line in shown.out.splitlines() if line.startswith("soil.sand.k"))
    assert "can match q whatever its error" in shown.err
    assert '"unit": "cm/h"' in (tmp_path / "out/calibration.json").read_text()
    assert ">cm/h<" in (tmp_path / "out/calibration.html").read_text()
    with (tmp_path / "out/calibration_runs.csv").open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["soil.sand.k unit"] == "cm/h"


def test_the_unit_of_each_kind_of_key():
    more = {"soil.0.unit_weight": 19, "soil.0.porosity": 0.3, "soil.0.flow_law": {"kind": "forchheimer", "b": 1}}
    case = load(CASES / "weir.toml", more)
    expected = {
        ("soil.0.k", 1): "m/d",
        ("soil.sand.specific_storage", 1e-4): "1/m",
        ("soil.0.flow_law.b", 1): "d2/m2",
        ("soil.0.porosity", 0.3): "",
        ("soil.0.unit_weight", 19): "kN/m3",
        ("geometry.piles.0.depth", 4): "m",
        ("boundary.upstream.resistance", 1): "d",
    }
    assert {key: unit_at(case, *key) for key in expected} == expected


def table(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
    return path


def test_darcys_interval_is_students_for_the_mean_of_the_logarithms(cli, tmp_path):
    velocity, logarithms = np.array([1, 2, 4, 8, 16]), np.array([0.02, -0.05, 0.06, -0.08, 0.05])
    path = table(tmp_path / "a.csv", "velocity (cm/s),gradient", velocity, velocity / 3 * np.exp(-logarithms))
    shown = cli("fit", "permeameter", path, "--length", "cm", "--time", "s", "--no-figures", "--out", "out")
    with (tmp_path / "out/fit.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    reach = student.ppf(0.975, 4) * logarithms.std(ddof=1) / np.sqrt(5)
    assert np.log([float(rows[0][end]) / 3 for end in ("95 % low", "95 % high")]) == approx([-reach, reach], rel=0.011)
    assert [row["unit"] for row in rows] == ["cm/s", "cm/s", "s2/cm2", "cm/s", ""] and "s2/cm2" in shown.out


def test_an_interval_keeps_within_the_bounds(tmp_path):
    velocity = np.geomspace(1, 30, 6)
    path = table(tmp_path / "a.csv", "velocity,gradient", velocity, velocity * [1.02, 0.97, 1.03, 0.98, 1.02, 0.99])
    low, high = fit_permeameter(path).summary["models"]["forchheimer"]["intervals"]["b"]
    assert low == 0 < high


def test_the_ends_of_a_curved_interval_lie_on_the_profile(tmp_path):
    """Gardner's curve is linear in its two contents, so the profile of alpha is a linear regression at each value."""
    suction = np.array([0.05, 0.2, 0.4, 0.7, 1, 1.5, 2.5])
    theta = 0.1 + 0.3 * np.exp(-2 * suction) + np.array([2, -8, 12, -6, -10, 14, -9]) / 1000

    def squares(alpha):
        return np.linalg.lstsq(np.column_stack([np.ones(7), np.exp(-alpha * suction)]), theta)[1][0]

    found = fit_retention(table(tmp_path / "a.csv", "suction (m),theta", suction, theta)).summary["models"]["gardner"]
    least = minimize_scalar(squares, bounds=(0.5, 5)).fun
    rises = [np.sqrt((squares(end) / least - 1) * 4) for end in found["intervals"]["alpha"]]
    assert rises == approx([student.ppf(0.975, 4)] * 2, rel=0.015)
    assert found["units"] == {"theta_r": "", "theta_s": "", "alpha": "1/m"}
