"""The gradient-enhanced Gaussian process, which models outputs from their values and their gradients.

Each output is expanded about its *anchor*: the result nearest the centre that has its gradient. The model is the sum of

- the anchor's value and slopes;
- a *trend* (`trends.py`), which carries the curvature that all results show, however far they lie;
- a Gaussian process (`posterior.py`), which fits what is left at the nearest results, and gives the uncertainty.

An *offset* is a point minus the anchor. In array shapes, d is the number of axes, k the number of outputs that share a
kernel, n the number of results beside the anchor, and m the number of those, always the first, that have a gradient.
"""
