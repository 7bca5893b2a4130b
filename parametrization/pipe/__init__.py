"""A pipe in three dimensions: a section of varying size and squareness, carried along a Bézier centre line."""
