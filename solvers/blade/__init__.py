"""Viscous-inviscid flow past a cascade of blades, or one wing section."""
