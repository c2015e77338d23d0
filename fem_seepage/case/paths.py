"""The keys of a case that name a file or a folder."""

from collections.abc import Iterator
from typing import Any

Keys = tuple[str | int, ...]

_ENDINGS = [("file",), ("geometry", "path"), ("initial", "results"), ("imported", "series"), ("imported", "heads")]


def named_files(tables: Any, keys: Keys = ()) -> Iterator[tuple[Keys, str]]:
    """Each path in a case or in its parents, after the keys that lead to it."""
    if isinstance(tables, dict | list):
        for key, value in tables.items() if isinstance(tables, dict) else enumerate(tables):
            yield from named_files(value, (*keys, key))
    elif isinstance(tables, str) and "where" not in keys[-2:]:
        # A series may have a list of files.
        own = keys[:-1] if isinstance(keys[-1], int) else keys
        if any(own[-len(ending) :] == ending for ending in _ENDINGS):
            yield keys, tables.replace("\\", "/")
