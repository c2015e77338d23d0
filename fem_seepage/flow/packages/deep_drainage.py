"""Seepage to a regional aquifer, which falls off exponentially with the depth of the water table."""

from fem_seepage.flow.packages.rating import RatingPackage

PACKAGE = RatingPackage
