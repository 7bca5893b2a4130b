"""Turn design variables into shapes (ducts, airfoils, pipes and morphed meshes), measure them and write their files.

This package knows nothing of optimisation. It raises ValueError for bad input.
"""

from pkgutil import extend_path

# The name is a common word: a user's own folder of that name stays importable through ours.
__path__ = extend_path(__path__, __name__)
