"""CMA-ES: the standard form, the modified form of Lakafosis (2021), and MO-CMA-ES for several objectives."""
