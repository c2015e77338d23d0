"""Runs that start from the end of another."""

import json
import shutil

import numpy as np
import pytest

from fem_seepage import Case, CaseError, load, solve
from fem_seepage.cli import main
from fem_seepage.output.inputs import inputs
from fem_seepage.studies.batch.task import Task, perform

RAINED_ON = {
    "geometry": {"kind": "column", "depth": "1 m"},
    "soil": [{"class": "sand", "thickness": "20 cm"}, {"class": "loam"}],
    "model": {"kind": "richards"},
    "boundary": {"surface": {"type": "rain", "rate": "0.2 m/d"}, "base": {"type": "free-drainage"}},
    "probes": {"behind_the_front": ["0.5 m", "0.7 m"]},
}
TILE = {"kind": "tile", "spacing": 12, "depth": 2, "drain_depth": 1, "drain_radius": 0.05}
SHARP = {"soil": [{"k": 0.5, "drainable_porosity": 0.1}], "model": {"kind": "free-surface"}}
WALLED = {
    "geometry": {
        "kind": "polygons",
        "regions": {"soil": [[0, 0], [10, 0], [10, 3], [0, 3]]},
        "walls": {"wall": [[5, 3], [5, 0.3]]},
        "lines": {"left": [[0, 0], [0, 3]], "right": [[10, 0], [10, 3]]},
    },
    "boundary": {"left": {"type": "water", "level": 2.8}, "right": {"type": "water", "level": 0.8}},
    "probes": {"before": [4.9, 0.6], "behind": [5.1, 0.6]},
}
REDISTRIBUTING = RAINED_ON | {
    "soil": [{"class": "loam", "hysteresis": {"start": "wetting"}}],
    "boundary": {},
    "probes": {"drying": [0.5, 0.9], "wetting": [0.5, 0.6]},
}


def run(tables, end, initial):
    return Case(**tables, time={"end": end, "outputs": [0], "initial": initial})


