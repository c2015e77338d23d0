"""The constants of `flow/adapt`, and a way to run without one."""

import importlib
import pkgutil

from fem_seepage.flow import adapt

MODULES = {
    each.name: importlib.import_module(f"{adapt.__name__}.{each.name}") for each in pkgutil.iter_modules(adapt.__path__)
}


class TooMuchWork(Exception):
    pass


def neutralise(monkeypatch, constant, value):
    """In its own module and, if it is public, in those that import it."""
    home, name = constant.split(".")
    for module in [MODULES[home]] if name.startswith("_") else MODULES.values():
        if module is MODULES[home] or hasattr(module, name):
            monkeypatch.setattr(module, name, value)
