"""The default search for several objectives: infill by predicted hypervolume improvement of the Pareto front."""
