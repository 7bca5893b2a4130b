"""The built-in solvers: embedded flow solvers for ducts and sections, and interfaces to OpenFOAM, SU2 and XFOIL.

"solvers" is a common name for a folder. The package's path is extended so that a user's own stays importable.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)
