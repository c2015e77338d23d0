"""HYDRUS-1D's project folders, as a `column` case.

The meaning of each flag, and the order of reading, are those of the published source of version 4.08.
"""

from fem_seepage.case.foreign.hydrus.case import read
from fem_seepage.case.foreign.hydrus.folder import is_project

__all__ = ["is_project", "read"]
