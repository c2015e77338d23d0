"""A pressure head at some times and a flux at the others, as where a basin is flooded and left to dry."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fem_seepage.case.schema.boundaries import HeadOrFlux
from fem_seepage.errors import CaseError
from fem_seepage.flow.packages.base import Package, Rates, Terms
from fem_seepage.flow.packages.rain import driest


class HeadOrFluxPackage(Package[HeadOrFlux]):
    rate_keys = ("rate",)

    def terms(self, table: HeadOrFlux) -> Terms:
        patch = self.patch
        if patch.model != "richards":
            raise CaseError(f'boundary.{patch.name}: type = "head-or-flux" needs model.kind = "richards".')
        if table.held:
            return Terms(patch.z + table.pressure_head, two_way=True)
        return Terms(supplied_area=patch.weight, driest=driest(patch, table.min_pressure_head))

    def rates(self, value: Callable[[str], Any]) -> Rates:
        return Rates(supply=value("rate"), drying=np.maximum(-value("rate"), 0))


PACKAGE = HeadOrFluxPackage
