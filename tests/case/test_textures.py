"""Soils from sand, silt and clay."""

import sys
import tomllib

import numpy as np
import pytest
from building import ROOT

from fem_seepage import Case, CaseError
from fem_seepage.extras import EXTRAS
from fem_seepage.output.inputs import inputs
from fem_seepage.output.textures import texture_tables
from fem_seepage.soils import rosetta

SILT_LOAM = {"sand": 20, "silt": 60, "clay": 20}


def column(soil, **more):
    return Case(geometry={"kind": "column", "depth": 1}, soil=[soil], model={"kind": "richards"}, **more)


@pytest.mark.parametrize(
    ("texture", "means", "deviations"),
    [
        (SILT_LOAM, [0.0899, 0.4301, 0.003803, 1.4993, 15.90], [0.0067, 0.0088, 0.000667, 0.0454, 3.179]),
        (
            {"sand": 55, "silt": "25 %", "clay": 20, "bulk_density": "1100 kg/m3"},
            [0.0913, 0.4850, 0.009749, 1.4172, 84.78],
            [0.0128, 0.0131, 0.002215, 0.0577, 27.04],
        ),
        (
            {"sand": 30, "silt": 30, "clay": 40, "bulk_density": 1.5, "field_capacity": 0.3, "wilting_point": 0.1},
            [0.0687, 0.3839, 0.003691, 1.5123, 10.45],
            [0.0136, 0.0150, 0.001201, 0.1176, 4.816],
        ),
    ],
)
def test_the_values_are_those_that_the_usda_publishes(texture, means, deviations):
    """The examples of rosetta-soil, in cm and days. They are arithmetic means, of log-normal alpha, n and k."""
    soil = column({"texture": texture}, units={"length": "mm", "time": "h"}).soil[0]
    curve, means = soil.retention, np.array(means)
    assert [curve.theta_r, curve.theta_s] == pytest.approx(means[:2], abs=1e-4)
    geometric = means / np.hypot(1, deviations / means)
    assert [10 * curve.alpha, curve.n, 2.4 * soil.k] == pytest.approx(geometric[2:], rel=0.015)


def test_what_is_given_wins_and_the_report_says_so():
    case = column({"texture": SILT_LOAM, "k": 2, "retention": {"theta_s": 0.5}})
    assert (case.soil[0].k, case.soil[0].retention.theta_s) == (2, 0.5)
    rows = {row[1]: row[2:] for row in texture_tables(case)[0].rows}
    assert rows["theta_s"] == ["0.43", "0.421 to 0.439", "replaced by the case's own"]
    assert [name for name, row in rows.items() if row[-1] == "used"] == ["theta_r", "alpha (1/m)", "n"]
    assert ["soil.soil.texture.clay", "20", "20 %"] in inputs(case).rows
    gardner = {"kind": "gardner", "alpha": 2, "theta_r": 0, "theta_s": 0.4}
    assert column({"texture": SILT_LOAM, "retention": gardner}).soil[0].retention.kind == "gardner"


@pytest.mark.parametrize("own", [{}, {"retention": {"theta_s": 0.5}}, {"k": 3}])
def test_the_values_follow_a_change_of_texture(own):
    changed = column({"texture": SILT_LOAM} | own).replace({"soil.0.texture.sand": 70, "soil.0.texture.silt": 10})
    assert changed.soil == column({"texture": {"sand": 70, "silt": 10, "clay": 20}} | own).soil


def test_the_name_of_a_class_is_still_a_texture():
    assert column({"texture": "loam"}).soil == column({"class": "loam"}).soil


@pytest.mark.parametrize(
    ("soil", "words"),
    [
        ({"texture": {"sand": 0.2, "silt": 0.6, "clay": 0.2}}, "texture: .*add up to 1. Give them in per cent"),
        ({"texture": {"sand": 20, "clay": 20}}, "texture.silt: missing"),
        ({"texture": SILT_LOAM | {"bulk_density": 1400}}, "bulk_density = 1400: must be from"),
        ({"texture": SILT_LOAM | {"field_capacity": 0.3}}, "bulk_density: missing"),
        ({"texture": SILT_LOAM, "class": "loam"}, "together with class"),
    ],
)
def test_a_texture_that_cannot_be_is_refused(soil, words):
    with pytest.raises(CaseError, match=words):
        column(soil)


def test_without_the_package_a_stored_case_opens_and_a_new_one_says_what_to_install(monkeypatch):
    case = column({"texture": SILT_LOAM})
    rosetta.estimates.cache_clear()
    monkeypatch.setitem(sys.modules, "rosetta", None)
    assert Case(**case.to_dict()) == case
    with pytest.raises(CaseError, match=r'install "rosetta-soil>=[\d.]+"$'):
        column({"texture": SILT_LOAM})


def test_messages_name_the_packages_of_each_extra():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert {name: each for name, each in extras.items() if name not in ("test", "docs", "dev")} == EXTRAS
