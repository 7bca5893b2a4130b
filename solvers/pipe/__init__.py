"""Turbulent flow through a pipe fitting, in OpenFOAM. Lengths are in inlet diameters, and speeds in the mean there."""
