"""Variables in, shape out: curves, ducts, airfoils, their measures and their files."""

from pkgutil import extend_path

# The name is a common word: a user's own folder of that name stays importable through ours.
__path__ = extend_path(__path__, __name__)
