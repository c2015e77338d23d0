"""A study must not let an unsafe run pass for a safe one."""

import csv
import json

import pytest
from pytest import approx

from fem_seepage import study
from fem_seepage.output.plots import study as study_plot
from fem_seepage.studies.batch.task import perform
from fem_seepage.studies.batch.workers import Workers

BLOCK = """
[geometry]
kind = "polygons"
regions.soil = [[0, 0], [1, 0], [1, 2], [0, 2]]
lines = { base = [[0, 0], [1, 0]], top = [[0, 2], [1, 2]] }
[[soil]]
name = "soil"
k = 1
unit_weight = 19.62
specific_storage = 1e-6
[boundary]
base = { type = "head", head = 3 }
top = { type = "head", head = 2 }
[model]
kind = "saturated"
[safety]
lenient = { kind = "exit", boundary = "top", depth = 1, required = 1.1 }
boil = { kind = "exit", boundary = "top", depth = 1, required = 1.5 }
"""
"""The critical gradient is 1, so both factors are 2 / (head at the base - 2)."""
FLOOD = BLOCK.replace("head = 3 }", "head = [[0, 2.2], [1, 3], [2, 2.2]] }")
FLOOD += "[time]\nend = 2\ninitial = 'steady'\n"
"""The factors are 10 at the end, and 2 times the critical gradient at time 1."""


def write(folder, text, case=BLOCK, kind="sweep"):
    (folder / "case.toml").write_text(case, encoding="utf-8")
    (folder / "study.toml").write_text(f"case = 'case.toml'\nkind = '{kind}'\n{text}", encoding="utf-8")
    return folder / "study.toml"


def run(folder, *arguments, figures=False, **more):
    return study(write(folder, *arguments, **more), folder / "out", workers=1, figures=figures)


@pytest.fixture(autouse=True)
def without_workers(monkeypatch):
    """Starting one takes longer than all these runs."""
    monkeypatch.setattr(Workers, "run", lambda _, tasks: ((task, perform(task)) for task in tasks))


@pytest.fixture
def drawn(monkeypatch):
    """The first panel of each chart, which is not rendered."""
    panels = []
    monkeypatch.setattr("fem_seepage.output.plots.style.save_figure", lambda _, png, pdf: png.touch())
    sheet = study_plot._sheet

    def watched(*arguments, **more):
        figure, axes = sheet(*arguments, **more)
        panels.append(axes[0])
        return figure, axes

    monkeypatch.setattr(study_plot, "_sheet", watched)
    return panels


def test_runs_that_do_not_pass_are_counted_apart_from_those_that_fail(cli, tmp_path, drawn):
    path = write(tmp_path, "[vary]\nboundary.base.head = [2, 3, 3.5, 3.9]\nsoil.soil.k = [1, -1]")
    finished = cli("study", path, "--out", "out", "--workers", 1)
    assert "4 failed to solve, 2 solved but do not pass" in finished.out
    with (tmp_path / "out/results.csv").open(encoding="utf-8-sig") as file:
        verdicts = [row["passes"] for row in csv.DictReader(file)]
    assert (verdicts[::2], verdicts[1::2]) == (["True", "True", "False", "False"], ["False"] * 4)
    summary = json.loads((tmp_path / "out/study.json").read_text(encoding="utf-8"))
    assert [summary[key] for key in ("runs", "passing", "not_passing", "failed")] == [8, 2, 2, 4]
    assert "| 8 | 2 | 2 | 4 |" in (tmp_path / "out/results.md").read_text(encoding="utf-8")
    (crosses,) = (line for line in drawn[0].lines if line.get_label() == "does not pass")
    assert crosses.get_xdata() == approx([3.5, 3.9])

    # The verdict is the summary's own, whatever the factor.
    for file in (tmp_path / "out/store").iterdir():
        outcome = json.loads(file.read_bytes())
        outcome["summary"]["safety"]["lenient"]["passes"] = False
        outcome["summary"]["effective_stress"] = {"least_kpa": -2}
        file.write_text(json.dumps(outcome))
    summary = study(path, tmp_path / "out", figures=False).summary
    assert (summary["reused"], summary["not_passing"]) == (4, 4)
    assert "In 4 of 8 runs, water lifts soil" in summary["warnings"][0]


def test_a_verdict_needs_a_required_factor_which_a_run_may_bring(tmp_path):
    case = BLOCK.replace(", required = 1.1", "").replace(", required = 1.5", "")
    found = run(tmp_path, "[[runs]]\n[[runs]]\nsafety.boil.required = 3", case)
    assert ([row["passes"] for row in found.rows], found.summary["not_passing"]) == ([None, False], 1)
    found = run(tmp_path, "[[runs]]", case)
    assert ("passes" in found.rows[0], found.summary["not_passing"]) == (False, None)


def test_a_design_is_judged_by_the_checks_that_it_did_not_aim_at(tmp_path):
    text = "design = { vary = 'boundary.base.head', target = 'discharge=0.75' }\n[vary]\nsoil.soil.k = [1, 2]"
    rows = run(tmp_path, text).rows
    assert [(row["design"], row["passes"]) for row in rows] == [(approx(3.5, 1e-3), False), (approx(2.75, 1e-3), True)]


def test_a_transient_study_reports_the_worst_of_each_run(tmp_path, drawn):
    text = "outputs = ['safety.boil.factor', 'safety.boil.factor@2']\nsamples = 4\n"
    text += "limits = { 'safety.boil.factor' = 1.5 }\n"
    # Two of the four strata of the sample have a critical gradient below 0.75.
    text += "[vary]\nsoil.soil.unit_weight = { distribution = 'uniform', low = 14.715, high = 19.62 }"
    found = run(tmp_path, text, FLOOD, "monte-carlo", figures=True)
    lowest = [2 * (row["soil.soil.unit_weight"] / 9.81 - 1) for row in found.rows]
    for row, exact in zip(found.rows, lowest, strict=True):
        columns = [row[f"safety.boil.{name}"] for name in ("factor", "lowest_factor", "worst_time")]
        assert (columns, row["passes"]) == (approx([5 * exact, exact, 1], rel=1e-2), exact > 1.5)
    worst, last = found.summary["findings"].values()
    assert (worst["of"], worst["shortfall"]["chance"]) == ("safety.boil.lowest_factor", 0.5)
    assert [worst["mean"], last["mean"]] == approx([sum(lowest) / 4, 5 * sum(lowest) / 4], rel=1e-2)
    assert drawn[0].get_xlabel() == "safety.boil.lowest_factor"
    assert max(drawn[0].lines[0].get_xdata()) == approx(max(lowest), rel=1e-2)
    assert "safety.boil.factor at the end" in (tmp_path / "out/results.md").read_text(encoding="utf-8")