@pytest.fixture(scope="module")
def first_half(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "first"
    solve(run(RAINED_ON, 0.25, {"pressure_head": -20})).save(folder, figures=False)
    return folder


@pytest.mark.parametrize(
    ("tables", "half", "initial"),
    [
        (RAINED_ON, 0.25, {"pressure_head": -20}),
        pytest.param(REDISTRIBUTING, 1, {"water_content": [[0.3, 0.42], [0.3, 0.15]]}, marks=pytest.mark.slow),
        pytest.param(SHARP | WALLED, 2, {"water_table": 1}, marks=pytest.mark.slow),
        pytest.param(
            RAINED_ON | {"geometry": TILE, "boundary": {"surface": {"type": "rain", "rate": 0.05}}},
            1,
            {"water_table": 1.1},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_run_split_in_two_is_the_whole_run(tmp_path, tables, half, initial):
    whole, first = (solve(run(tables, end, initial)) for end in (2 * half, half))
    first.save(tmp_path, figures=False)
    whole, first, second = whole.summary, first.summary, solve(run(tables, half, {"results": tmp_path})).summary
    volumes = [[each["volume"] for each in summary["boundaries"].values()] for summary in (whole, first, second)]
    assert np.add(*volumes[1:]) == pytest.approx(volumes[0], abs=0.01 * np.abs(volumes[0]).max())
    for name, probe in whole["probes"].items():
        assert second["probes"][name]["pressure_head"] == pytest.approx(probe["pressure_head"], abs=0.01)


def test_a_sharp_front_keeps_its_water_on_another_mesh_in_other_units(first_half):
    coarse = RAINED_ON | {"units": {"length": "cm", "time": "h"}, "probes": {}, "mesh": {"size": 4, "adapt": False}}
    start = solve(run(coarse, 1e-6, {"results": first_half}))
    corners = start.points[start.triangles]
    (ax, az), (bx, bz) = (corners[:, 1] - corners[:, 0]).T, (corners[:, 2] - corners[:, 0]).T
    stored = (start.field("water_content", 0)[start.triangles].mean(axis=1) * (ax * bz - az * bx) / 2).sum()
    at_first = [soil.water_content(np.array([-2000.0]))[0] for soil in start.case.soil]
    assert stored - 20 * at_first[0] - 80 * at_first[1] == pytest.approx(0.25 * 20, rel=0.02)


@pytest.mark.slow
def test_steady_flow_goes_on_unchanged(tmp_path):
    field = SHARP | {"geometry": TILE, "boundary": {"surface": {"type": "rain", "rate": 0.01}}}
    steady = solve(Case(**field))
    steady.save(tmp_path, figures=False)
    summary = solve(run(field, 1, {"results": tmp_path})).summary
    assert summary["boundaries"]["drain"]["volume"] == pytest.approx(-0.01 * 12, rel=0.01)
    with pytest.raises(CaseError, match="had no soil at x = 7"):
        solve(run(field | {"geometry": TILE | {"spacing": 14}}, 1, {"results": tmp_path}))


def test_a_smaller_section_is_warned_of_and_a_taller_one_refused(first_half):
    def column(depth):
        return run(RAINED_ON | {"geometry": {"kind": "column", "depth": depth}}, 1e-4, {"results": first_half})

    assert any("only 80 %" in each for each in solve(column(0.8)).summary["warnings"])
    with pytest.raises(CaseError, match=r"had no soil at .*z = 1\.2"):
        solve(column(1.2))


@pytest.mark.slow
def test_a_stored_case_needs_no_folder_and_differs_once_the_folder_does(first_half, tmp_path):
    folder = shutil.copytree(first_half, tmp_path / "first")
    case = run(RAINED_ON, 1e-3, {"results": folder})
    assert ["time.initial.results", str(folder), "a richards run, its end at 0.25 d"] in inputs(case).rows
    solve(case, folder=tmp_path / "second")
    solve(run(RAINED_ON, 1e-3, {"pressure_head": -20})).save(folder, figures=False)
    changed = run(RAINED_ON, 1e-3, {"results": folder})
    with pytest.raises(CaseError, match=r"time\.initial\.results holds has changed"):
        solve(changed, folder=tmp_path / "second", resume=True)
    shutil.rmtree(folder)
    task = Task(json.loads(json.dumps(case.to_dict())), None)
    assert task.key != Task(changed.to_dict(), None).key
    assert perform(task)["summary"]["probes"] == solve(case).summary["probes"]


def test_a_run_does_not_replace_its_own_start(first_half, tmp_path, capsys):
    folder = shutil.copytree(first_half, tmp_path / "first")
    path, before = tmp_path / "case.toml", (folder / "fields.vtu").read_bytes()
    path.write_text(
        'geometry = {kind = "column", depth = 1}\nsoil = [{class = "loam"}]\nmodel = {kind = "richards"}\n'
        'time = {end = 1e-4, initial = {results = "first"}}'
    )
    assert main(["run", str(path), "--out", str(folder)]) == 2
    assert "would replace" in capsys.readouterr().err
    with pytest.raises(CaseError, match="would replace"):
        solve(load(path).replace({"title": "again"})).save(folder)
    assert (folder / "fields.vtu").read_bytes() == before


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (shutil.rmtree, "there is no folder"),
        (lambda folder: (folder / "summary.json").unlink(), "did not reach its end"),
        (lambda folder: (folder / "summary.json").write_text('{"converged": false}'), "did not reach its end"),
        (lambda folder: (folder / "fields.vtu").write_text("<VTKFile"), "cannot read the results"),
    ],
)
def test_a_folder_without_a_finished_run_is_refused(first_half, tmp_path, spoil, words):
    spoil(folder := shutil.copytree(first_half, tmp_path / "first"))
    with pytest.raises(CaseError, match=f"time.initial.results.*{words}"):
        run(RAINED_ON, 1, {"results": str(folder)})
