"""What Windows and macOS do, as their documentation and Python's describe it, simulated on the machine at hand."""

import errno
import os
import stat
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from building import ROOT
from packaging.requirements import Requirement
from running_app import running_app

import fem_seepage
from fem_seepage import extras, filesystem
from fem_seepage.case.tables.datafile import DataFile
from fem_seepage.compiled import folder as kernels
from fem_seepage.meshing.files import geo_child
from fem_seepage.output.writers.staging import staging
from fem_seepage.output.writers.tables import write_csv
from fem_seepage.studies.batch import workers


def column(probe):
    return fem_seepage.Case(
        geometry={"kind": "column", "depth": 1},
        soil=[{"class": "loam"}],
        model={"kind": "richards"},
        time={"end": 1, "every": 0.5, "initial": {"water_table": 0}},
        probes={probe: [0.5, 0.5]},
    )


@pytest.mark.skipif(os.name != "posix", reason="modes stand in for Windows's lists of access")
def test_results_are_written_in_folders_as_open_as_any_other(tmp_path):
    """On Windows a file keeps the permissions of the folder that it was made in."""
    (tmp_path / "plain").mkdir()
    with staging(tmp_path) as scratch:
        modes = {stat.S_IMODE(each.stat().st_mode) for each in (scratch, scratch.parent, tmp_path / "plain")}
    assert len(modes) == 1


def test_a_denied_folder_is_tried_once(tmp_path, monkeypatch):
    """On Windows, tempfile takes a denial for a name that is in use, and tries the next."""
    tried, mkdir = [], os.mkdir

    def denied(path, *more):
        if tmp_path in Path(path).parents[:2] and Path(path).name.startswith("."):
            tried.append(path)
            raise PermissionError(errno.EACCES, "Access is denied", str(path))
        mkdir(path, *more)

    monkeypatch.setattr(os, "mkdir", denied)
    monkeypatch.setattr(kernels, "_candidates", lambda: [tmp_path / "cache"])
    monkeypatch.setattr("tempfile._get_candidate_names", lambda: pytest.fail("tempfile was used"))
    with pytest.raises(fem_seepage.CaseError, match="Access is denied"), staging(tmp_path):
        pass
    assert kernels.cache_folder.__wrapped__() is None
    assert len(tried) == 2


@pytest.fixture
def scanner(monkeypatch):
    """It holds each file for so many attempts to replace or remove it."""
    state = {"holds": 2, "attempts": 0}

    def held(real):
        def call(*paths, **more):
            if not more and Path(paths[-1]).suffix in (".npz", ".vtu", ".json", ".csv"):
                state["attempts"] += 1
                if state["attempts"] % (state["holds"] + 1):
                    error = PermissionError(errno.EACCES, "The file is being used by another process", str(paths[-1]))
                    error.winerror = 32
                    raise error
            return real(*paths, **more)

        return call

    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, held(getattr(os, name)))
    monkeypatch.setattr(filesystem, "_WAITS", (0, 0, 0))
    return state


def test_a_run_outlasts_a_virus_scanner_but_not_a_program_that_keeps_its_file(tmp_path, scanner):
    for _ in range(2):
        fem_seepage.solve(column("middle"), folder=tmp_path).save(tmp_path, figures=False)
    assert (tmp_path / "series/checkpoint.npz").exists()
    assert scanner["attempts"] > 20
    scanner["holds"] = 10**6
    with pytest.raises(fem_seepage.CaseError, match="close it there"):
        fem_seepage.solve(column("middle"), folder=tmp_path)


@pytest.mark.parametrize(("name", "marks"), [("middle", 0), ("观测井", 1)])
def test_a_table_has_a_byte_order_mark_only_if_excel_needs_it(tmp_path, name, marks):
    fem_seepage.solve(column(name), folder=tmp_path)
    write_csv(tmp_path / "own.csv", [{"time": time, f"probes.{name}.head": 0} for time in (0.5, 1)])
    for path in (tmp_path / "history.csv", tmp_path / "own.csv"):
        text, table = path.read_bytes().decode(), DataFile(path)
        assert (text.count("\ufeff"), text.startswith("\ufeff")) == (marks, marks)
        assert table.numbers(table.find("time")).tolist() == [0.5, 1]
        assert table.numbers(table.find(f"probes.{name}.head")) == pytest.approx(0, abs=1e-9)


