"""The model step: solving the trust-region subproblem on the metamodels, with integer and a priori constraints."""
