"""The app's guards and its workers. Every request goes to the server that the test started, on 127.0.0.1."""

import json
import os
import socket
import time
from urllib.parse import quote, urlencode

import psutil
import pytest
from pytest import approx
from running_app import PATIENCE, ROOT, fault, running_app, starter

from fem_seepage import analytic

OUTSIDE = "the folder that the app was started in"
ENDLESS = """
geometry = { kind = "column", depth = 2 }
soil = [{ k = 1, specific_storage = 1e-4 }]
boundary.surface = { type = "head", head = [[0, 3], [99999, 9]] }
model.kind = "saturated"
time = { end = 99999, every = 1, initial = "steady" }
"""


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    top = tmp_path_factory.mktemp("app")
    (top / "inside").mkdir()
    (top / "private.toml").write_text(starter("weir"))
    (top / "private.csv").write_text("time,level\n0,4\n9,4\n")
    (top / "private.geo").write_text((ROOT / "meshes/weir.geo").read_text())
    (top / "inside/up").symlink_to(top)
    (top / "inside/link.toml").symlink_to(top / "private.toml")
    with running_app(top / "inside") as running:
        yield running


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def following(app, text, event):
    """The open answer to a solve, read as far as an event."""
    response = app.send("solve", {"text": text})
    assert any(json.loads(line)["event"] == event for line in response)
    return response


def test_it_listens_on_the_loopback_address_only(app):
    listening = [each for each in psutil.Process(app.process.pid).net_connections() if each.status == "LISTEN"]
    assert [tuple(each.laddr) for each in listening] == [("127.0.0.1", app.port)]


def test_the_page_loads_nothing_from_elsewhere(app):
    response = app.send("")
    assert response.status == 200
    assert "default-src 'self'" in response.headers["Content-Security-Policy"]


@pytest.mark.parametrize("path", ["/", "/start", "/main.js", "/wrong/", "/%C3%A9/start", "SHORT"])
def test_it_needs_the_token(app, path):
    response = app.send(path.replace("SHORT", app.prefix[:-2] + "/"))
    assert response.status == 403
    assert app.prefix.encode() not in response.read()


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "other.example:PORT"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_it_refuses_other_hosts_and_origins(app, headers):
    headers = {name: value.replace("PORT", str(app.port)) for name, value in headers.items()}
    assert app.send("", headers=headers).status == 403
    assert app.send("save", {"text": "", "target": "foreign.toml"}, headers).status == 403
    assert not (app.folder / "foreign.toml").exists()


@pytest.mark.parametrize("name", ["../private.toml", "up/private.toml", "link.toml", "TOP/private.toml", "../new.toml"])
def test_it_opens_and_saves_only_under_its_folder(app, name):
    name = name.replace("TOP", str(app.folder.parent))
    assert OUTSIDE in fault(app.ask("open", name=name))
    assert OUTSIDE in fault(app.ask("save", text="", target=name))
    assert OUTSIDE in fault(app.ask("solve", text="", name=name))
    assert not (app.folder.parent / "new.toml").exists()


def test_it_serves_and_lists_nothing_else(app):
    assert app.send("../server.py").status == app.send("%2e%2e/server.py").status == 404
    assert not [name for name in json.load(app.send("files"))["files"] if "private" in name or "link" in name]
    assert "ends in .toml" in fault(app.ask("save", text="", target="script.py"))
    assert app.send(f"attach?name={quote('../escaped.dxf')}", b"0").status == 400
    assert app.send("attach?name=a.dxf&attached=..", b"0").status == 400


@pytest.mark.parametrize("way", ["../", "up/", "..\\\\", "TOP/"])
def test_paths_in_a_case_stay_under_the_folder(app, way):
    way = way.replace("TOP", app.folder.parent.as_posix())
    cases = {
        "geometry.path": f'geometry = {{ kind = "file", path = "{way}private.geo" }}',
        "boundary.surface.head": ENDLESS.replace("[[0, 3], [99999, 9]]", f'{{ file = "{way}private.csv" }}'),
        "soil.0.retention": ENDLESS.replace(
            "k = 1,", f'k = 1, retention = {{ kind = "table", file = "{way}private.csv" }},'
        ),
    }
    for key, text in cases.items():
        message = fault(app.solve(text=text))
        assert message.startswith(key) and OUTSIDE in message, message


@pytest.mark.slow
@pytest.mark.parametrize(
    ("initial", "more"),
    [
        ('{ results = ".." }', ""),
        ('{ results = "up" }', ""),
        ('{ pressure_head = { file = "../private.csv" } }', ""),
        ('{ parent = "a" }', 'parent.a.boundary.base = { type = "head", head = { file = "../private.csv" } }'),
        ('{ parent = "a" }', 'parent.a.geometry = { kind = "file", path = "../private.geo" }'),
        ("{ head = 1 }", 'imported = { program = "SEEP/W", heads = "../private.csv" }'),
        ("{ head = 1 }", 'imported = { program = "SEEP/W", series = "up/private.csv" }'),
    ],
)
def test_so_do_those_of_starting_states_and_imports(app, initial, more):
    text = 'geometry = { kind = "column", depth = 1 }\nsoil = [{ class = "loam" }]\nmodel.kind = "richards"\n'
    assert OUTSIDE in fault(app.solve(text=f"{text}time = {{ end = 1, initial = {initial} }}\n{more}"))


