"""A change touches only its own line, however the file was laid out."""

import copy
import itertools
import tomllib

import pytest
from running_app import ROOT, starter

from fem_seepage.app.changes import Change, changed, moved
from fem_seepage.app.draft import Draft
from fem_seepage.app.editing import as_text, edited
from fem_seepage.app.folder import ChangedOnDisk, Folder, read_case_text
from fem_seepage.errors import CaseError

ODD = '''\
# Opening comment

title = """two
[lines] # of text"""
model = { kind = "saturated" }  # inline
boundary.'a.b'.type = "water"

[ geometry ]   # spaced
kind = 'polygons'
regions."my sand" = [
  [0, 0],  # origin
  [4, 0],
  [4, 2],  # top right
]
  [geometry.holes.pipe]
  x = 1

[[soil]]
name = "a = b # c"
[soil.retention]
n = 2
# about the second soil
[[soil]]
k = 1  # last'''
TEXTS = [ODD, *(starter(kind) for kind in ("weir", "polygons", "levee")), (ROOT / "cases/hysteresis.toml").read_text()]
NEW = [
    (("title",), 'a "quoted" \\ title\n'),
    (("mesh", "size"), 2),
    (("geometry", "lines", "left bank"), [[0, 0], [0, 1.5]]),
    (("geometry", "holes", "other"), {"x": 1, "z": 2}),
    (("geometry", "parts", 0), {"x": 1}),
    (("boundary", "new one"), {"type": "seepage"}),
    (("source", "well", "rate"), "2 mm/d"),
    (("soil", 0, "k_vertical"), 1e-7),
    (("model", "tolerance"), 0.01),
    (("probes", "p"), [1, 2]),
]


def places(value, keys=()):
    for key, each in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        yield (*keys, key), each
        yield from places(each, (*keys, key))


def with_value(tables, keys, value):
    tables = parent = copy.deepcopy(tables)
    for key, following in itertools.pairwise(keys):
        parent = parent[key] if isinstance(key, int) else parent.setdefault(key, [] if following == 0 else {})
    if value is None:
        del parent[keys[-1]]
    elif isinstance(parent, list) and keys[-1] == len(parent):
        parent.append(value)
    else:
        parent[keys[-1]] = value
    return tables


def leaves(tables):
    return {keys: value for keys, value in places(tables) if not isinstance(value, dict | list)}


@pytest.mark.parametrize("text", TEXTS, ids=range(len(TEXTS)))
def test_any_value_is_set_and_every_comment_stays(text):
    tables = tomllib.loads(text)
    comments = [line[line.index("#") :] for line in text.splitlines() if "#" in line and '"' not in line]
    soil = (("soil", len(tables["soil"])), {"name": "new"})
    for keys, value in [*((keys, 7.5) for keys in leaves(tables)), *NEW, soil]:
        after = edited(text, keys, value)
        assert tomllib.loads(after) == with_value(tables, keys, value), keys
        assert all(comment in after for comment in comments), keys


@pytest.mark.parametrize("text", TEXTS, ids=range(len(TEXTS)))
def test_anything_is_removed_and_comment_lines_stay(text):
    tables = tomllib.loads(text)
    for keys, _ in places(tables):
        after = edited(text, keys, None)
        assert leaves(tomllib.loads(after)) == leaves(with_value(tables, keys, None)), keys
        assert all(line in after for line in text.splitlines() if line.startswith("#")), keys


def test_only_the_value_changes():
    text = starter("weir")
    assert edited(text, ("geometry", "piles", 0, "depth"), 6.5) == text.replace("depth = 5 }", "depth = 6.5 }")


def test_a_corner_goes_between_two_others():
    after = edited(ODD, ("geometry", "regions", "my sand", 1), [2, -1], insert=True)
    assert tomllib.loads(after)["geometry"]["regions"]["my sand"] == [[0, 0], [2, -1], [4, 0], [4, 2]]
    assert "[0, 0],  # origin" in after


def test_a_whole_case_is_written():
    tables = tomllib.loads(starter("polygons"))
    assert tomllib.loads(as_text(tables)) == tables


@pytest.mark.parametrize(
    ("before", "change", "after"),
    [
        ("5", {"typed": "2,5 cm"}, '"2,5 cm"'),
        ("5", {"typed": "[1, 2]"}, "[1, 2]"),
        ("5", {"dragged": 3.0}, "3"),
        ('"5 ft"', {"dragged": 3.048}, '"10 ft"'),
    ],
)
def test_typed_and_dragged_values_take_units(tmp_path, before, change, after):
    draft = Draft(f"[geometry]\ndepth = {before}\n", Folder(tmp_path), "a.toml")
    assert changed(draft, [Change(keys=("geometry", "depth"), **change)]) == f"[geometry]\ndepth = {after}\n"


def test_paths_follow_a_case_to_another_folder(tmp_path):
    draft = Draft(
        'geometry.path = "a.dxf"\n[boundary.top]\nrate = { file = "data/r.csv" }\n', Folder(tmp_path), "a.toml"
    )
    assert moved(draft, "data/a.toml") == draft.text.replace("a.dxf", "../a.dxf").replace("data/r", "r")


@pytest.mark.parametrize(
    "text",
    [
        'imported = { program = "SEEP/W", heads = "data/a", series = "data/b" }',
        'parent.wet = { geometry = { path = "data/a" }, time = { initial = { results = "data/b" } } }',
        'boundary.top.rate = { file = ["data/a", "data/b"], where = { file = "c" } }',
    ],
)
def test_so_do_those_of_an_import_a_parent_and_a_list(tmp_path, text):
    assert moved(Draft(text, Folder(tmp_path), "a.toml"), "data/a.toml").strip() == text.replace("data/", "")


def test_saving_keeps_the_line_ends_and_the_mark(tmp_path):
    (tmp_path / "a.toml").write_bytes(raw := b"\xef\xbb\xbf# \xc3\xa9\r\ntitle = 'a'\r\n")
    text, version = read_case_text(tmp_path / "a.toml")
    Folder(tmp_path).save("a.toml", text.replace("'a'", "'b'"), version)
    assert (tmp_path / "a.toml").read_bytes() == raw.replace(b"'a'", b"'b'")


def test_a_save_that_fails_leaves_the_old_file_whole(tmp_path, monkeypatch):
    folder = Folder(tmp_path)
    version = folder.save("a.toml", "old", None)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(CaseError, match="No space left"):
        folder.save("a.toml", "new", version)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.toml": "old"}


def test_saving_replaces_no_file_that_the_page_has_not_seen(tmp_path):
    folder = Folder(tmp_path)
    version = folder.save("a.toml", "one", None)
    (tmp_path / "a.toml").write_text("two")
    for expected in (version, None):
        with pytest.raises(ChangedOnDisk):
            folder.save("a.toml", "three", expected)
    (tmp_path / "dropped").mkdir()
    (tmp_path / "dropped/a.toml").write_text("four")
    with pytest.raises(ChangedOnDisk):
        folder.save("b.toml", "five", None, [tmp_path / "dropped/a.toml"])
    assert (tmp_path / "a.toml").read_text() == "two"
    assert not (tmp_path / "b.toml").exists()
