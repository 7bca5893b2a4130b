"""Turbulent flow through a three-dimensional pipe fitting, in OpenFOAM.

The cases are non-dimensional: lengths are in the inlet's hydraulic diameters, and speeds in the mean inlet speed.
"""
