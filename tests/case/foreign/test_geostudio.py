"""GeoStudio's projects, each with an exact answer."""

import re
import shutil

import numpy as np
import pytest
from geostudio_files import (
    BASE,
    DRAINING,
    LEFT,
    RIGHT,
    SEEPAGE,
    SLAB,
    TOP,
    WATER,
    analysis,
    constant,
    following,
    function,
    gardner,
    head,
    model,
    of_time,
    results,
    saturated_only,
    saved,
)
from pytest import approx

from fem_seepage import CaseError, load, solve
from fem_seepage.case.foreign.geostudio import archive

ACROSS = analysis("Across", {LEFT: head(5), RIGHT: head(3)})
"""Through the slab, with k = 1e-5, goes 1e-5."""
BESIDE = [(4, 0), (6, 0), (6, 2), (4, 2)]


@pytest.fixture
def read(tmp_path):
    return lambda xml, more=None, values=None, **named: load(saved(tmp_path / "a.gsz", xml, more), values, **named)


@pytest.fixture
def run(read):
    return lambda *arguments, **named: solve(read(*arguments, **named)).summary


@pytest.mark.parametrize(
    ("options", "units", "exact"),
    [
        ({}, ("m", "s"), 1e-5),
        ({"imperial": True, "shown": "Days"}, ("ft", "d"), 0.864),
        ({"shown": "Minutes", "materials": [saturated_only(1e-5, 'KYXRatio="0.1" KAngle="90"')]}, ("m", "min"), 6e-5),
        ({"shown": "Months"}, ("m", "d"), 0.864),
    ],
)
def test_units_and_anisotropy(run, options, units, exact):
    summary = run(model(ACROSS, **options))
    assert (tuple(summary["units"].values()), summary["discharge"]) == (units, approx(exact))


def test_the_layout_of_older_versions(run):
    xml = re.sub(r"<(/?)Geometr(ies><Geometry|y></Geometries)>", r"<\1GeometryItems>", model(ACROSS))
    xml = xml.replace("GeometryUsesMaterial", "RegionUsesMaterial").replace("GeometryUsesHyd", "LineUsesHyd")
    xml = re.sub(r'ID="\w+-(\d)" Entry', r'ID="\1" UsesID', xml).replace("11.07", "9.01")
    assert run(xml)["discharge"] == approx(1e-5)


def test_a_well_about_an_axis(run):
    xml = model(ACROSS, regions=[[(x + 1, z) for x, z in SLAB]])
    xml = xml.replace(
        "<Geometry>", "<Geometry><Settings><View>Axisymmetric</View><CentralAngle>57</CentralAngle></Settings>"
    )
    assert run(xml)["discharge"] == approx(2 * np.pi * 1e-5 * 2 * 2 / np.log(5), rel=1e-3)


@pytest.mark.parametrize(
    ("given", "options", "exact"),
    [
        # A head throughout a region, which prevails over a line on its edge.
        (analysis("A", {LEFT: head(5), "Regions-2": head(3), RIGHT: SEEPAGE}), {"regions": [SLAB, BESIDE]}, 1e-5),
        # A region with no material is no soil.
        (ACROSS | {"filled": {1: 1, 2: 2}}, {"regions": [SLAB, BESIDE], "materials": [saturated_only(), ""]}, 1e-5),
        # A line inside the soil.
        (analysis("A", {LEFT: head(5), "Lines-5": head(3)}), {"lines": [[(1, 0), (1, 2)]]}, 4e-5),
        # One condition on two lines that do not meet.
        (analysis("A", {LEFT: head(5), RIGHT: head(5), "Lines-5": head(3)}), {"lines": [[(2, 0), (2, 2)]]}, 4e-5),
        (analysis("A", {TOP: constant("PressureHead", 1), BASE: SEEPAGE, "Points-1": head(0)}), {}, 6e-5),
        (analysis("A", {LEFT: constant("UnitFlux", 1e-6), RIGHT: head(3), TOP: constant("TotalFlux", 0)}), {}, 2e-6),
    ],
)
def test_conditions_on_regions_lines_and_points(run, given, options, exact):
    assert run(model(given, **options))["discharge"] == approx(exact)


