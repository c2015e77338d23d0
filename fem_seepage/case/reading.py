"""Read a case file, however the editor saved it."""

import codecs
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fem_seepage.case import keys
from fem_seepage.case.schema import Case
from fem_seepage.errors import CaseError

MAX_BYTES = 10_000_000
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def load(path: str | os.PathLike[str], values: Mapping[str, Any] | None = None) -> Case:
    """Read a case file. `values` overrides some of it by dotted key, as `--set` does.

    Raises:
        CaseError: if the file cannot be read or is not a valid case.
    """
    path = Path(path)
    text = read_text(path)
    try:
        tables = tomllib.loads(text)
    except RecursionError:
        raise CaseError(f"{path}: brackets are nested too deeply for a case file.") from None
    except ValueError as error:
        raise CaseError(f"{path} is not valid TOML: {error}.{_quote_line(text, str(error))}") from None
    return Case(**keys.assign(tables, values or {}))


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise CaseError(f"Cannot read {path}: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise CaseError(f"{path} is larger than {MAX_BYTES // 10**6} MB, the limit for a case file.")
    encodings = [name for mark, name in _MARKS if raw.startswith(mark)][:1]
    if not encodings and b"\0" in raw[:2]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8-sig", "cp1252"]:
        try:
            return raw.decode(encoding).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
        except UnicodeDecodeError:
            continue
    raise CaseError(f"{path} is not text in a known encoding. Save it as UTF-8.")


def _quote_line(text: str, message: str) -> str:
    _, found, rest = message.partition("at line ")
    if not found:
        return ""
    line = text.split("\n")[int(rest.split(",")[0]) - 1].strip()[:120]
    return f'\n  {line!r}\nText, and a number with a unit, go in straight quotes: rate = "7 mm/d".'
