"""Figures, the report and the result files."""
