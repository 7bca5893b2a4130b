"""The user's own surface or mesh, reshaped by a Bézier lattice. Only its points move."""
