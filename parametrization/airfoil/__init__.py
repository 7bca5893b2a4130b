"""Airfoil sections: read from coordinate files, built from NACA names, and varied by Bézier control points."""
