"""Other flow laws, hysteresis, and parameters from measurements."""

import tomllib
from itertools import pairwise

import numpy as np
import pytest
from building import (
    box,
    case,
    free_surface,
    head,
    held,
    period,
    rain,
    richards,
    saturated,
    through_time,
    tile,
    water,
    weir,
)
from pytest import approx
from test_richards import SUCTIONS, WAGRAM

from fem_seepage import analytic, compare, fit_permeameter, fit_retention
from fem_seepage.soils import curves


def forchheimer(b, k=2):
    return {"k": k, "flow_law": {"kind": "forchheimer", "b": b}}


def izbash(n, k=2):
    return {"k": k, "flow_law": {"kind": "izbash", "n": n}}


LAWS = [(forchheimer, 0.3), (forchheimer, 500), (izbash, 0.5), (izbash, 0.8), (izbash, 1.4)]


@pytest.mark.slow
@pytest.mark.parametrize(("law", "value"), LAWS)
def test_the_slab_and_the_confined_well(law, value):
    gradient, loss = (
        (analytic.forchheimer_gradient, analytic.forchheimer_well)
        if law is forchheimer
        else (analytic.izbash_gradient, analytic.izbash_well)
    )
    slab = saturated(box(5, 2), {"left": head(9 + 5 * gradient(0.7, 2, value)), "right": head(9)}, law(value))
    assert slab.summary["discharge"] == approx(1.4, rel=1e-3)
    assert slab.flow_across([[2, 0], [2, 1]]) == approx(0.7, rel=1e-3)
    well = {"kind": "well", "radius": 0.2, "outer_radius": 30, "depth": 2}
    summary = saturated(well, {"well": head(5), "outer": head(5 + loss(8, 2, value, 2, 0.2, 30))}, law(value)).summary
    assert summary["discharge"] == approx(8, rel=1e-3)
    assert (summary["discharge_bounds"], summary["balance_error"] < 1e-8) == (None, True)


@pytest.mark.slow
@pytest.mark.parametrize("soil", [forchheimer(0), izbash(1)])
def test_the_linear_limits_are_darcy(soil):
    summary = free_surface(
        {"kind": "dam", "height": 10, "crest_width": 10}, {"upstream": water(10), "downstream": water(2)}, soil
    ).summary
    assert summary["discharge"] == approx(9.6, rel=1e-3)


