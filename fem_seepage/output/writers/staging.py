"""Change the files of a folder all together, or not at all."""

import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from fem_seepage.errors import CaseError
from fem_seepage.filesystem import remove_file, replace_file, scratch_folder

_SCRATCH = ".writing-"
_LAST = ("summary.json", "study.json")
"""Replaced last, so that whoever finds a new one finds the rest of its results too."""


def _refusal(path: Path, error: OSError) -> CaseError:
    if isinstance(error, PermissionError) and path.is_file():
        fix = "If another program has it open, close it there. Or choose another folder with --out."
    else:
        fix = "Choose another folder with --out."
    return CaseError(f"Cannot write to {path}: {error.strerror or error}. {fix}")


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn a failure of the file system into a message that names the file, or failing that `path`."""
    try:
        yield
    except OSError as error:
        named = error.filename2 or error.filename
        known = isinstance(named, str | Path) and _SCRATCH not in str(named)
        raise _refusal(Path(named) if known else path, error) from None


def require_replaceable(folder: Path, names: Iterable[str]) -> None:
    """Find a locked file before a long run, not after it. Windows refuses to rename such a file, even to itself."""
    for path in (folder / name for name in sorted(names)):
        if path.is_file():
            with writing_to(path):
                replace_file(path, path)


@contextmanager
def staging(folder: Path, stale: Collection[str] = ()) -> Iterator[Path]:
    """A scratch folder whose files take their places in `folder` once they have all been written.

    Args:
        folder: is left as it was if anything fails.
        stale: files to remove in the same step, as paths from `folder`, unless they are written again.
    """
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        scratch = scratch_folder(folder, _SCRATCH)
        new, old = scratch / "new", scratch / "old"
        try:
            new.mkdir()
            yield new
            _commit(folder, new, old, stale)
        except _NotRestored:
            scratch = new
            raise
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


class _NotRestored(CaseError):
    """The earlier files must be kept where they were set aside."""


def _commit(folder: Path, new: Path, old: Path, stale: Collection[str]) -> None:
    written = [path.relative_to(new).as_posix() for path in new.rglob("*") if path.is_file()]
    removed = sorted(name for name in set(stale) - set(written) if (folder / name).is_file())
    with ExitStack() as undo:
        for name in [*removed, *sorted(written, key=lambda name: (name in _LAST, name))]:
            target, backup = folder / name, old / name
            try:
                if not target.parent.exists():
                    target.parent.mkdir(parents=True)
                    undo.callback(remove_if_empty, target.parent)
                if target.is_dir():
                    raise IsADirectoryError(0, "a folder of that name is in the way")
                existed = target.exists()
                if existed:
                    _back_up(target, backup)
                if (new / name).exists():
                    replace_file(new / name, target)
                else:
                    remove_file(target)
            except OSError as error:
                raise _refusal(target, error) from None
            undo.callback(partial(_restore, backup, target) if existed else partial(remove_file, target))
        undo.pop_all()
    for parent in sorted({each for name in removed for each in Path(name).parents[:-1]}, reverse=True):
        remove_if_empty(folder / parent)


def _back_up(path: Path, backup: Path) -> None:
    backup.parent.mkdir(parents=True, exist_ok=True)
    # A link costs nothing, but on Windows it would share the lock of a file that is open.
    if os.name == "posix":
        with suppress(OSError):
            return os.link(path, backup)
    shutil.copy2(path, backup)
    return None


def _restore(backup: Path, target: Path) -> None:
    try:
        replace_file(backup, target)
    except OSError as error:
        raise _NotRestored(
            f"Cannot write to {target}, nor put the earlier file back: {error.strerror}. It is kept as {backup}."
        ) from None


def remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def remove_files(folder: Path, names: Collection[str]) -> None:
    """Remove all of these files, or none."""
    if names:
        with staging(folder, names):
            pass