def test_a_mesh_cannot_name_a_file_outside(app):
    item = '<Xdmf><Domain><DataItem Format="Binary">../private.csv</DataItem></Domain></Xdmf>'
    (app.folder / "mesh.xdmf").write_text(item)
    assert OUTSIDE in fault(app.ask("open", name="mesh.xdmf"))


@pytest.mark.parametrize(
    ("script", "refusal"),
    [('SystemCall "touch TOP/ran";', "can run a command"), ('Include "TOP/private.geo";', "outside")],
)
def test_a_dropped_script_meets_the_guard(app, script, refusal):
    draft = app.drop("script.geo", script.replace("TOP", app.folder.parent.as_posix()).encode())
    message = fault(app.solve(**draft))
    assert message.startswith("script.geo, line 1") and refusal in message
    assert not (app.folder.parent / "ran").exists()


def test_dropped_files_meet_the_limits(app):
    assert "larger than 10 MB" in fault(app.drop("huge.toml", b"#" * (10**7 + 1)))
    assert "larger than 10 MB" in fault(app.solve(**app.drop("huge.geo", b" " * (10**7 + 1))))
    assert "larger than 500 MB" in fault(json.load(app.send("attach?name=a.msh", b"", {"Content-Length": "600000000"})))


def test_a_dropped_file_reaches_the_folder_only_on_saving(app):
    draft = app.drop("zoned.dxf", raw := (ROOT / "meshes/zoned_dam.dxf").read_bytes())
    assert app.solve(**draft)["scene"]["scene"]["faces"]
    assert not list(app.folder.glob("zoned*"))
    assert app.ask("save", **draft, target="job/zoned.toml")["text"] == draft["text"]
    assert (app.folder / "job/zoned.dxf").read_bytes() == raw


@pytest.mark.parametrize(
    ("old", "new"),
    [("k = 2.0", 'k = "2 kg"'), ("depth = 5", "depth = 50"), ("[model]", "[model"), ("[10, 2.5]", "[1, 99]")],
)
def test_faults_are_worded_as_on_the_command_line(app, cli, tmp_path, old, new):
    (tmp_path / "a.toml").write_text(text := starter("weir").replace(old, new), encoding="utf-8")
    printed = cli("run", "a.toml", "--no-figures").err
    assert ["Error:", *fault(app.solve(text=text, name="a.toml")).split()] == printed.split()


def test_a_quick_answer_comes_before_the_full_one(app):
    answers = app.solve(text=starter("weir"))
    assert [name for name in answers if name in ("quick", "answer", "formulas")] == ["quick", "answer", "formulas"]
    for name, within in (("quick", 2e-2), ("answer", 1e-4)):
        discharge = dict(answers[name]["tables"][0]["rows"])["Discharge"]
        assert float(discharge.split()[0]) == approx(analytic.pavlovsky(2, 3, 20, 5, 10), rel=within)


@pytest.mark.slow
def test_a_report_is_made_for_any_text(app):
    form = urlencode({"case": json.dumps({"text": starter("weir").replace("Weir with", "<b>Weir</b> with")})})
    report = app.send(app.send("report", form.encode()).headers["Location"])
    assert "default-src 'none'" in report.headers["Content-Security-Policy"]
    assert b"&lt;b&gt;Weir" in report.read()


@pytest.mark.slow
def test_solves_that_are_given_up_free_their_workers(app):
    for _ in range(len(app.workers) + 1):
        following(app, ENDLESS, "progress").close()
    assert app.solve(text=starter("weir"))["answer"]["converged"]


@pytest.mark.slow
def test_a_worker_that_does_not_stop_is_replaced(app):
    response, stuck = following(app, ENDLESS, "progress"), app.workers
    for worker in stuck:
        worker.suspend()
    response.close()
    until(lambda: not all(worker.is_running() for worker in stuck))
    for worker in stuck:
        if worker.is_running():
            worker.resume()
    assert app.solve(text=starter("weir"))["answer"]["converged"]


@pytest.mark.slow
def test_a_crash_is_reported_and_the_next_solve_works(app):
    response = following(app, ENDLESS, "progress")
    for worker in app.workers:
        worker.kill()
    assert "Your edits are safe" in fault([*map(json.loads, response)][-1])
    assert app.solve(text=starter("weir"))["answer"]["converged"]


@pytest.mark.slow
def test_stopping_the_app_leaves_no_process_and_no_file(tmp_path):
    with running_app(tmp_path, env=os.environ | {"TMPDIR": str(tmp_path)}) as app:
        response, workers = following(app, ENDLESS, "progress"), app.workers
        assert workers and list(tmp_path.iterdir())
    response.close()
    assert not any(worker.is_running() for worker in workers)
    assert not list(tmp_path.iterdir())


def test_bad_arguments_are_refused_before_it_starts(cli):
    assert "no such file" in cli("app", "missing.toml").err
    assert OUTSIDE in cli("app", ROOT / "cases/weir.toml").err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        finished = cli("app", "--port", taken.getsockname()[1])
    assert finished.status == 2 and "Choose another" in finished.err
