"""Read a case file."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fem_seepage.case.foreign.formats import is_project, project_tables
from fem_seepage.case.schema import keys
from fem_seepage.case.schema.case import Case
from fem_seepage.case.text import check_legible, decode, files_in, read_bytes
from fem_seepage.errors import CaseError


def load(
    path: str | os.PathLike[str],
    values: Mapping[str, Any] | None = None,
    *,
    trust_geometry: bool = False,
    analysis: str | None = None,
) -> Case:
    """Read a case file, or another program's project.

    Args:
        values: overrides by dotted key, as `--set` gives them.
        trust_geometry: let a .geo file run commands, and read and write anywhere.
        analysis: the name of one in a project that has several.

    Raises:
        CaseError: if the file cannot be read or is not a valid case.
    """
    return case_in(Path(path).parent, keys.assign(read_tables(Path(path), analysis), values or {}), trust_geometry)


def case_in(folder: Path, tables: Mapping[str, Any], trusted: bool = False) -> Case:
    """A case whose paths are relative to a folder."""
    with files_in(folder, trusted):
        return Case(**tables)


def read_tables(path: Path, analysis: str | None = None) -> dict[str, Any]:
    if path.suffix.lower() in (".geo", ".msh", ".dxf"):
        raise CaseError(
            f'{path} is a geometry, not a case. See its names with check, then name it in a case: kind = "file".'
        )
    if is_project(path) or path.is_dir():
        return project_tables(path, analysis)
    if analysis is not None:
        raise CaseError(f"--analysis is for another program's project, and {path} is a case file. Leave it out.")
    return read_toml(path)


def read_toml(path: Path) -> dict[str, Any]:
    raw = read_bytes(path, 10)
    tables = parse_toml(decode(raw, path), path)
    check_legible(str(tables), raw, path)
    return tables


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    """`path` is only named in messages."""
    try:
        tables = tomllib.loads(text)
        str(tables)  # nesting that can be read may still be too deep to print
    except RecursionError:
        raise CaseError(f"{path}: brackets are nested too deeply.") from None
    except ValueError as error:
        raise CaseError(f"{path} is not valid TOML: {error}.{_quote_line(text, str(error))}") from None
    return tables


def _quote_line(text: str, message: str) -> str:
    _, found, rest = message.partition("at line ")
    if not found:
        return ""
    line = text.split("\n")[int(rest.split(",")[0]) - 1].strip()[:120]
    if "\xa0" in line:
        return f"\n  {line!r}\nIt has a no-break space, as text copied from a web page may. Type a plain one."
    if "\\" in line:
        return f"\n  {line}\nWrite a path with forward slashes, or in single quotes."
    return f'\n  {line!r}\nText, and a number with a unit, go in straight quotes: rate = "7 mm/d".'
