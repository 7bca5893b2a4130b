"""Free-form deformation of the user's own surface or mesh by a Bézier lattice. Only the points move."""
