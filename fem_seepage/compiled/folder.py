"""Where compiled kernels are kept."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from fem_seepage.filesystem import scratch_folder


def _candidates() -> Iterator[Path]:
    from platformdirs import user_cache_path

    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "fem-seepage")
    yield user_cache_path("fem-seepage", appauthor=False)
    yield Path(tempfile.gettempdir(), f"fem-seepage-kernels-{os.getuid() if hasattr(os, 'getuid') else 0}")


@cache
def cache_folder() -> Path | None:
    for folder in _candidates():
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            scratch_folder(folder, ".trial-").rmdir()
            # What is in the cache gets run, so it must not be another user's.
            if not hasattr(os, "getuid") or folder.lstat().st_uid == os.getuid():
                return folder
    return None
