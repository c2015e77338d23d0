"""compare, design and verify."""

import csv
from itertools import pairwise

import numpy as np
import pytest
from building import CASES, ROOT, box, case, head, period, rain, tile, water, weir
from pytest import approx

from fem_seepage import CaseError, analytic, compare, design, load, solve
from fem_seepage.studies.classical import METHODS


def errors(posed, field, *methods):
    found = compare(posed).summary["methods"]
    return [abs(found[name]["error_percent"][field]) for name in methods]


def falls_to(values, limit):
    return all(b < a for a, b in pairwise(values)) and values[-1] < limit


def test_compare_accounts_for_every_method(cli, tmp_path):
    found = cli("compare", CASES / "tile.toml", "--json", "--out", "out").json
    assert set(found["methods"]) | set(found["not_applicable"]) == {*METHODS, "finite-element"}
    assert found["methods"]["hooghoudt"]["midpoint_height"] == approx(1, abs=1e-3)
    assert found["methods"]["kirkham"]["error_percent"]["midpoint_height"] == approx(16.55, abs=0.15)
    assert "above drain level" in found["methods"]["kirkham"]["warnings"][0]
    assert not found["methods"]["hooghoudt"]["warnings"]
    assert "transient" in found["not_applicable"]["glover"]
    with (tmp_path / "out/compare.csv").open(encoding="utf-8-sig") as file:
        assert [row["method"] for row in csv.DictReader(file)] == list(found["methods"])
    assert (tmp_path / "out/compare.png").exists()


@pytest.mark.slow
def test_kirkham_and_dagan_become_exact_as_recharge_vanishes():
    found = [
        errors(
            case("free-surface", tile(40, 6, 2, 0.1), {"surface": rain(rate)}), "midpoint_height", "kirkham", "dagan"
        )
        for rate in (1e-2, 1e-3, 1e-4, 1e-5)
    ]
    assert all(falls_to(each, 0.3) for each in zip(*found, strict=True))


def test_donnan_becomes_exact_as_ditches_move_apart():
    cases = [
        case(
            "free-surface",
            {"kind": "ditch", "spacing": spacing, "depth": 4},
            {"surface": rain(8 / spacing**2), "ditch": water(2)},
        )
        for spacing in (8, 25, 80)
    ]
    assert falls_to([errors(posed, "midpoint_height", "donnan")[0] for posed in cases], 0.3)


@pytest.mark.slow
def test_glover_becomes_exact_for_a_small_fall():
    geometry, soil = {"kind": "ditch", "spacing": 100, "depth": 4}, {"k": 5, "drainable_porosity": 0.1}
    cases = [
        case("free-surface", geometry, {"ditch": water(2)}, soil, time=period(8, {"water_table": 2 + fall}))
        for fall in (1.6, 0.4, 0.05)
    ]
    assert falls_to([errors(posed, "midpoint_height", "glover")[0] for posed in cases], 1)


@pytest.mark.slow
def test_the_approximate_methods_are_close_where_they_should_be():
    layers = [{"name": "a", "k": 0.06, "thickness": 2}, {"name": "b", "k": 0.3}]
    layered = case("free-surface", tile(93.4, 6.8, 2, 0.1), {"surface": rain(0.001)}, layers)
    # These formulas have no limit in which they are exact. In their ranges, the manual promises 5 %.
    assert max(errors(layered, "midpoint_height", "hooghoudt", "ernst")) < 5
    assert max(errors(load(CASES / "anisotropic_tile.toml"), "midpoint_height", "hooghoudt", "boussinesq")) < 5
    fed = case("free-surface", tile(50, 4.5, 1.5, 0.02), {"surface": rain(-0.009), "drain": water(3.6)}, 2.4)
    assert errors(fed, "midpoint_height", "ernst-subirrigation")[0] < 5
    # Casagrande's three tenths suit a steep face. On a flat one they make the path too long.
    slopes = [load(CASES / "dam.toml", {"geometry.upstream_slope": slope}) for slope in (2.5, 1)]
    assert falls_to([errors(dam, "discharge", "kozeny")[0] for dam in slopes], 5)
    assert max(errors(load(CASES / "falling_water_table.toml"), "midpoint_height", "boussinesq")) < 2
    piles = {"kind": "weir", "depth": 10, "width": 20, "piles": [{"x": 0, "depth": 5}, {"x": 20, "depth": 4}]}
    assert (
        max(errors(case("saturated", piles, {"upstream": head(12), "downstream": head(10)}), "discharge", "fragments"))
        < 5
    )
    slope = box(30, 2) | {
        "regions": {"soil": [[0, 1.5], [30, 0], [30, 2], [0, 3.5]]},
        "lines": {"a": [[0, 1.5], [0, 3.5]], "b": [[30, 0], [30, 2]]},
    }
    assert max(errors(case("free-surface", slope, {"a": water(2.2), "b": water(0.4)}), "discharge", "sloping-base")) < 1


