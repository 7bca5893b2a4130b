"""OpenFOAM as a solver, for the duct, for the cascade, and for the user's own case. `solvers.pipe` builds on it too."""
