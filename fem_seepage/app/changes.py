"""The changes that the page asks for, applied to the text of a case."""

import os
import re
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from tomlkit.exceptions import TOMLKitError

from fem_seepage.app.draft import Draft
from fem_seepage.app.editing import edited
from fem_seepage.case import units
from fem_seepage.case.paths import named_files
from fem_seepage.case.schema.keys import parse_assignment
from fem_seepage.errors import CaseError


class Change(BaseModel):
    """With no value of any kind, the key is removed."""

    keys: tuple[str | int, ...]
    value: Any = None
    typed: str | None = None
    """Read as `--set` reads a value."""
    dragged: float | None = None
    """In the case's units. A length that was written with a unit of its own keeps it."""
    insert: bool = False


def changed(draft: Draft, changes: Sequence[Change]) -> str:
    text, tables = draft.text, draft.tables()
    for change in changes:
        value = parse_assignment(f"key={change.typed}")[1] if change.typed else change.value
        if change.dragged is not None:
            value = _in_own_unit(change.dragged, change.keys, tables)
        try:
            text = edited(text, change.keys, value, insert=change.insert)
            tomllib.loads(text)
        except (ValueError, LookupError, TypeError, AttributeError, TOMLKitError):
            key = ".".join(map(str, change.keys))
            raise CaseError(f"{key}: cannot be changed as it is written now. Change it in the text.") from None
    return text


def _in_own_unit(length: float, keys: Sequence[str | int], tables: dict[str, Any]) -> float | str:
    with suppress(LookupError, TypeError, ValueError):
        before: Any = tables
        for key in keys:
            before = before[key]
        if written := re.fullmatch(r"[-+\d.,]+(\s*[a-zA-Z]+)", before):
            with units.working_in(tables.get("units", {}).get("length", "m"), "d"):
                return f"{length / units.to_number('1' + written[1], units.LENGTH):.10g}{written[1]}"
    return plain_number(length)


def plain_number(value: float) -> float:
    """A whole number is written without a decimal point."""
    return int(value) if value.is_integer() else value


def moved(draft: Draft, name: str) -> str:
    """The text of a case that is saved in another folder, with its relative paths still leading to the same files."""
    old, new = (draft.folder.inside(each).parent for each in (draft.name, name))
    try:
        files = list(named_files(draft.tables())) if old != new else []
    except CaseError:  # unfinished text may be saved too
        files = []
    changes = [
        Change(keys=keys, value=Path(os.path.relpath(old / file, new)).as_posix())
        for keys, file in files
        if not Path(file).is_absolute() and not (draft.attached and (draft.attached / file).is_file())
    ]
    return changed(draft, changes) if changes else draft.text
