import numpy as np
from pytest import approx

from fem_seepage.flow.water_table import top_of_water

Z = np.array([3.0, 2, 2, 1, 1, 0])


def test_water_at_rest_stands_at_its_level_at_each_of_many_times():
    levels = np.array([[0.25, 1.0, 2.6], [3.0, 3.4, -1.0]])
    expected = np.where(levels > 0, levels, np.nan)
    assert top_of_water(Z, levels[..., None] - Z) == approx(expected, nan_ok=True)


def test_perched_water_is_found_before_that_below():
    assert top_of_water(Z, np.array([-0.3, 0.1, 0.1, -0.5, -0.5, 0.5])) == approx(2.25)


def test_a_vertical_that_misses_the_soil_has_none():
    assert np.isnan(top_of_water(np.empty(0), np.empty((2, 0)))).tolist() == [True, True]
