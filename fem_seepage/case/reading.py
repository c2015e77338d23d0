"""Read a case file."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fem_seepage.case import keys
from fem_seepage.case.schema import Case
from fem_seepage.case.text import FOLDER, read_text
from fem_seepage.errors import CaseError


def load(path: str | os.PathLike[str], values: Mapping[str, Any] | None = None) -> Case:
    """Read a case file. `values` overrides some of it by dotted key, as `--set` does.

    Raises:
        CaseError: if the file cannot be read or is not a valid case.
    """
    return case_in(Path(path).parent, keys.assign(read_toml(Path(path)), values or {}))


def case_in(folder: Path, tables: Mapping[str, Any]) -> Case:
    """A case whose paths are relative to a folder."""
    token = FOLDER.set(folder)
    try:
        return Case(**tables)
    finally:
        FOLDER.reset(token)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise CaseError(f"{path}: brackets are nested too deeply.") from None
    except ValueError as error:
        raise CaseError(f"{path} is not valid TOML: {error}.{_quote_line(text, str(error))}") from None


def _quote_line(text: str, message: str) -> str:
    _, found, rest = message.partition("at line ")
    if not found:
        return ""
    line = text.split("\n")[int(rest.split(",")[0]) - 1].strip()[:120]
    if "\\" in line:
        return f"\n  {line}\nWrite a path with forward slashes, or in single quotes."
    return f'\n  {line!r}\nText, and a number with a unit, go in straight quotes: rate = "7 mm/d".'
