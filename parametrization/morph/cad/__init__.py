"""Read, morph and write CAD solids with Open CASCADE, which the extra "cad" installs.

Lengths are in millimetres here, because the library's tolerances are absolute. `model.py` converts to the file's unit.
"""
