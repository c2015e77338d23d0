import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from building import CASES, SLAB_GEO
from pytest import approx
from scipy import stats

from fem_seepage import analytic, study
from fem_seepage.studies.batch.spec import read_study

SLAB = """
[geometry]
kind = "polygons"
regions.soil = [[0, 0], [4, 0], [4, 2], [0, 2]]
lines = { left = [[0, 0], [0, 2]], right = [[4, 0], [4, 2]] }
[[soil]]
name = "soil"
k = 1
[boundary]
left = { type = "head", head = 9 }
right = { type = "head", head = 5 }
[model]
kind = "saturated"
"""
"""Its discharge is 2 k."""
PILES = "[vary]\n'geometry.piles.0.depth' = { from = 1, to = 9, count = 24 }\n"


def write(folder, text, case=SLAB, kind="sweep"):
    if isinstance(case, str):
        (folder / "case.toml").write_text(case, encoding="utf-8")
        case = folder / "case.toml"
    (folder / "study.toml").write_text(f"case = '{case}'\nkind = '{kind}'\n{text}", encoding="utf-8")
    return folder / "study.toml"


def run(folder, *arguments, workers=1, **more):
    return study(write(folder, *arguments, **more), folder / "out", workers=workers, figures=False)


def table(folder):
    with (folder / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def stored(folder):
    return len(list(folder.glob("store/*.json")))


@pytest.mark.slow
def test_a_sweep_with_the_classical_methods_and_a_failing_member(cli, tmp_path):
    text = "outputs = ['drainage.midpoint_height', 'discharge']\ncompare = true\n"
    text += "[vary]\ngeometry.spacing = [40, -1, 64]\n'soil.clay loam.k' = ['14 cm/d']\n"
    summary = cli("study", write(tmp_path, text, CASES / "tile.toml"), "--out", "out", "--json").json
    near, bad, far = table(tmp_path / "out")
    assert float(far["drainage.midpoint_height"]) == approx(0.994, abs=1e-3)
    assert float(near["discharge"]) == approx(0.04)
    assert float(near["hooghoudt.midpoint_height"]) == approx(analytic.hooghoudt(0.001, 0.14, 40, 4.8, 0.1))
    assert (near["status"], bad["discharge"], summary["failed"]) == ("ok", "", 1)
    assert "geometry.spacing = -1" in bad["status"]
    names = {"results.csv", "results.md", "results.tex", "report.html", "study.json", "store"}
    figures = {f"figure{number}.{kind}" for number in (1, 2) for kind in ("png", "pdf")}
    assert {path.name for path in (tmp_path / "out").iterdir()} == names | figures


@pytest.mark.slow
def test_a_study_removes_its_own_stale_figures_and_not_the_users(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "figure7.png").write_text("mine")
    path = write(tmp_path, "[vary]\nsoil.soil.k = [1, 2]")
    for figures, left in ((True, {"figure1.png", "figure1.pdf", "figure7.png"}), (False, {"figure7.png"})):
        study(path, tmp_path / "out", workers=1, figures=figures)
        assert {each.name for each in (tmp_path / "out").glob("figure*")} == left


@pytest.mark.slow
def test_only_what_is_missing_or_changed_is_run_again(tmp_path):
    (tmp_path / "slab.geo").write_text('Include "inner.geo";')
    (tmp_path / "inner.geo").write_text(SLAB_GEO)
    case = '[geometry]\nkind = "file"\npath = "slab.geo"\n' + SLAB[SLAB.index("[[soil]]") :]
    assert run(tmp_path, "[vary]\nsoil.soil.k = [1, 2, 2]", case).summary["reused"] == 0
    extended = run(tmp_path, "[vary]\nsoil.soil.k = [1, 2, 3]", case)
    assert (extended.summary["reused"], [row["discharge"] for row in extended.rows]) == (2, approx([2, 4, 6]))
    (tmp_path / "inner.geo").write_text(SLAB_GEO.replace("{4, 0, 0", "{8, 0, 0").replace("{4, 2, 0", "{8, 2, 0"))
    changed = run(tmp_path, "[vary]\nsoil.soil.k = [1]", case)
    assert (changed.summary["reused"], changed.rows[0]["discharge"]) == (0, approx(1))


@pytest.mark.slow
def test_convergence_in_space_finds_the_order_of_a_pile_tip(tmp_path):
    lone = "[set]\ngeometry.width = 0\ngeometry.piles = [{ x = 0, depth = 5 }]\nprobes = {}\n"
    found = run(tmp_path, lone, CASES / "weir.toml", "convergence").summary["findings"]["discharge"]
    assert found["order"] == approx(1, abs=0.05)
    assert found["extrapolated"] == approx(3, rel=2e-4)
    assert abs(found["finest"] - 3) > 10 * abs(found["extrapolated"] - 3)


@pytest.mark.slow
def test_convergence_in_space_and_time_is_of_second_order(tmp_path):
    case = SLAB.replace("k = 1", "k = 1\nspecific_storage = 1") + "[time]\nend = 2\ninitial = { head = 5 }\n"
    text = "outputs = ['storage_change']\nlevels = 4\n[set]\nmesh.size = 1\n"
    found = run(tmp_path, text, case, "convergence").summary["findings"]["storage_change"]
    odd = np.arange(1, 99, 2) * np.pi
    assert found["order"] == approx(2, abs=0.3)
    assert found["extrapolated"] == approx(16 * (1 - (8 / odd**2 * np.exp(-(odd**2) / 8)).sum()), rel=3e-4)


@pytest.mark.slow
def test_monte_carlo_against_a_known_distribution(tmp_path):
    text = "samples = 100\nseed = 3\n[limits]\ndischarge = 3\n[vary]\n"
    text += "'soil.soil.k' = { distribution = 'lognormal', median = 1, sigma = 0.5 }\n"
    text += "'soil.soil.porosity' = { distribution = 'uniform', low = 0.2, high = 0.4 }\n"
    results = run(tmp_path, text, kind="monte-carlo")
    found, exact = results.summary["findings"]["discharge"], stats.lognorm(0.5, scale=2)
    assert sorted(int(100 * exact.cdf(row["discharge"])) for row in results.rows) == list(range(100))
    assert list(found["quantiles"].values()) == approx(exact.ppf([0.05, 0.25, 0.5, 0.75, 0.95]), rel=0.05)
    assert found["exceedance"]["chance"] == approx(exact.sf(3), abs=0.01)
    assert list(found["rank_correlation"].values()) == [approx(1), approx(0, abs=0.3)]
    assert run(tmp_path, text, kind="monte-carlo").summary["reused"] == 100


@pytest.mark.slow
def test_random_fields_conduct_by_their_geometric_mean(tmp_path):
    text = "samples = 20\n[set]\nmodel.tolerance = 0.03\n"
    text += "'soil.soil.variability' = { sigma = 1, correlation_x = 0.3, correlation_z = 0.3 }\n"
    logs = np.log([row["discharge"] / 2 for row in run(tmp_path, text, kind="monte-carlo").rows])
    # Matheron's result for two dimensions. The arithmetic mean would give 0.5.
    assert logs.mean() == approx(0, abs=3 * logs.std() / np.sqrt(20))
    assert 0.08 < logs.std() < 0.3


@pytest.mark.slow
def test_users_text_stays_text(cli, tmp_path):
    name = r"=1+1 <script>$\frac{a$ & 5% _x_|"
    text = f"title = '{name}'\n[vary]\nsoil.soil.k = [1, 2]\n[labels]\ndischarge = '{name}'\n"
    text += f"[[runs]]\nname = '{name}'\n[[runs]]\nname = '_b'\n"
    assert cli("study", write(tmp_path, text), "--out", "out", "--workers", 1).status == 0
    page, latex, markdown = (
        (tmp_path / "out" / each).read_text("utf-8") for each in ("report.html", "results.tex", "results.md")
    )
    assert "<script>" not in page + markdown
    assert r"\$\textbackslash{}frac\{a\$ \& 5\%" in latex
    assert table(tmp_path / "out")[0]["run"] == "'" + name


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        ("sweep", "[vary]\nsoil.soil.kk = [1]", "unknown key"),
        ("sweep", "outputs = ['dischrge']\n[vary]\nsoil.soil.k = [1]", "Did you mean 'discharge'"),
        ("sweep", "[vary]\nsoil.soil.k = 1", "expected a list"),
        ("sweep", "[vary]\na = {from = 1, to = 2, count = 999}\nb = {from = 1, to = 2, count = 999}", "the limit"),
        ("sweep", "", "needs [vary]"),
        ("monte-carlo", "[vary]\nsoil.soil.k = { distribution = 'normal', mean = 1 }", "needs mean and sd"),
        ("montecarlo", "", "Did you mean 'monte-carlo'"),
    ],
)
def test_a_bad_study(cli, tmp_path, kind, text, words):
    finished = cli("study", write(tmp_path, text, kind=kind))
    assert (finished.status, words in finished.err) == (2, True), finished.err


