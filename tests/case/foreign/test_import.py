"""What every format shares, shown on a made-up one: a folder that stands for a column with an exact answer."""

import shutil
import tomllib

import numpy as np
import pytest
from pytest import approx

import fem_seepage
from fem_seepage.case.foreign import formats
from fem_seepage.case.foreign.case_file import case_tables, case_text
from fem_seepage.case.foreign.project import Project, StoredHeads, StoredSeries

Z = np.array([0, 0.7, 2, 2.5])
"""The last is above the soil."""


def column(timed):
    """Water goes down at 0.25 through a soil with k = 0.5. The stored heads are 0.1 too high, and the flows 2 %."""
    points, times = np.column_stack([0 * Z, Z]), np.array([0.3, 1.7, 5]) if timed else np.zeros(1)
    tables = {
        "title": 'A "column"',
        "geometry": {"kind": "column", "depth": np.float64(2)},
        "soil": [{"name": "sand", "k": 0.5, "specific_storage": 1e-4}],
        "boundary": {"surface": {"type": "flux", "rate": 0.25}, "base": {"type": "head", "head": 3}},
        "model": {"kind": "saturated"},
    }
    if timed:
        tables["time"] = {"end": 2, "initial": "steady", "outputs": [2]}
        tables["boundary"]["surface"]["rate"] = {"file": "rain.csv", "column": "rain", "unit": "m/d"}
    return Project(
        "Other",
        tables,
        comments={"soil.0.k": "From\nKs", "boundary.base": "The river"},
        left_out=["Heat, which moves no water"],
        files={"rain.csv": "time,rain\n0,0.25\n1,0.25\n2,0.25\n"} if timed else {},
        series=[
            StoredSeries(f"boundaries.surface.{'volume' if timed else 'flow'}", times, 0.255 * (times + (not timed))),
            StoredSeries("probes.gone.head", times, times),
        ],
        heads=[StoredHeads(time if timed else None, points, 3.1 - Z / 2) for time in times],
    )


@pytest.fixture(autouse=True)
def _projects(tmp_path, monkeypatch):
    made_up = formats.Format(
        "a column", lambda path: (path / "OTHER").exists(), lambda path: column("timed" in str(path.resolve().name))
    )
    monkeypatch.setattr(formats, "FORMATS", [*formats.FORMATS, made_up])
    for name in ("steady", "timed"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "OTHER").touch()


def test_stored_results_stand_beside_a_steady_run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir("steady")
    printed = cli("run", ".", "--no-figures").out
    assert "Heat, which moves no water" in printed and "-1.96 %" in printed
    assert [path.name for path in (tmp_path / "steady").iterdir()] == ["OTHER"]
    assert "Heads here minus those in Other" in (tmp_path / "results/steady/report.html").read_text(encoding="utf-8")
    found = cli("run", ".", "--no-figures", "--json", "--set", "boundary.base.head=4").json["imported"]
    assert found["series"]["probes.gone.head"] == {"count": 0}
    assert (found["heads"][0]["count"], found["heads"][0]["outside"]) == (3, 1)
    assert [found["heads"][0]["mean"], found["heads_rms"]] == approx([0.9, 0.9])


def test_an_imported_case_moves_with_its_folder_and_still_compares(cli, tmp_path):
    assert cli("import", "timed", "--out", "first/case.toml").status == 0
    shutil.rmtree("timed")
    shutil.move("first", "second")
    found = cli("run", "second/case.toml", "--json", "--no-figures").json["imported"]
    volume = found["series"]["boundaries.surface.volume"]
    assert [volume[key] for key in ("count", "time", "ours", "stored")] == approx([2, 1.7, 0.425, 0.4335])
    assert [(each["time"], each["largest"]) for each in found["heads"]] == [(0.3, approx(-0.1)), (1.7, approx(-0.1))]
    (tmp_path / "second/case_data/stored_heads.csv").write_text("x,z,pressure_head\n0,1,high\n")
    assert "stored_heads.csv, line 2" in cli("check", "second/case.toml").err


@pytest.mark.slow
def test_the_comparison_is_drawn_and_outlasts_a_resume(cli, tmp_path):
    first = cli("run", "timed", "--json").json["imported"]
    assert (tmp_path / "results/timed/imported.png").exists()
    assert cli("run", "timed", "--json", "--resume", "--no-figures").json["imported"] == first
    assert not (tmp_path / "results/timed/imported.png").exists()


@pytest.mark.parametrize("mine", ["case.toml", "case_data/rain.csv"])
def test_import_replaces_nothing_unasked(cli, tmp_path, mine):
    (tmp_path / "case_data").mkdir()
    (tmp_path / mine).write_text("precious")
    before = set(tmp_path.rglob("*"))
    assert "--overwrite" in cli("import", "timed", "--out", "case.toml").err
    assert set(tmp_path.rglob("*")) == before and (tmp_path / mine).read_text() == "precious"
    assert cli("import", "timed", "--out", "case.toml", "--overwrite").status == 0
    assert fem_seepage.load("case.toml").boundary["surface"].series["rate"].values[0] == 0.25


def test_an_invalid_project_leaves_the_earlier_case(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "FORMATS", [formats.Format("", lambda path: True, lambda path: Project("Other", {}))])
    (tmp_path / "case.toml").write_text("precious")
    assert cli("import", "timed", "--out", "case.toml", "--overwrite").status == 2
    assert (tmp_path / "case.toml").read_text() == "precious"


def test_the_text_holds_the_tables_and_their_comments():
    project = column(True)
    project.tables["probes"] = {"a.b\n": (0, 1)}
    project.tables["soil"][0]["retention"] = {"suction": np.logspace(-3, 3, 40), "kind": "table"}
    text = case_text(project, "two\nlines", {})
    assert tomllib.loads(text) == case_tables(project, {})
    assert "# From Ks\nk = 0.5" in text and "[boundary.base]\n# The river" in text
    assert max(map(len, text.splitlines())) <= 120


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "steady", "--analysis", "A"], "has only one"),
        (["check", "."], "is not a project that can be read"),
        (["import", "absent"], "does not exist"),
        (["import", "steady", "--out", "steady/OTHER"], "ending in .toml"),
    ],
)
def test_refusals(cli, arguments, words):
    finished = cli(*arguments)
    assert finished.status == 2 and words in finished.err
