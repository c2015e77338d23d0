"""A well or a sump whose water stands at whatever level yields the discharge of its pump."""

from collections.abc import Callable
from typing import Any

from fem_seepage.case.schema.boundaries import Pump
from fem_seepage.errors import Diagnostic
from fem_seepage.flow.packages.base import Package, Rates

_SHORTFALL = 1e-6
"""A pump that lacks more than this share of its discharge has run dry. Less is the solver's residual."""


class PumpPackage(Package[Pump]):
    rate_keys = ("discharge",)

    def rates(self, value: Callable[[str], Any]) -> Rates:
        return Rates(discharge=value("discharge"))

    def shortfall(self, table: Pump, outflow: float) -> Diagnostic | None:
        if table.discharge <= 0 or outflow >= table.discharge * (1 - _SHORTFALL):
            return None
        return Diagnostic(
            f"boundary.{self.patch.name}.discharge = {table.discharge:g}: the pump runs dry. "
            f"The soil yields {outflow:.3g}.",
            "dry-pump",
            self.patch.name,
        )


PACKAGE = PumpPackage
