"""Making, replacing and removing files in ways that also hold on Windows."""

import os
import time
from collections.abc import Callable
from pathlib import Path

_IN_USE = (5, 32, 33)
"""Windows's errors for a file that another program has open: access denied, and violations of sharing and of a lock."""
_WAITS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8)
"""In seconds. A virus scanner, an indexer or a sync client holds a new file for a moment; Excel holds one for good."""


def scratch_folder(parent: Path, prefix: str) -> Path:
    """A new folder with the permissions of its parent.

    On Windows, what `tempfile` makes is private, and stays so when it is moved. And where the parent is denied,
    `tempfile` tries other names for hours.
    """
    folder = parent / f"{prefix}{os.urandom(6).hex()}"
    folder.mkdir()
    return folder


def _retried(change: Callable[[], object]) -> None:
    for wait in (*_WAITS, None):
        try:
            change()
        except PermissionError as error:
            if wait is None or getattr(error, "winerror", None) not in _IN_USE:
                raise
            time.sleep(wait)
        else:
            return


def replace_file(source: Path, target: Path) -> None:
    _retried(lambda: source.replace(target))


def remove_file(path: Path) -> None:
    """If it is there."""
    _retried(lambda: path.unlink(missing_ok=True))
