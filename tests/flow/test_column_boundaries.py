"""The conditions that stand for what lies beyond the ends of a column."""

import numpy as np
import pytest
from building import flux, head, through_time
from pytest import approx

from fem_seepage import Case, CaseError, solve
from fem_seepage.analytic.gardner import gardner_column
from fem_seepage.analytic.steady_drainage import hooghoudt

K, ALPHA = 0.5, 2.0
SOIL = {"k": K, "retention": {"kind": "gardner", "theta_r": 0.05, "theta_s": 0.4, "alpha": ALPHA}}
DRAINS = {"type": "hooghoudt", "level": 0.5, "spacing": 30, "k": 0.8}


def column(surface, base, model="richards", **more):
    return Case(
        geometry={"kind": "column", "depth": 2},
        soil=[SOIL],
        boundary={"surface": surface, "base": base},
        model={"kind": model},
        probes={"base": [0, 0], "top": [0, 2]},
        **more,
    )


@pytest.mark.parametrize(
    ("base", "level"),
    [
        ({"type": "deep-drainage", "level": 2, "rate": 0.02, "decay": 1.5}, 2 - np.log(4) / 1.5),
        (DRAINS, 0.5 + 30 * np.sqrt(0.005 / 0.8) / 2),
        (
            DRAINS | {"below": 3, "radius": 0.1, "k_above": 0.3},
            0.5 + hooghoudt(recharge=0.005, k=0.8, spacing=30, below=3, radius=0.1, k_above=0.3),
        ),
        (DRAINS | {"k": 1e9, "resistance": 100}, 0.5 + 0.005 * 100),
        ({"type": "rating", "outflow": [[0.2, -0.001], [0.6, 0.001], [1.6, 0.011]]}, 1.0),
    ],
)
def test_the_head_at_the_base_rises_until_it_passes_the_recharge(base, level):
    assert solve(column(flux(0.005), base)).summary["probes"]["base"]["head"] == approx(level, abs=1e-3)


def test_drains_supply_nothing_to_a_water_table_below_them():
    found = solve(column({"type": "head", "pressure_head": -1.8}, DRAINS)).summary
    assert found["boundaries"]["base"]["flow"] == approx(0, abs=1e-9)


def test_a_wick_holds_the_base_at_its_suction():
    found = solve(column(flux(0.05), {"type": "seepage", "pressure_head": -0.6})).summary["probes"]
    top = np.log(0.1 + (np.exp(-ALPHA * 0.6) - 0.1) * np.exp(-ALPHA * 2)) / ALPHA
    assert (found["base"]["pressure_head"], found["top"]["pressure_head"]) == approx((-0.6, top), abs=2e-3)


def test_a_head_that_holds_between_its_entries_drives_darcy_flow_in_steps():
    steps = {"type": "head", "pressure_head": [[0, 1], [2, 3]], "between": "hold"}
    posed = column(steps, head(2), time={"end": 3, "outputs": [1, 2], "initial": {"head": 2}})
    assert Case(**posed.to_dict()).boundary["surface"].pressure_head.at(1) == 1
    volumes = through_time(solve(posed).summary, "boundaries", "surface", "volume")
    assert volumes[-3:] == approx([K / 2, K, K + 1.5 * K], rel=1e-3)


def test_a_head_and_a_flux_take_turns():
    """Each turn is long enough to reach Gardner's steady flow. In the last, the soil cannot supply the rate."""
    turns = {
        "type": "head-or-flux",
        "held": [[0, 0], [40, 1], [80, 0]],
        "pressure_head": -0.5,
        "rate": [[0, 0.05], [80, -1]],
        "min_pressure_head": -3,
    }
    time = {"end": 120, "every": 40, "initial": {"water_table": 0}}
    found = solve(column(turns, head(0), time=time)).summary

    def carried(pressure):
        return K * (np.exp(ALPHA * pressure) - np.exp(-2 * ALPHA)) / (1 - np.exp(-2 * ALPHA))

    flows = through_time(found, "boundaries", "surface", "flow")[-3:]
    assert flows == approx([0.05, carried(-0.5), carried(-3)], rel=1e-2)
    pressures = through_time(found, "probes", "top", "pressure_head")[-3:]
    assert pressures == approx([gardner_column(2, K, ALPHA, 0.05), -0.5, -3], rel=1e-2)


def test_the_pressure_at_which_evaporation_fails_may_change():
    drying = {"type": "rain", "rate": 0, "evaporation": 1, "min_pressure_head": [[0, -2.5], [10, -3]]}
    found = solve(column(drying, head(0), time={"end": 20, "every": 10, "initial": {"water_table": 0}})).summary
    assert through_time(found, "probes", "top", "pressure_head")[-2:] == approx([-2.5, -3], rel=2e-3)


@pytest.mark.parametrize(
    ("base", "model", "message"),
    [
        (DRAINS, "saturated", 'needs model.kind = "richards"'),
        ({"type": "seepage", "pressure_head": -1}, "free-surface", 'needs model.kind = "richards"'),
        (DRAINS | {"below": 2}, "richards", "radius: missing"),
        ({"type": "rating", "outflow": [[0, 1], [1, 0]]}, "richards", "falls as the head rises"),
        ({"type": "head-or-flux", "held": 2, "pressure_head": 0, "rate": 0}, "richards", "must be 1 while"),
        ({"type": "rain", "rate": 0, "min_pressure_head": 1}, "richards", "less than 0"),
    ],
)
def test_refusals(base, model, message):
    with pytest.raises(CaseError, match=message):
        solve(column(head(3), base, model))