@pytest.fixture(scope="module")
def one_worker(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    run(folder, PILES, CASES / "weir.toml")
    assert {row["status"] for row in table(folder / "out")} == {"ok"}
    return table(folder / "out")


def started(folder, *more):
    command = [sys.executable, "-m", "fem_seepage", "study", "study.toml", "--out", "out", "--no-figures", *more]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def workers_of(client):
    return [each for each in psutil.Process(client.pid).children() if "popen_loky" in " ".join(each.cmdline())]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("victim", ["worker", "client"])
def test_two_workers_give_the_same_table_whoever_is_killed(tmp_path, one_worker, victim):
    path = write(tmp_path, PILES, CASES / "weir.toml")
    with started(tmp_path, "--workers", "2") as client:
        wait_for(lambda: stored(tmp_path / "out") >= 4)
        workers = workers_of(client)
        (workers[0] if victim == "worker" else client).send_signal(signal.SIGKILL)
    if victim == "client":
        wait_for(lambda: not any(each.is_running() and each.status() != "zombie" for each in workers))
        assert 4 <= study(path, tmp_path / "out", workers=2, figures=False).summary["reused"] < 24
    assert table(tmp_path / "out") == one_worker


@pytest.mark.slow
def test_a_member_that_crashes_its_worker_gets_its_row(tmp_path):
    # A trusted script may run a command, and this one kills the worker that is reading it.
    find = "import os, psutil; [p.kill() for p in psutil.Process().parents() if 'loky' in ' '.join(p.cmdline())]"
    (tmp_path / "crash.py").write_text(find)
    (tmp_path / "good.geo").write_text(SLAB_GEO)
    (tmp_path / "bad.geo").write_text(f'SystemCall "{sys.executable} {tmp_path}/crash.py";' + SLAB_GEO)
    case = '[geometry]\nkind = "file"\npath = "good.geo"\n' + SLAB[SLAB.index("[[soil]]") :]
    path = write(tmp_path, "[vary]\ngeometry.path = ['bad.geo', 'good.geo']", case)
    crashed, fine = study(path, tmp_path / "out", workers=1, figures=False, trust_geometry=True).rows
    assert (crashed["status"].startswith("crashed: its worker died"), fine["discharge"]) == (True, approx(2))


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_table_and_survives_losing_a_worker(tmp_path, one_worker):
    away = tmp_path / "away"
    away.mkdir()

    def dask(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--scheduler-file", "at.json"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return subprocess.Popen(command, cwd=away, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    cluster = [dask("scheduler", "--port", "0")]
    try:
        wait_for(lambda: (away / "at.json").exists() and (away / "at.json").read_text().endswith("}"))
        address = json.loads((away / "at.json").read_text())["address"]
        cluster += [dask("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
        write(tmp_path, PILES, CASES / "weir.toml")
        with started(tmp_path, "--scheduler", address) as client:
            wait_for(lambda: stored(tmp_path / "out") >= 6)
            cluster[1].kill()
        assert (client.returncode, table(tmp_path / "out")) == (0, one_worker)

        # The geometry is gone from the disk once the first task has been made.
        (tmp_path / "own").mkdir()
        (tmp_path / "own/slab.geo").write_text(SLAB_GEO)
        case = '[geometry]\nkind = "file"\npath = "own/slab.geo"\n' + SLAB[SLAB.index("[[soil]]") :]
        path = write(tmp_path, "[vary]\nsoil.soil.k = [1, 2, 3, 4, 5, 6]", case)
        rows = study(
            path, tmp_path / "other", scheduler=address, progress=lambda *_: shutil.rmtree(tmp_path / "own", True)
        ).rows
        assert [row["discharge"] for row in rows] == approx([2, 4, 6, 8, 10, 12])
    finally:
        for process in cluster:
            process.kill()
            process.wait()


@pytest.mark.parametrize("path", sorted((CASES / "studies").glob("*.toml")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_the_worked_studies_run(tmp_path, path):
    """With the first value of each key, to be quick."""
    spec = read_study(path)
    text = path.read_text(encoding="utf-8").replace('case = "..', f'case = "{CASES.as_posix()}')
    for values in spec.vary.values() if spec.kind == "sweep" else ():
        assert str(values) in text
        text = text.replace(str(values), str(values[:1]))
    (tmp_path / "study.toml").write_text(text.replace("samples = 40", "samples = 4"), encoding="utf-8")
    results = study(tmp_path / "study.toml", tmp_path / "out", workers=1)
    assert all(row["status"] == "ok" and row[output] > 0 for row in results.rows for output in spec.outputs)