@pytest.mark.parametrize("bridged", [False, True])
def test_an_opening_is_not_soil(read, cli, bridged):
    hole = [(1, 0.5), (1, 1.5), (2, 1.5), (2, 0.5)]
    regions = [[*SLAB, SLAB[0], *hole, hole[0]]] if bridged else [SLAB, hole]
    read(model(ACROSS | {"filled": {1: 1}}, regions=regions))
    assert cli("check", "a.gsz", "--json", "--no-figures").json["soils"]["soil_1"]["area"] == approx(7)


def test_a_flux_with_review_is_per_length_of_the_slope(run):
    given = analysis("A", {TOP: constant("UnitFlux", 1e-7, True), BASE: head(1)})
    assert run(model(given, regions=[[(0, 0), (4, 0), (4, 5), (0, 2)]]))["discharge"] == approx(5e-7)


def test_a_head_with_review_leaves_a_seepage_face(read):
    case = read(model(analysis("A", {LEFT: head(5), RIGHT: head(1, True)})))
    assert solve(case).probe(4, 1.5)["pressure_head"] == approx(0, abs=1e-9)


@pytest.mark.parametrize("imperial", [False, True])
def test_infiltration_by_unit_gradient_finds_the_suction_of_that_conductivity(read, imperial):
    given = analysis("A", {TOP: constant("UnitFlux", 1e-6), BASE: "HydUnitGradient()"})
    curves = gardner(1e-5, 2, 62.43 if imperial else WATER)
    probe = solve(read(model(given, materials=[DRAINING], curves=curves, imperial=imperial))).probe(2, 1)
    assert [probe["pressure_head"], probe["water_content"]] == approx([np.log(0.1) / 2, 0.085], rel=3e-3)


def test_a_material_that_is_saturated_only_conducts_under_suction(run):
    given = analysis("A", {BASE: head(-3), "Lines-7": head(4)}, {1: 1, 2: 2})
    materials, above = [saturated_only(1e-5), DRAINING], [(0, 2), (4, 2), (4, 3), (0, 3)]
    summary = run(model(given, regions=[SLAB, above], materials=materials, curves=gardner(1e-4, 1)))
    assert summary["discharge"] == approx(4 * 7 / (2 / 1e-5 + 1 / 1e-4), rel=1e-2)


@pytest.mark.parametrize(
    ("formula", "exact"),
    [
        ("VanGenuchten(A=20,N=3,M=0.4,SatWC=0.4,ResWC=0.1)", lambda s: 0.1 + 0.3 * (1 + (s / 20) ** 3) ** -0.4),
        ("FredlundXing(A=20,N=2,M=1.5,SatWC=0.4)", lambda s: 0.4 / np.log(np.e + (s / 20) ** 2) ** 1.5),
    ],
)
def test_formulas_are_tabulated(read, formula, exact):
    curves = function("KFn", "VanGenuchten(A=20,N=3,KSat=1e-5)") + function("VolWCFn", formula)
    soil = read(model(ACROSS, materials=[DRAINING], curves=curves)).soil[0]
    suction = np.geomspace(0.1, 300, 50)
    saturation = (1 + (suction / 20) ** 3) ** (-2 / 3)
    assert soil.water_content(-suction / WATER) == approx(exact(suction), abs=2e-4)
    mualem = 1e-5 * saturation**0.5 * (1 - (1 - saturation**1.5) ** (2 / 3)) ** 2
    assert soil.k * soil.curve.conductivity(suction / WATER) == approx(mualem, rel=2e-3)


