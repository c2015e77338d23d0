"""A possible seepage face: water leaves where the pressure would pass that of the air."""

from fem_seepage.case.schema.boundaries import Seepage
from fem_seepage.flow.packages.base import Package, Terms


class SeepagePackage(Package[Seepage]):
    def terms(self, table: Seepage) -> Terms:
        return Terms(target=self.patch.z)


PACKAGE = SeepagePackage
