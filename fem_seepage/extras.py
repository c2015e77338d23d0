"""The optional packages, and how to install them."""

import sys
from importlib.util import find_spec

EXTRAS = {
    "app": ["starlette>=0.46", "uvicorn>=0.34"],
    "dask": ["dask[distributed]>=2024.8"],
    "et": ["pyet>=1.3.1"],
    "rosetta": ["rosetta-soil>=0.3.2"],
}
"""As in pyproject.toml. Messages name these, since pip would not find this project in its index."""


def install_command(*requirements: str) -> str:
    """For this very interpreter: the `pip` on the user's path may be another's."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    # An environment that uv made has no pip.
    installer = f"{python} -m pip install" if find_spec("pip") else f"uv pip install --python {python}"
    return " ".join([installer, *(f'"{each}"' for each in requirements)])


def how_to_install(extra: str) -> str:
    return f"Install it with: {install_command(*EXTRAS[extra])}"
