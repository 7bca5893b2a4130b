"""Particle swarm optimisation: one loop (`engine`), with small parts for the leaders and the velocity rule."""
