"""The other two models through time, and the files of a transient run."""

import csv
import json
import signal
import subprocess
import sys
import time
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from building import CASES, free_surface, head, period, rain, saturated, through_time, tile, water
from PIL import Image
from pytest import approx

from fem_seepage import Case, analytic
from fem_seepage.flow.adapt.transient import PairedRun, first_resolution
from fem_seepage.flow.problem import Problem
from fem_seepage.meshing import section_of


@pytest.mark.parametrize(("radius", "depth", "k"), [(0.1, 10, 10), (0.3, 35, 0.4)])
def test_theis(radius, depth, k):
    geometry = {"kind": "well", "radius": radius, "outer_radius": 4000, "depth": depth}
    boundary = {"well": {"type": "pump", "discharge": 300}, "outer": head(90)}
    times = [0.02, 0.1, 1]
    summary = saturated(
        geometry,
        boundary,
        {"k": k, "specific_storage": 1e-4},
        time=period(1, {"head": 90}, times),
        probes={"a": [7, 1]},
    ).summary
    drawdown = 90 - np.array(through_time(summary, "probes", "a", "head"))
    assert drawdown == approx(analytic.theis(300, k * depth, 1e-4 * depth, 7, times), abs=0.01 * drawdown[-1])
    assert summary["balance_error"] < 1e-6


def test_a_long_run_reaches_the_steady_water_table():
    soil = {"k": 0.14, "drainable_porosity": 0.05}
    summary = free_surface(
        tile(64, 6.8, 2, 0.1), {"surface": rain(0.001)}, soil, time=period(3000, {"water_table": 6.8})
    ).summary
    assert summary["drainage"]["midpoint_height"] == approx(0.994, rel=0.01)
    assert summary["balance_error"] < 1e-6


def test_rain_raises_a_closed_field_by_its_depth_over_the_drainable_porosity():
    soils = [
        {"name": "a", "k": 1, "thickness": 1, "drainable_porosity": 0.2},
        {"name": "b", "k": 2, "drainable_porosity": 0.05},
    ]
    geometry = {"kind": "ditch", "spacing": 10, "depth": 3}
    summary = free_surface(
        geometry, {"surface": rain(0.01)}, soils, time=period(30, {"water_table": 1}, [2, 15]), probes={"a": [2, 0]}
    ).summary
    assert through_time(summary, "probes", "a", "water_table") == approx([1.4, 2.5, 3], abs=0.01)
    assert summary["boundaries"]["surface"]["runoff"] == approx(0.5, rel=1e-3)


def test_controlled_drainage_holds_water_back_and_supplies_none():
    boundary = {"drain": {"type": "drain", "level": [[0, 2], [40, 2], [41, 2.8]]}}
    summary = free_surface(
        tile(15, 3, 1, 0.05),
        boundary,
        {"k": 1, "drainable_porosity": 0.05},
        time=period(80, {"water_table": 2.6}, [40]),
    ).summary
    assert through_time(summary, "boundaries", "drain", "volume") == approx([-0.6 * 15 * 0.05] * 2, rel=0.01)


@pytest.mark.slow
def test_a_seepage_face_opens_as_the_ditch_falls_and_closes_as_it_fills():
    boundary = {"ditch": water([[0, 2.5], [0.5, 0.2], [1, 0.2], [1.5, 2.9]])}
    geometry, soil = {"kind": "ditch", "spacing": 20, "depth": 3}, {"k": 1, "drainable_porosity": 0.1}
    summary = free_surface(geometry, boundary, soil, time=period(1.5, {"water_table": 2.5}, [0, 1])).summary
    faces = through_time(summary, "boundaries", "ditch", "exit_point")
    assert (faces[0], faces[1][1] > 0.4, faces[2]) == (None, True, None)


@pytest.mark.slow
def test_the_files_of_a_transient_run(cli, tmp_path):
    summary = cli(
        "run", CASES / "falling_water_table.toml", "--out", "out", "--json", "--animate", "--set", "time.every=5"
    ).json
    with (tmp_path / "out/history.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["drainage.midpoint_height"]) for row in rows] == through_time(
        summary, "drainage", "midpoint_height"
    )
    listed = ElementTree.parse(tmp_path / "out/fields.pvd").findall(".//DataSet")
    assert [float(each.get("timestep")) for each in listed] == [5, 10, 15, 20]
    assert "head" in meshio.read(tmp_path / "out" / listed[0].get("file")).point_data
    assert Image.open(tmp_path / "out/animation.gif").n_frames == 4
    # A steady run in the same folder leaves none of these behind to be mistaken for its own.
    cli("run", CASES / "ditch_over_gravel.toml", "--out", "out", "--no-figures")
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "summary.json",
        "fields.vtu",
        "water_table.csv",
        "report.html",
    }


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
def test_a_stopped_run_opens_and_resumes_to_the_same_answer(cli, tmp_path, stop):
    arguments = ["run", str(CASES / "year_of_weather.toml"), "--no-figures", "--json", "--set", "time.end=14"]
    whole = cli(*arguments, "--out", "out").json
    history = tmp_path / "out/unfinished/history.csv"
    restore = "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler); "
    restore += "from fem_seepage.cli import main; sys.exit(main())"
    with subprocess.Popen(
        [sys.executable, "-c", restore, *arguments, "--out", "out"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        while child.poll() is None and (not history.exists() or len(history.read_text().splitlines()) < 6):
            time.sleep(0.01)
        child.send_signal(getattr(signal, stop))
        assert b"Traceback" not in child.communicate()[1]
    assert child.returncode != 0
    assert json.loads((tmp_path / "out/summary.json").read_text()) == whole
    for each in ElementTree.parse(history.with_name("fields.pvd")).findall(".//DataSet"):
        assert len(meshio.read(history.parent / each.get("file")).points) > 100
    changed = cli(*arguments, "--out", "out", "--resume", "--set", "soil.loam.k=1")
    assert (changed.status, "soil.loam.k has changed" in changed.err) == (2, True)
    assert cli(*arguments, "--out", "out", "--resume").json == whole
    assert not history.parent.exists()
    assert len((tmp_path / "out/history.csv").read_text().splitlines()) == 15


def test_the_flux_at_an_output_may_be_read_after_the_run_has_gone_on():
    """A uniform column under free drainage passes its conductivity, here 0.2, until the rain changes."""
    soil = {"k": 1, "retention": {"kind": "gardner", "theta_r": 0.1, "theta_s": 0.4, "alpha": 1}}
    sides = {"surface": {"type": "rain", "rate": [[0, 0.2], [1, 0.8]]}, "base": {"type": "free-drainage"}}
    when = {"end": 9, "outputs": [1], "initial": {"pressure_head": float(np.log(0.2))}}
    column = Case(
        geometry={"kind": "column", "depth": 1}, soil=[soil], boundary=sides, model={"kind": "richards"}, time=when
    )
    problem = Problem(column, section_of(column))
    run = PairedRun(problem, first_resolution(problem), {})
    flows = [steps.flow(-1) for steps in run.steps(run.start()[0]) if steps.time[-1] in (1, 9)]
    for flow, rain_rate in zip(flows, (0.2, 0.8), strict=True):
        assert flow.mean_flux == approx(np.tile([0, -rain_rate], (len(flow.mean_flux), 1)), abs=1e-3)
