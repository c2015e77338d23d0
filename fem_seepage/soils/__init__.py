"""Retention curves, conductivity, flow laws and the texture catalogue."""
