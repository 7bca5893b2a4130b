"""CMA-ES: the standard form, that of Lakafosis (2021), and one for fronts."""
