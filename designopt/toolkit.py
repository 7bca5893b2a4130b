"""Helpers for writing a solver or a geometry: checking keys, running programs, reading results and drawing.

The built-in plug-ins import only this module, `designopt` and `designopt.plugins`.
"""

from designopt.arrays import one_thread
from designopt.drawing import BLUE, GREY, ORANGE, RED, Axes, Figure, design_colours, new_figure, style_axes
from designopt.errors import errors_at, join_names, require, suggest
from designopt.evaluation.program import CompletedProgram, read_tail, run_program
from designopt.evaluation.protocols.base import parse_result_number, read_result, reading_result
from designopt.evaluation.protocols.template import Template
from designopt.storage.digests import digest_of
from designopt.system.command_line import resolve_command, split_command
from designopt.text.decoding import read_text
from designopt.text.tables.column import Column

__all__ = ["errors_at", "join_names", "require", "suggest"]
__all__ += ["CompletedProgram", "Template", "one_thread", "resolve_command", "run_program", "split_command"]
__all__ += ["Column", "digest_of", "parse_result_number", "read_result", "read_tail", "read_text", "reading_result"]
__all__ += ["BLUE", "GREY", "ORANGE", "RED", "Axes", "Figure", "design_colours", "new_figure", "style_axes"]
