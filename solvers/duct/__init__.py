"""Steady laminar flow through a duct, by Taylor-Hood finite elements."""