@pytest.mark.slow
def test_the_page_has_its_own_media_types_whatever_the_registry_says(tmp_path):
    kinds = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
    files = {each.suffix: each.name for each in (ROOT / "fem_seepage/app/page").iterdir() if each.suffix != ".ts"}
    wrong = "".join(f"mimetypes.add_type('text/plain', '{suffix}')\n" for suffix in files)
    (tmp_path / "sitecustomize.py").write_text(f"import mimetypes\n{wrong}")
    with running_app(tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)}) as app:
        for suffix, name in files.items():
            with app.send(name) as response:
                assert response.getheader("content-type").partition(";")[0] == kinds[suffix]


@pytest.mark.slow
@pytest.mark.parametrize(("seconds", "gigabytes", "words"), [(1, 1, "ran out of time"), (60, 4, "more than 3 GB")])
def test_a_script_is_stopped_on_windows_with_no_parent_to_do_it(tmp_path, seconds, gigabytes, words):
    (tmp_path / "slow.geo").write_text("Sleep 30;\n")
    windows = f"""
import ctypes, runpy, sys, types, gmsh
def memory(process, counters, size):
    counters[8] = {gigabytes} << 30
ctypes.windll = types.SimpleNamespace(kernel32=types.SimpleNamespace(K32GetProcessMemoryInfo=memory))
child = runpy.run_path({geo_child.__file__!r})
sys.platform, sys.modules["resource"] = "win32", None
child["main"]("slow.geo", "out.msh", 3, 1000, {seconds} - child["_GRACE"])
"""
    done = subprocess.run([sys.executable, "-c", windows], cwd=tmp_path, capture_output=True, text=True, timeout=25)
    assert (done.returncode, words in done.stderr) == (1, True)


def test_a_worker_on_windows_ends_when_its_client_does(monkeypatch):
    calls = []
    windows = SimpleNamespace(
        SYNCHRONIZE=0x100000,
        INFINITE=0xFFFFFFFF,
        OpenProcess=lambda access, inherit, process: f"handle of {process}",
        WaitForSingleObject=lambda handle, time: calls.append(handle),
    )
    monkeypatch.setitem(sys.modules, "_winapi", windows)
    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(workers, "os", SimpleNamespace(_exit=calls.append))
    monkeypatch.setattr(workers.signal, "signal", lambda *_: None)
    monkeypatch.setattr(workers.threading, "Thread", lambda target, daemon: SimpleNamespace(start=target))
    workers._start_worker(42)
    assert calls == ["handle of 42", 1]


@pytest.mark.parametrize(("machine", "allowed"), [("x86_64", ["0.62.1"]), ("arm64", ["0.62.1", "0.63.0"])])
def test_an_intel_mac_gets_a_numba_that_has_a_wheel(machine, allowed):
    listed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    mac, versions = {"sys_platform": "darwin", "platform_machine": machine}, ["0.62.1", "0.63.0"]
    for each in listed:
        if each.name == "numba" and (not each.marker or each.marker.evaluate(mac)):
            versions = list(each.specifier.filter(versions))
    assert versions == allowed


def test_the_advice_to_install_names_this_interpreter_and_real_packages(monkeypatch):
    monkeypatch.setattr(sys, "executable", r"C:\Program Files\Python\python.exe")
    monkeypatch.setattr(extras, "find_spec", lambda name: True)
    assert extras.how_to_install("et").endswith(f'"{sys.executable}" -m pip install "pyet>=1.3.1"')
    written = [*(ROOT / "fem_seepage").rglob("*.py"), *(ROOT / "docs").rglob("*.md"), ROOT / "README.md"]
    assert not [path for path in written if "fem-seepage[" in path.read_text(encoding="utf-8")]
