"""The processes in which calls run, on this machine or on a cluster."""