@pytest.mark.parametrize(
    ("kind", "shape", "key"),
    [("UnitFlux", "Linear", "rate"), ("UnitFlux", "Step", "rate"), ("HeadvsTime", "Step", "head")],
)
def test_functions_of_time_run_on_the_projects_clock(read, kind, shape, key):
    given = analysis("A", {LEFT: following(kind)}, times=[600], start=100, table=[(0, 1), (4, 1)])
    series = of_time([(0, 0), (200, 2), (400, 4), (600, 2)], shape)
    case = read(model(given, series=series, materials=[saturated_only(1, 'Beta="1e-4"')], shown="Minutes"))
    # From 100 to 700 s, the straight lines hold 150 + 600 + 600 + 200, and the steps 0 + 400 + 800 + 200.
    exact = 1550 if shape == "Linear" else 1400
    assert case.series[f"boundary.bc_1.{key}"].integral(0, 10) * (60 if key == "head" else 1) == approx(exact, rel=1e-5)


def drained(time):
    """The slab's head halfway along, from a head of 5 that falls to 3 at both ends, with a diffusivity of 1e-2."""
    odd = np.arange(1, 200, 2)
    return 3 + 8 / np.pi * (np.sin(odd * np.pi / 2) / odd * np.exp(-1e-2 * (odd * np.pi / 4) ** 2 * time)).sum()


def chain(*more):
    ends = {LEFT: head(3), RIGHT: head(3)}
    return model(
        analysis("1 - Full", {TOP: head(5)}),
        analysis("2 - Drawn down", ends, times=[50, 100], parent=1),
        analysis("2a - Slope", {}, parent=2, kind="SLOPE/W"),
        analysis("3 - Later/on", ends, times=[60, 150], start=100, parent=2),
        *more,
        materials=[saturated_only(1e-5, f'Beta="{1e-3 / WATER}"')],
    )


def test_an_analysis_starts_from_its_parents_and_is_compared_with_its_results(cli, tmp_path):
    stored = {step: [WATER * (drained(time) - 1), ""] for step, time in enumerate([100, 160, 250])}
    saved(tmp_path / "a.gsz", chain(), results("3 - Later&3on", [(2, 1), (0, 0)], stored))
    assert cli("import", "a.gsz", "--analysis", "3", "--out", "first/a.toml").status == 0
    shutil.move("first", "second")
    found = cli("run", "second/a.toml", "--json", "--no-figures").json["imported"]
    assert [(each["time"], each["count"]) for each in found["heads"]] == [(0, 1), (60, 1), (150, 1)]
    assert found["heads_rms"] < 0.02 and "The SLOPE/W analysis '2a - Slope'" in found["left_out"]


@pytest.mark.slow
def test_a_change_of_soil_reaches_the_parents(read):
    case = read(chain(), analysis="later").replace({"soil.soil_1.k": 0.5e-5})
    assert solve(case).probe(2, 1)["head"] == approx(drained(125), abs=0.02)


def test_a_parent_may_have_other_soil(read):
    first = analysis("A", {LEFT: head(5), "Lines-6": head(2)}, {1: 2, 2: 2})
    later = analysis("B", {BASE: constant("TotalFlux", 0)}, {1: 1}, times=[1e4], parent=1)
    materials = [saturated_only(1e-5, 'Beta="1e-4"'), saturated_only(1)]
    case = read(model(first, later, regions=[SLAB, BESIDE], materials=materials), analysis="B")
    assert "soils of its own" in case.imported.notes[0]
    assert solve(case).probe(1, 1)["head"] == approx(4, abs=0.01)


def test_a_sloping_initial_water_table(run):
    given = analysis("A", {BASE: constant("TotalFlux", 0)}, times=[1e4], table=[(4, 3), (0, 7)])
    summary = run(model(given, materials=[saturated_only(1e-5, 'Beta="1e-4"')]), values={"probes.p": [0.5, 1]})
    assert summary["probes"]["p"]["head"] == approx(5, abs=0.01)


def test_the_choice_of_an_analysis(read):
    case = read(chain())
    assert case.title == "a: 1 - Full" and "'2 - Drawn down', '3 - Later/on'" in case.imported.notes[0]
    assert read(chain(), analysis="2").title == "a: 2 - Drawn down"
    for name, words in (("2a - Slope", "is of SLOPE/W"), ("n", "several"), ("4", "Choose from: '1 - Full'")):
        with pytest.raises(CaseError, match=words):
            read(chain(), analysis=name)


