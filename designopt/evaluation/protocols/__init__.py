"""The files through which a command gets its variables and gives its outputs."""

from importlib import import_module
from typing import TYPE_CHECKING

from designopt.errors import require
from designopt.evaluation.protocols.base import Protocol
from designopt.plugins import Setting

if TYPE_CHECKING:
    from designopt.evaluation.command import CommandSolver

PROTOCOLS = {"json": "JsonFiles", "dakota": "Dakota", "easy": "Easy", "template": "Templates"}


def protocol_named(solver: "CommandSolver", setting: Setting) -> Protocol:
    name = solver.protocol
    require(name == "dakota" or not solver.aprepro, 'aprepro needs protocol = "dakota"')
    require(
        name == "template" or not (solver.templates or solver.outputs),
        'templates and outputs need protocol = "template"',
    )
    module = import_module(f"{__name__}.{'json_files' if name == 'json' else name}")
    protocol: Protocol = getattr(module, PROTOCOLS[name])(solver, setting)
    return protocol
