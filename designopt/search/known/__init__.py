"""What the search knows: the solved points, and the models fitted around a centre."""
