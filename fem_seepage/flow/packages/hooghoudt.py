"""The drains of a field, as the column midway between them feels them."""

from fem_seepage.flow.packages.rating import RatingPackage

PACKAGE = RatingPackage
