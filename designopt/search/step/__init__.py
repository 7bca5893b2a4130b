"""The step to the models' constrained optimum in a region."""
