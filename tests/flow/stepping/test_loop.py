"""The compiled loop over time steps: the control of its steps, and the forcing that it reads from tables."""

import numpy as np
import pytest
from building import case, head, held, period, rain, richards, through_time, water
from pytest import approx

from fem_seepage import solve
from fem_seepage.flow.stepping.corrector import Corrector

COLUMN = {"kind": "column", "depth": 3}


def test_the_volume_through_soil_that_stores_nothing_is_summed_closely_enough():
    """The flow is K times a triangle of head 1.5 high and 4 long, over the length of 3."""
    boundary = {"surface": water(3), "base": head([[0, 3.0], [1, 4.5], [4, 3.0]])}
    posed = case("saturated", COLUMN, boundary, {"k": 2, "specific_storage": 1e-9}, time=period(6, "steady", [2, 4]))
    assert solve(posed).summary["boundaries"]["base"]["volume"] == approx(2.0, rel=0.01)


def test_weather_and_growing_roots_are_read_alike_from_tables_and_from_functions():
    """The loop reads the first itself, and asks Python for the second."""

    def heads(rate, depth):
        roots = {"depth": depth, "transpiration": [[0, 0.002], [4, 0.005]]}
        more = {
            "roots": roots,
            "probes": {"a": [0, 2.9], "b": [0, 2.4]},
            "time": period(10, {"pressure_head": -1}, [5]),
        }
        summary = richards(COLUMN, {"surface": rain(rate)}, {"class": "loam"}, **more).summary
        assert summary["roots"]["volume"] == approx(-0.038, rel=1e-3)
        assert summary["boundaries"]["surface"]["rain"] == approx(0.02)
        return np.array([through_time(summary, "probes", name, "pressure_head") for name in "ab"])

    tabled = heads([[0, 0], [2, 0.01], [4, 0]], [[0, 0.2], [10, 0.9]])
    assert tabled == approx(heads(lambda time: 0.01 * (2 <= time < 4), lambda time: 0.2 + 0.07 * time), abs=0.01)


@pytest.mark.parametrize("model", ["saturated", "free-surface", "richards"])
def test_a_pumped_well_stays_in_the_compiled_loop(model, monkeypatch):
    """The general solver states the same problem in other code."""
    well, pump = {"kind": "well", "radius": 0.1, "outer_radius": 60, "depth": 10}, [[0, 100], [1, 0]]
    soil = {"class": "sand", "drainable_porosity": 0.2, "specific_storage": 1e-4}
    more = {"time": period(1.5, {"water_table": 7}, [1]), "mesh": {"adapt": False}}
    posed = case(model, well, {"well": {"type": "pump", "discharge": pump}}, soil, 0.05, **more)
    general, solve_generally = [], Corrector.solve_generally
    monkeypatch.setattr(Corrector, "solve_generally", lambda *given: general.append(1) or solve_generally(*given))
    compiled = solve(posed).summary
    assert len(general) < 0.1 * compiled["solver"]["time_steps"]
    monkeypatch.setattr("fem_seepage.flow.stepping.stepper.are_compiled", lambda _: False)
    levels = [through_time(each, "boundaries", "well", "level") for each in (compiled, solve(posed).summary)]
    assert levels[0] == approx(levels[1], abs=0.005) and levels[0][0] < 6
    assert compiled["boundaries"]["well"]["volume"] == approx(-100, rel=1e-6)


def test_dry_soil_that_is_flooded_gives_no_water_back():
    more = {"time": period(0.2, {"pressure_head": -3}), "mesh": {"adapt": False}}
    summary = richards(COLUMN, {"surface": held(0)}, {"class": "loam"}, **more).summary
    assert summary["boundaries"]["surface"]["peak_outflow"] == 0
