"""A stored run as people read it: its best designs, predictions, sweeps and verifications."""
