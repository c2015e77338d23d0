"""What `compare` and `design` show, and that neither presents an unsafe section without saying so."""

import csv
import html

import pytest
from building import case, water, weir
from pytest import approx

from fem_seepage import design, load
from fem_seepage.studies.classical import METHODS
from fem_seepage.studies.design.compare import passes

COLUMN = """
geometry = { kind = "column", depth = 2 }
soil = [{ name = "sand", k = 1, unit_weight = 19.62, specific_storage = 1e-4 }]
boundary.surface = { type = "head", head = 2 }
boundary.base = { type = "head", head = 3 }
model.kind = "saturated"
safety.boil = { kind = "exit", boundary = "surface", depth = 1, required = 3 }
"""
"""The critical gradient is 1, so the factor is 2 over the excess head at the base."""


@pytest.fixture
def column(tmp_path):
    (tmp_path / "a.toml").write_text(COLUMN)
    return tmp_path / "a.toml"


@pytest.mark.parametrize(
    "command", [("compare",), ("design", "--vary", "boundary.base.head", "--target", "boundaries.base.force=3.2")]
)
def test_a_failed_check_is_said_everywhere(cli, column, tmp_path, command):
    arguments = command[0], column, *command[1:], "--no-figures", "--out", "out"
    found, shown = cli(*arguments, "--json").json, cli(*arguments)
    page = html.unescape((tmp_path / f"out/{command[0]}.html").read_text())
    assert found["passes"] is False and "3 is required" in found["warnings"][0]
    assert found["warnings"][0] in shown.err and found["warnings"][0] in page
    assert "DOES NOT PASS" in shown.out and "DOES NOT PASS" in page
    with (tmp_path / f"out/{command[0]}.csv").open(encoding="utf-8-sig") as file:
        assert "3 is required" in next(csv.DictReader(file))["warnings"]


def test_compare_counts_the_methods_that_do_not_apply(cli, column, tmp_path):
    short, long = (cli("compare", column, "--no-figures", "--out", "out", *more).out for more in ((), ("--all",)))
    count = f"{len(METHODS)} methods do not apply"
    assert f"{count}. Add --all" in short and "hooghoudt" not in short
    page = (tmp_path / "out/compare.html").read_text()
    assert count in page and all(name in long and name in page for name in METHODS)


@pytest.mark.parametrize("start", [2.3, 3.5])
def test_a_factor_is_met_from_above(column, start):
    found = design(load(column, {"boundary.base.head": start}), "boundary.base.head", "safety.boil.factor", 3)
    own = found["methods"]["finite-element"]
    assert (own["value"], found["unit"]) == (approx(2 + 2 / 3, rel=1e-3), "m")
    assert own["reached"] >= 3 and found["passes"] is True


def test_another_check_than_the_target_can_fail(column):
    strict = {"safety.strict": {"kind": "exit", "boundary": "surface", "depth": 0.5, "required": 4}}
    found = design(load(column, strict), "boundary.base.head", "safety.boil.factor", 3)
    assert found["passes"] is False and any("safety.strict" in each for each in found["warnings"])


def test_a_check_that_cannot_be_made_does_not_pass(column):
    """A flux of 2 needs a column half a metre long, which is less than the depth of the check."""
    found = design(load(column), "geometry.depth", "discharge", 2)
    assert found["methods"]["finite-element"]["value"] == approx(0.5, rel=1e-3)
    assert found["passes"] is False and "could not be checked" in found["warnings"][-1]


@pytest.mark.slow
def test_a_failure_after_the_time_of_the_target_counts(column):
    flood = {"time": {"end": 2, "initial": "steady"}, "boundary.base.head": [[0, 2.5], [1, 2.5], [2, 3]]}
    found = design(load(column, flood), "soil.sand.k", "discharge@0.5", 1)
    assert found["methods"]["finite-element"]["value"] == approx(4, rel=1e-2)
    assert found["passes"] is False and "3 is required" in " ".join(found["warnings"])


def test_a_high_factor_does_not_overrule_the_other_verdicts():
    assert passes({"safety": {"a": {"factor": 30, "passes": False}}}) is False
    assert passes({"safety": {"a": {"factor": 30, "passes": True}}, "effective_stress": {"least_kpa": -17}}) is False
    assert passes({"safety": {"a": {"factor": 30, "lowest_factor": 0.7}}}) is False
    assert passes({"safety": {"a": {"factor": 30}}}) is None


def test_a_design_for_the_required_factor_passes_on_a_coarse_mesh():
    checks = {"a": {"kind": "heave", "wall": "pile1", "required": 4}}
    levels, sand = {"upstream": water(14), "downstream": water(11)}, {"k": 2, "unit_weight": 19.62}
    posed = case("saturated", weir(0, 5, 10), levels, sand, 0.05, safety=checks, mesh={"order": 1})
    found = design(posed, "boundary.upstream.level", "safety.a.factor", 4)
    assert found["passes"] and found["methods"]["finite-element"]["value"] - 11 == approx(5 / 0.34136 / 4, rel=0.1)
