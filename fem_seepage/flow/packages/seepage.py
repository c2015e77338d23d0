"""A possible seepage face: water leaves where the pressure would pass that of the air, or a given one."""

from fem_seepage.case.schema.boundaries import Seepage
from fem_seepage.errors import CaseError
from fem_seepage.flow.packages.base import Package, Terms


class SeepagePackage(Package[Seepage]):
    def terms(self, table: Seepage) -> Terms:
        patch = self.patch
        if table.pressure_head and patch.model != "richards":
            raise CaseError(f'boundary.{patch.name}.pressure_head: needs model.kind = "richards". Leave it out.')
        return Terms(target=patch.z + (table.pressure_head or 0))


PACKAGE = SeepagePackage
