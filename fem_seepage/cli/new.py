"""`fem-seepage new`"""

from argparse import Namespace
from importlib.resources import files
from pathlib import Path

from fem_seepage.errors import CaseError


def main(options: Namespace) -> int:
    path = options.file or Path(f"{options.kind}.toml")
    text = (files("fem_seepage.case") / "starters" / f"{options.kind}.toml").read_text(encoding="utf-8")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise CaseError(f"{path} exists already, and was left as it is. Choose another name.") from None
    except OSError as error:
        raise CaseError(f"Cannot write {path}: {error.strerror}.") from None
    print(f"Wrote {path}. Edit it, then solve it with the run command.")
    return 0
