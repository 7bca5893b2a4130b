"""Two-dimensional flow past a cascade of blades, or one wing section, by viscous-inviscid interaction.

A panel method (`outer_flow`) is coupled to an integral boundary layer (`layer`, `march`) by Newton's method
(`coupling`). `flow` solves one operating point, and `solver` holds the plug-ins.
"""
