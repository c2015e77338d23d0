"""A boundary that no water crosses. It adds no terms."""

from fem_seepage.flow.packages.base import Package

PACKAGE = Package
