"""Steady laminar flow through a two-dimensional duct, by Taylor-Hood finite elements."""
