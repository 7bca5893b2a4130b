"""OpenFOAM as a solver: for the duct, for the cascade, and on a case of the user's own."""
