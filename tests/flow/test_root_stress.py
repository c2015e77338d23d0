"""Roots that take too little to change the pressure round them show their stress function."""

import pytest
from building import through_time
from pytest import approx

from fem_seepage import Case, CaseError, solve

DEMAND = [[0, 1e-6], [1, 3e-6], [2, 9e-6]]


def cropped(pressure, **roots):
    return Case(
        geometry={"kind": "column", "depth": 1},
        soil=[{"class": "loam", "k": 1e-12}],
        model={"kind": "richards"},
        roots={"depth": 1, "transpiration": DEMAND, **roots},
        time={"end": 3, "every": 1, "initial": {"pressure_head": pressure}},
    )


def taken(posed):
    return [-each for each in through_time(solve(posed).summary, "roots", "volume")[-3:]]


def test_a_high_demand_brings_stress_in_wetter_soil():
    posed = cropped(-6, driest=-8, wilting=-12, high_demand={"driest": -2, "rates": [1e-6, 5e-6]})
    second = 1e-6 + 3e-6 * (12 - 6) / (12 - 5)
    assert taken(posed) == approx([1e-6, second, second + 9e-6 * (12 - 6) / (12 - 2)], rel=2e-3)


@pytest.mark.parametrize(
    ("pressure", "share"), [(-0.05, 1), (-2, 0.5), (-4, 0.2), (-5.7, 0.5 / (1 + 2.85**2)), (-7, 0)]
)
def test_the_s_shaped_curve(pressure, share):
    posed = cropped(pressure, wilting=-6, s_shaped={"half": -2, "exponent": 2})
    assert taken(posed)[-1] == approx(13e-6 * share, rel=2e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"s_shaped": {"half": -100}}, "wilting: must be a lower"),
        ({"high_demand": {"driest": -90, "rates": [1, 2]}}, "between wilting and wettest"),
        ({"high_demand": {"driest": -2, "rates": [2, 1]}}, "a low rate of transpiration"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(CaseError, match=message):
        cropped(-1, **keys)
