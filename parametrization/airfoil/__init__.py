"""Airfoil sections: from files, from NACA names and from Bézier control points."""
