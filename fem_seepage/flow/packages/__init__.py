"""What acts on the soil: a module for each type of boundary, for sources and for roots.

As in MODFLOW 6, a package adds terms to the equations, has a line in the water budget, and may have an unknown of its
own. It hands the solvers arrays, and they know nothing else of it.
"""
