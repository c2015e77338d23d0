"""A head beyond a resistance, such as that of an aquifer under a layer of clay."""

from fem_seepage.case.schema.boundaries import Leaky
from fem_seepage.flow.packages.base import Package, Terms


class LeakyPackage(Package[Leaky]):
    def terms(self, table: Leaky) -> Terms:
        return Terms(table.head, two_way=True, resistance=table.resistance)


PACKAGE = LeakyPackage