def test_darcy_and_non_darcy_soils_in_series():
    soils = [{"name": "filter", "k": 0.5, "thickness": 1}, {"name": "gravel", **forchheimer(3)}]
    loss = 0.4 / 0.5 + 2 * analytic.forchheimer_gradient(0.4, 2, 3)
    assert saturated(
        {"kind": "ditch", "spacing": 5, "depth": 3}, {"surface": head(4 + loss), "base": head(4)}, soils
    ).summary["discharge"] == approx(2, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("soil", [forchheimer(300), izbash(0.55)])
@pytest.mark.parametrize("sign", [1, -0.2])
def test_a_long_shallow_tank_tends_to_dupuit_nonlinear(soil, sign):
    found = []
    for spacing in (4, 12, 36):
        rate = sign * (0.1 if soil["flow_law"]["kind"] == "forchheimer" else 2) / spacing**1.55
        methods = compare(
            case(
                "free-surface",
                {"kind": "ditch", "spacing": spacing, "depth": 2.5},
                {"surface": rain(rate), "ditch": water(1)},
                soil,
            )
        ).summary["methods"]
        found.append(abs(methods["dupuit-nonlinear"]["error_percent"]["midpoint_height"]))
    assert all(b < a for a, b in pairwise(found)) and found[-1] < 0.5
    assert "Darcy's law" in methods["dupuit"]["warnings"][0]


@pytest.mark.slow
@pytest.mark.parametrize("soil", [forchheimer(1e-3), forchheimer(10), forchheimer(1e5), izbash(0.5), izbash(0.75)])
def test_convergence_from_linear_to_turbulent_flow(soil):
    dam = {"kind": "dam", "height": 6, "crest_width": 3, "upstream_slope": 1.5, "downstream_slope": 1.5}
    for solver, geometry, boundary in (
        (free_surface, dam, {"upstream": water(5), "downstream": water(1)}),
        (saturated, weir(6, 3, 8, extent=16), {"upstream": head(11), "downstream": head(8)}),
    ):
        summary, darcy = (solver(geometry, boundary, each, 3e-3).summary for each in (soil, forchheimer(0)))
        assert summary["balance_error"] < 1e-8
        assert summary["solver"]["linear_solves"] <= 8 * max(darcy["solver"]["linear_solves"], 8)


@pytest.mark.slow
def test_transient_runs_settle_on_the_non_darcy_answer():
    soil = forchheimer(300) | {"drainable_porosity": 0.2, "specific_storage": 1e-3}
    tank = free_surface(
        {"kind": "ditch", "spacing": 30, "depth": 2.5},
        {"surface": rain(5e-4), "ditch": water(1)},
        soil,
        3e-3,
        time=period(3000, {"water_table": 1.3}),
    ).summary
    assert tank["drainage"]["midpoint_height"] == approx(
        analytic.dupuit_nonlinear(15, 5e-4, 2, 30, 1, b=300) - 1, rel=0.02
    )
    slab = saturated(box(5, 2), {"left": head(10), "right": head(9)}, soil, time=period(5, {"head": 9})).summary
    assert analytic.forchheimer_gradient(slab["discharge"] / 2, 2, 300) == approx(0.2, rel=1e-3)
    assert max(tank["balance_error"], slab["balance_error"]) < 1e-6


@pytest.mark.parametrize(("k", "warned"), [("1e-4 m/s", False), ("0.05 m/s", True)])
def test_the_reynolds_number_warns_a_darcy_run(k, warned):
    summary = saturated(box(2, 1), {"left": head(3), "right": head(2)}, {"k": k, "grain_size": "1 cm"}).summary
    assert summary["reynolds"]["largest"] == approx(float(k.split()[0]) * 0.5 * 0.01 / 1.004e-6, rel=0.01)
    assert any("Reynolds" in warning for warning in summary["warnings"]) == warned


def test_permeability_and_temperature():
    def conductivity(**soil):
        return saturated(box(1, 1), {"left": head(3), "right": head(2)}, soil).summary["discharge"]

    # Water's kinematic viscosity is 1.004e-6 m2/s at 20 degrees and 1.306e-6 at 10.
    assert conductivity(permeability="1 darcy") == approx(9.869e-13 * 9.807 / 1.004e-6 * 86400, rel=5e-3)
    assert conductivity(permeability=1e-12, temperature=10) == approx(1e-12 * 9.807 / 1.306e-6 * 86400, rel=0.01)
    assert conductivity(k=1, reference_temperature=10, temperature=20) == approx(1.306 / 1.004, rel=0.01)


LOOPED = {"class": "sandy loam", "hysteresis": {"ratio": 2, "entrapped_air": 0.03}}


def cycled(suctions, soil=LOOPED):
    """A thin sample brought to rest at each suction in turn."""
    series = [[time, -suction] for i, suction in enumerate(suctions) for time in (30 * i + 1, 30 * i + 30)]
    times = [30 * (i + 1) for i in range(len(suctions))]
    boundary, mesh = {"bottom": held([[0, 0], *series])}, {"size": 0.002}
    summary = richards(
        box(0.002, 0.004),
        boundary,
        soil,
        time=period(times[-1], {"water_table": 0}, times),
        probes={"a": [0, 0]},
        mesh=mesh,
    ).summary
    assert max(through_time(summary, "balance_error")) < 1e-6
    return through_time(summary, "probes", "a", "water_content"), through_time(summary, "storage")


def test_the_main_curves_and_entrapped_air():
    curve = curves.VanGenuchten(7.5, 1.89)
    contents, _ = cycled([0.1, 0.4, 0], LOOPED)
    assert contents[:2] == approx(0.065 + 0.345 * curve.saturation(np.array([0.1, 0.4])), abs=1e-4)
    assert 0.38 <= contents[2] < 0.39
    wetting = LOOPED | {"hysteresis": LOOPED["hysteresis"] | {"start": "wetting"}}
    solution = richards(box(0.1, 0.5), {"bottom": held(0)}, wetting)
    assert solution.probe(0, 0.5)["water_content"] == approx(0.065 + 0.315 * curve.saturation(np.array(1.0)), abs=1e-4)


@pytest.mark.parametrize(("given", "share"), [({}, (0.315 / 0.345) ** 3), ({"k_ratio": 0.4}, 0.4)])
def test_the_conductivity_that_rewetting_regains(given, share):
    wetting = LOOPED | {"hysteresis": LOOPED["hysteresis"] | {"start": "wetting"} | given}
    solution = richards(box(1, 1), {"top": held(0.1), "bottom": held(0.1)}, wetting)
    assert solution.summary["discharge"] == approx(share * solution.case.soil[0].k, rel=1e-4)


def test_scanning_loops_close_and_do_not_drift():
    contents, stored = cycled([0.4, 0.2, *[0.08, 0.2, 0.3, 0.2] * 4])
    assert contents[3] > contents[5] + 0.005
    assert contents[6:] == approx(contents[2:-4], abs=1e-6)
    assert stored[6:] == approx(stored[2:-4], rel=1e-4)


def test_wetting_and_drying_a_field_keeps_the_balance():
    rates = [[day, 0.05 * (day % 4 == 0)] for day in range(12)]
    summary = richards(
        tile(8, 2, 1, 0.05), {"surface": rain(rates)}, LOOPED, time=period(12, {"water_table": 1.4}, [4, 8])
    ).summary
    assert max(through_time(summary, "balance_error")) < 1e-6


def table(path, headings, *columns):
    path.write_text(
        headings + "\n" + "\n".join(",".join(f"{value:.8g}" for value in row) for row in zip(*columns, strict=True))
    )
    return path


def standardised(fit, model, truth):
    found = fit.summary["models"][model]
    return [(found["parameters"][name] - value) / found["standard_errors"][name] for name, value in truth.items()]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "truth"),
    [("darcy", {"k": 0.05}), ("forchheimer", {"k": 0.06, "b": 2154}), ("izbash", {"k": 0.02, "n": 0.62})],
)
def test_a_permeameter_fit_recovers_its_law_within_its_errors(tmp_path, law, truth):
    velocity = np.geomspace(1e-3, 0.05, 20)
    exact = (
        analytic.izbash_gradient(velocity, **truth)
        if law == "izbash"
        else analytic.forchheimer_gradient(velocity, **({"b": 0} | truth))
    )
    fits = [
        fit_permeameter(
            table(
                tmp_path / "a.csv",
                "velocity (cm/s),gradient",
                100 * velocity,
                exact * np.random.default_rng(seed).normal(1, 0.02, 20),
            ),
            time="s",
        )
        for seed in range(30)
    ]
    assert sum(fit.summary["best"] == law for fit in fits) >= 28
    assert np.sqrt(np.mean(np.square([standardised(fit, law, truth) for fit in fits]))) == approx(1, abs=0.35)


