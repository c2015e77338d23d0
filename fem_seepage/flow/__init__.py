"""Boundary conditions, the flow models and their solvers."""
