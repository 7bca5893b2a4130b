"""Particle swarms: one loop, and small parts for whom a particle follows and how it moves."""