def test_results_that_are_stale_or_damaged_are_said_to_be(read):
    stored = results("Across", [(2, 1)], {0: [0], 1: [3 * WATER]})
    fresh = solve(read(model(ACROSS), stored | {"Across/a.xml": model(ACROSS)})).summary["imported"]
    assert fresh["heads_rms"] == approx(0, abs=1e-7) and not fresh["notes"]
    stale = read(model(ACROSS), stored | {"Across/a.xml": model(ACROSS, materials=[saturated_only(1)])})
    assert "changed after it was solved" in stale.imported.notes[0]
    for name in ("Across/Mesh.ply", "Across/001/node.csv"):
        assert (
            "The stored results"
            in read(model(ACROSS), stored | {name: stored[name][:-9] + stored[name][:4]}).imported.left_out[0]
        )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('WaterTransfer="true"', 'WaterTransfer="true" AirTransfer="true"', "AirTransfer"),
        ("</Analysis>", '<PhysicsOptions VaporTransfer="true" /></Analysis>', "VaporTransfer"),
        ("SteadyState", "Transient", "no initial state"),
        ("<IsDefined>", "<GeometryUsesBarriers /><IsDefined>", "GeometryUsesBarriers"),
        ("<Geometry>", "<Geometry><Settings><View>Plan</View></Settings>", "View = Plan"),
        ("SatOnly", "Interface", "'Soil 1' has SeepModel = Interface"),
        ("KSat", 'KModifierFnNum="1" KSat', "KModifierFnNum"),
        ('KSat="1e-05"', 'KSat="nan"', "not a number"),
        ("<Kind>SEEP/W", "<Kind>SIGMA/W", "is of SIGMA/W"),
        ("HydHeadvsTime(", "LandClimateInteraction(", "'BC 1' is of the kind LandClimateInteraction"),
        ("HydHeadvsTime(", "HydTotalFlux(", "is a water rate"),
        ("Constant", "AddIn", "Variability = AddIn"),
        (LEFT, "Points-1", "is on point 1"),
        (LEFT, "Lines-9", "line 9 is used, but is not defined"),
        ("1,2,3,4", "1,3,2,4", "crosses itself"),
        ("Regions-1", "Lines-1", "Draw it as a thin region"),
        ("<SeepModel>SatOnly</SeepModel>", "", "no region with a hydraulic material"),
        ("Metric", "Imperial", "water weighs 9.807"),
        ("11.07", "8.16", "version 8.16"),
        ("<GSIData ", '<!DOCTYPE GSIData [<!ENTITY a "b">]><GSIData ', "DOCTYPE"),
        ("</GSIData>", "", "not valid XML"),
    ],
)
def test_what_would_change_the_answer_is_refused_by_name(read, old, new, words):
    with pytest.raises(CaseError, match=re.escape(words)):
        read(model(ACROSS).replace(old, new))


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (analysis("B", {}, times=[1]), "no initial state"),
        (analysis("B", {}, times=[1], parent=2), "starts from itself"),
        (analysis("B", {}, times=[1], parent=1), "soil that its parent has not"),
    ],
)
def test_a_start_that_cannot_be_had_is_refused(read, second, words):
    with pytest.raises(CaseError, match=words):
        read(model(ACROSS | {"filled": {1: 1}}, second, regions=[SLAB, BESIDE]), analysis="B")


def test_an_archive_has_limits(read, tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "_MODEL_MB", 1)
    with pytest.raises(CaseError, match="unpacks to more than 1 MB"):
        read(model(ACROSS) + " " * 10**6)
    (tmp_path / "b.gsz").write_bytes((tmp_path / "a.gsz").read_bytes()[:-30])
    with pytest.raises(CaseError, match="not a zip archive"):
        load(tmp_path / "b.gsz")
