"""The calibrated case as a file: the user's own, with its comments, and with paths that hold from another folder."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit

from fem_seepage.case.foreign.case_file import case_tables
from fem_seepage.case.foreign.formats import is_project, read_project
from fem_seepage.case.paths import named_files
from fem_seepage.case.reading import load
from fem_seepage.case.schema.case import Case
from fem_seepage.case.schema.keys import next_step
from fem_seepage.case.text import read_text


def case_text(source: Path | Case, values: Mapping[str, Any], folder: Path) -> str:
    """The TOML of a case with some dotted keys set, to be saved in `folder`."""
    if isinstance(source, Case):
        text = tomlkit.dumps(source.to_json_dict())
    elif is_project(source):
        # A project's data files do not outlast the process, so their values are written out.
        project = read_project(source)
        tables = load(source).to_json_dict() if project.files else case_tables(project, {})
        text = tomlkit.dumps({key: each for key, each in tables.items() if key != "imported"})
    else:
        text = read_text(source)
    document = tomlkit.parse(text)
    for key, value in values.items():
        _assign(document, key, value)
    home = Path() if isinstance(source, Case) else source.parent
    for (*steps, last), name in list(named_files(document)):
        table: Any = document
        for step in steps:
            table = table[step]
        table[last] = _from_folder(name, home, folder)
    return document.as_string()


def _assign(document: Any, key: str, value: Any) -> None:
    parent = document
    step, rest = next_step(parent, key.replace('"', ""), key)
    while rest:
        if isinstance(parent, dict) and step not in parent:
            parent[step] = tomlkit.table() if parent is document else tomlkit.inline_table()
        parent = parent[step]
        step, rest = next_step(parent, rest, key)
    parent[step] = _inline(value)


def _inline(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update({key: _inline(each) for key, each in value.items()})
    return table


def _from_folder(name: str, home: Path, folder: Path) -> str:
    path = Path(name)
    if not path.is_absolute():
        path = home.resolve() / path
        # On Windows there is no relative path to another drive.
        with suppress(ValueError):
            path = Path(os.path.relpath(path, folder.resolve()))
    return path.as_posix()