@pytest.mark.slow
def test_the_exact_methods_agree_after_the_anisotropic_transformation():
    soil, well = {"k": 4, "k_vertical": 1}, {"kind": "well", "radius": 0.2, "outer_radius": 40, "depth": 10}
    dam = case(
        "free-surface",
        {"kind": "dam", "height": 10, "crest_width": 20},
        {"upstream": water(10), "downstream": water(2)},
        soil,
    )
    assert max(errors(dam, "discharge", "dupuit") + errors(dam, "exit_height", "polubarinova-kochina")) < 0.2
    assert (
        errors(
            case("saturated", weir(20, 5, 10), {"upstream": head(12), "downstream": head(10)}, soil),
            "discharge",
            "pavlovsky",
        )[0]
        < 0.1
    )
    assert errors(case("saturated", well, {"well": head(12), "outer": head(15)}, soil), "discharge", "thiem")[0] < 0.1
    assert (
        errors(
            case("saturated", tile(30, 4, 2, 0.01), {"surface": head(4), "drain": water(2.01)}, soil),
            "discharge",
            "kirkham-ponded",
        )[0]
        < 0.2
    )
    assert errors(load(CASES / "well.toml"), "level", "dupuit")[0] < 0.1
    pumping = {"well": {"type": "pump", "discharge": [[0, 50], [0.5, 0]]}}
    theis = case(
        "saturated",
        well | {"outer_radius": 3000},
        pumping,
        soil | {"specific_storage": 1e-4},
        time=period(0.6, {"head": 0}),
    )
    assert errors(theis, "level", "theis")[0] < 2


@pytest.mark.slow
@pytest.mark.parametrize("height", [1.0, 0.3, 1.7])
def test_a_designed_spacing_meets_its_target_in_few_solves(cli, height):
    methods = cli(
        "design",
        CASES / "tile.toml",
        "--vary",
        "geometry.spacing",
        "--target",
        f"drainage.midpoint_height={height}",
        "--json",
    ).json["methods"]
    again = solve(load(CASES / "tile.toml", {"geometry.spacing": methods["finite-element"]["value"]}))
    assert again.summary["drainage"]["midpoint_height"] == approx(height, rel=1e-3)
    assert methods["finite-element"]["solves"] <= 6
    assert analytic.hooghoudt(0.001, 0.14, methods["hooghoudt"]["value"], 4.8, 0.1) == approx(height)


@pytest.mark.slow
def test_other_designs():
    assert design(load(CASES / "tile.toml", {"soil.0.k": 3}), "soil.clay loam.k", "midpoint_height", "99.4 cm")[
        "methods"
    ]["finite-element"]["value"] == approx(0.14, rel=3e-3)
    pile = case("saturated", weir(0, 2, 10), {"upstream": head(11), "downstream": head(10)})
    assert design(pile, "geometry.piles.0.depth", "exit_gradient", 0.059907)["methods"]["finite-element"][
        "value"
    ] == approx(5, rel=5e-3)
    assert design(pile, "geometry.piles.0.depth", "discharge", 0.734609)["methods"]["pavlovsky"]["value"] == approx(2.5)
    methods = design(load(CASES / "falling_water_table.toml"), "geometry.spacing", "drawdown@48 h", 0.3)["methods"]
    assert methods["finite-element"]["value"] == approx(methods["boussinesq"]["value"], rel=0.03)


@pytest.mark.slow
def test_a_target_out_of_reach_gets_the_range_that_is_not():
    with pytest.raises(CaseError, match=r"cannot be reached.*ranges from .* to 2\.$"):
        design(load(CASES / "tile.toml", {"model.tolerance": 0.02}), "geometry.spacing", "midpoint_height", 2.5)
    with pytest.raises(CaseError, match=r"Did you mean 'geometry\.spacing'"):
        design(load(CASES / "tile.toml"), "geometry.spaceing", "midpoint_height", 1)


@pytest.mark.slow
def test_the_fringe_lowers_the_water_table_but_calls_for_closer_drains():
    fringed = load(CASES / "duke_flume.toml")
    plain = fringed.replace({"model.kind": "free-surface"})
    found = compare(fringed).summary["methods"]
    assert found["finite-element"]["midpoint_height"] < 0.8 * solve(plain).summary["drainage"]["midpoint_height"]
    assert found["boussinesq-capillary"]["midpoint_height"] + 33.33 == approx(52.2, abs=0.6)
    closer, wider = (
        design(each, "geometry.spacing", "aerated_depth", 30)["methods"]["finite-element"]["value"]
        for each in (fringed, plain)
    )
    assert closer < 0.8 * wider


@pytest.mark.slow
def test_verify_passes_and_the_manual_shows_its_table(cli, tmp_path):
    checks = cli("verify", "--json", "--out", "out").json["checks"]
    page = (ROOT / "docs/verification.md").read_text(encoding="utf-8")
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in page.splitlines() if "| ok |" in line]
    assert [row[0] for row in rows] == [check["problem"] for check in checks]
    assert np.array([float(row[2]) for row in rows]) == approx([check["value"] for check in checks], rel=2e-3)


def test_verify_fails_on_a_miss(cli, monkeypatch):
    from fem_seepage.studies.verification import verify

    posed, _ = next(verify._checks())
    monkeypatch.setattr(verify, "_checks", lambda: [(posed, [verify.Check("Wrong", "discharge", 0.51, 1e-3, "none")])])
    finished = cli("verify")
    assert (finished.status, "MISSED" in finished.out) == (3, True)


@pytest.mark.parametrize("key", ["soil.0.k", "soil.sand.k"])
def test_design_finds_a_soil_by_position_or_by_name(key):
    posed = load(CASES / "weir.toml", {"geometry.width": 0, "geometry.piles.0.x": 0, "model.tolerance": 1e-3})
    # A pile at half depth passes K H / 2, and H is 3.
    assert design(posed, key, "discharge", 6)["methods"]["finite-element"]["value"] == approx(4, rel=1e-3)
