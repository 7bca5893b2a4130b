"""Shape in, numbers out: the embedded flow solvers, and OpenFOAM and XFOIL."""

from pkgutil import extend_path

# The name is a common word: a user's own folder of that name stays importable through ours.
__path__ = extend_path(__path__, __name__)
