"""SU2 as a solver, on the user's own config and mesh."""
