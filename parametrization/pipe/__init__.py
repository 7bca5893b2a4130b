"""A pipe in three dimensions: a cross-section of varying size and squareness, swept along a Bézier centre line."""
