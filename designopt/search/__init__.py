"""Deciding which design to solve next: engines, metamodels and the steps between them."""