def test_a_fitted_soil_can_be_pasted_into_a_case(cli, tmp_path):
    velocity = np.linspace(0.002, 0.03, 8)
    table(
        tmp_path / "a.csv",
        "Discharge [L/s],Area [cm2],Head loss [cm],Length [cm]",
        velocity * 8,
        [80] * 8,
        50 * (17 * velocity + 2154 * velocity**2),
        [50] * 8,
    )
    finished = cli("fit", "permeameter", "a.csv")
    soil = tomllib.loads(finished.out[finished.out.index("[[soil]]") :])["soil"][0] | {"regions": "*"}
    assert saturated(box(1, 1), {"left": head(5.3854), "right": head(5)}, soil).summary["discharge"] == approx(
        864, rel=1e-3
    )
    assert (tmp_path / "results/a/fit.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "curve", "truth"),
    [
        ("van-genuchten", curves.VanGenuchten(3.6, 1.56), {"alpha": 3.6, "n": 1.56}),
        ("brooks-corey", curves.BrooksCorey(0.27, 0.8), {"bubbling_head": 0.27, "lambda": 0.8}),
        ("gardner", curves.Gardner(2), {"alpha": 2}),
    ],
)
@pytest.mark.parametrize("with_k", [False, True])
def test_a_retention_fit_recovers_its_curve_within_its_errors(tmp_path, kind, curve, truth, with_k):
    suction, scores = np.geomspace(0.02, 8, 25), []
    for seed in range(6):
        random = np.random.default_rng(seed)
        columns = [
            100 * suction,
            0.08 + 0.35 * curve.saturation(suction) + random.normal(0, 0.003, 25),
            0.25 * curve.conductivity(suction) * random.lognormal(0, 0.15, 25),
        ]
        fit = fit_retention(
            table(tmp_path / "a.csv", "suction (cm),theta" + ",k (m/d)" * with_k, *columns[: 2 + with_k])
        )
        assert fit.summary["best"] == kind
        scores += standardised(fit, kind, truth | {"theta_r": 0.08, "theta_s": 0.43} | ({"k": 0.25} if with_k else {}))
    assert np.sqrt(np.mean(np.square(scores))) == approx(1, abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "theta", [WAGRAM, [0.482, 0.444, 0.429, 0.418, 0.410, 0.402, 0.396, 0.392, 0.388, 0.381, 0.372, 0.368]]
)
def test_measured_curves(cli, tmp_path, theta):
    summary = cli(
        "fit", "retention", table(tmp_path / "a.csv", "suction,water content", SUCTIONS, theta), "--json"
    ).json
    soil = tomllib.loads(summary["soil"])["soil"][0] | {"k": 1}
    assert case("richards", box(1, 1), {}, soil).soil[0].water_content(-np.array(SUCTIONS, dtype=float)) == approx(
        theta, abs=0.012
    )


@pytest.mark.parametrize(
    ("data", "text", "words"),
    [
        ("permeameter", "velocity,gradient\n1,1\n2,2\n", "too few points"),
        ("permeameter", "velocity,gradient\n1,9\n2,4\n3,5\n4,1\n5,0.5\n", "no law fits"),
        ("permeameter", "speed,slope\n1,1\n2,2\n", "needs columns"),
        ("retention", "suction,theta\n0,0.4\n1,0.2\n2,0.1\n", "too few points"),
        ("retention", "suction,theta\n0,0.1\n1,0.2\n2,0.25\n3,0.3\n4,0.4\n5,0.45\n", "no curve fits"),
    ],
)
def test_data_that_cannot_be_fitted(cli, tmp_path, data, text, words):
    (tmp_path / "a.csv").write_text(text)
    finished = cli("fit", data, "a.csv")
    assert (finished.status, words in finished.err) == (2, True)
