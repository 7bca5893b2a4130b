"""Deciding which design to solve next."""
