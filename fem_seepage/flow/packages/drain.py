"""A drain, which takes water above its level and never supplies any."""

from fem_seepage.case.schema.boundaries import Drain
from fem_seepage.flow.packages.base import Package, Terms, submerged


class DrainPackage(Package[Drain]):
    def terms(self, table: Drain) -> Terms:
        patch = self.patch
        level = patch.problem.level(patch.name, table)
        assert level is not None
        return Terms(submerged(patch.z, level, patch.slack)[0], resistance=table.resistance)


PACKAGE = DrainPackage
