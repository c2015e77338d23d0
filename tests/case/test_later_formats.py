"""Checkpoints of formats 2 and 3 must open in every release. Never write the files in format2/ or format3/ again."""

import json
import shutil
from pathlib import Path

import pytest
from building import through_time
from pytest import approx

from fem_seepage import analytic, load, solve


def test_a_checkpoint_of_format_2_resumes(tmp_path, cli):
    stored = Path(shutil.copytree(Path(__file__).parents[1] / "format2", tmp_path / "stored"))
    first = json.loads((stored / "stopped/series/history.jsonl").read_text(encoding="utf-8").splitlines()[0])
    finished = cli("run", stored / "column.toml", "--out", stored / "stopped", "--resume", "--json", "--no-figures")
    summary = finished.json
    assert "nothing to resume" not in finished.err
    assert summary["history"][0] == first
    assert summary["error_estimate"] < 0.01
    assert summary["balance_error"] < 1e-6
    expected = [analytic.srivastava_yeh(1, time, 1, 0.5, 3, 0.3, 0, 0.1) for time in (0.05, 0.1, 0.2)]
    assert through_time(summary, "probes", "top", "pressure_head") == approx(expected, abs=0.01)
    error = max(
        abs(a - b) for a, b in zip(through_time(summary, "probes", "top", "pressure_head"), expected, strict=True)
    )
    assert error / 2 < summary["errors"]["probes.top.pressure_head"] < 0.02


def test_a_check_that_was_begun_without_the_scan_keeps_its_factor_and_does_not_pass(tmp_path, cli):
    stored = Path(shutil.copytree(Path(__file__).parents[1] / "format2", tmp_path / "stored"))
    summary = cli("run", stored / "blanket.toml", "--out", stored / "blanket", "--resume", "--json").json
    check = summary["safety"]["clay"]
    assert (check["lowest_factor"], check["worst_time"]) == approx((3 * (18 / 9.81 - 1), 1))
    assert not check["passes"] and "earlier release" in summary["warnings"][0]
    assert summary["effective_stress"]["least_kpa"] is None
    assert summary["boundaries"]["surface"]["peak_outflow"] == approx(1 / 3, rel=1e-3)


def resumed(name, folder, tmp_path):
    stored = Path(shutil.copytree(Path(__file__).parents[1] / folder, tmp_path / "stored"))
    shares, case = [], load(stored / f"{name}.toml")
    solution = solve(case, folder=stored / name, resume=True, progress=lambda text, share: shares.append(share))
    assert min(shares) > case.time.every / case.time.end
    return solution


@pytest.mark.parametrize("folder", ["format2", "format3"])
def test_the_worst_state_the_samples_and_the_warnings_of_a_flood_are_kept(folder, tmp_path):
    solution = resumed("flood", folder, tmp_path)
    summary, check = solution.summary, solution.summary["safety"]["clay"]
    assert (check["lowest_factor"], check["worst_time"], check["passes"]) == (approx(3 * (18 / 9.81 - 1)), 1, True)
    assert solution.field("head", "worst") == approx(4 - solution.points[:, 1] / 3, abs=1e-3)
    assert [summary["observations"]["middle"][key] for key in ("count", "rmse")] == approx([3, 0], abs=1e-3)
    assert [each["kind"] for each in summary["warning_kinds"]].count("reynolds") == 1


@pytest.mark.parametrize("folder", ["format2", "format3"])
def test_the_days_and_the_extremes_of_a_field_are_kept(folder, tmp_path):
    summary = resumed("field", folder, tmp_path).summary
    drainage, year = summary["drainage"], summary["years"]["2021"]
    # The water table is steady for four days, three of them before the checkpoint, and then falls within hours.
    depth = summary["history"][0]["drainage"]["water_table_depth"]
    assert 0 < depth < 0.3 and drainage["least_depth"] == approx(depth, rel=1e-3)
    assert year["sew30"] == approx(4 * (30 - 100 * depth), rel=1e-3) and year["work_days"] == 3
    assert year["sew30"] < drainage["sew30"] < 4.25 * (30 - 100 * depth)
    assert drainage["peak_rate"] == approx(0.048, rel=1e-3)
    assert summary["water_budget"]["total"]["run"]["rain"] == approx(4 * 48)


def test_a_pumped_level_and_its_errors_are_kept(tmp_path):
    summary = resumed("well", "format3", tmp_path).summary
    levels = 90 - analytic.theis(300, 100, 1e-3, 0.1, [0.25, 0.5, 0.75, 1])
    error = abs(through_time(summary, "boundaries", "well", "level") - levels).max()
    assert error / 2 < summary["errors"]["boundaries.well.level"] < 0.04
