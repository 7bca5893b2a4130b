"""Any program as a solver: write its input, run it in a fresh folder, read its result."""

import os
import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from designopt.errors import FailureKind, SolverError, errors_at, require
from designopt.evaluation.command_line import join_command, resolve_command, split_command
from designopt.evaluation.links import link
from designopt.evaluation.program import run_program
from designopt.evaluation.protocols.base import Protocol
from designopt.evaluation.protocols.dakota import Dakota
from designopt.evaluation.protocols.easy import Easy
from designopt.evaluation.protocols.extract import Extract
from designopt.evaluation.protocols.json_files import JsonFiles
from designopt.evaluation.protocols.template import Templates
from designopt.evaluation.shapes import ShapeFiles
from designopt.evaluation.threads import following_openmp
from designopt.plugins import Call, SolverContext
from designopt.problem.failures import failure_kind, kind_from_log
from designopt.text.keys import Table


@dataclass(kw_only=True)
class CommandSolver(ShapeFiles):
    command: str | list[str]
    protocol: Literal["json", "dakota", "easy", "template"] = "json"
    launcher: str | list[str] = ""
    stdin: str | None = None
    copy: list[str] = field(default_factory=list)
    link: list[str] = field(default_factory=list)
    environment: dict[str, str] = field(default_factory=dict)
    ignore_exit_code: bool = False
    aprepro: bool = False
    order: list[str] = field(default_factory=list)
    templates: dict[str, str] = field(default_factory=dict)
    delimiters: tuple[str, str] = ("{", "}")
    outputs: dict[str, Extract] = field(default_factory=dict)

    resume_safe_keys = ("launcher", "order")  # the order in effect is among its conventions

    def prepare(self, context: SolverContext) -> None:
        super().prepare(context)
        self._home = context.home
        self._protocol = self._protocol_for(context)
        self.reads = self._protocol.reads
        self._copies, self._links = self._matches("copy", self.copy), self._matches("link", self.link)
        local = {path.name for path in self._copies + self._links} | set(self._protocol.files)
        with errors_at("command"):
            self._words = resolve_command(split_command(self.command), context.home, local) + self._protocol.arguments
        if self.launcher:
            with errors_at("launcher"):
                self._words = resolve_command(split_command(self.launcher), context.home, local) + self._words
        if self.stdin and self.stdin not in local:
            require((context.home / self.stdin).is_file(), f"stdin: there is no file {context.home / self.stdin}")
            self._copies.append(context.home / self.stdin)

    def _protocol_for(self, context: SolverContext) -> Protocol:
        require(
            self.protocol == "dakota" or not (self.aprepro or self.order), 'aprepro and order need protocol = "dakota"'
        )
        if self.protocol == "template":
            return Templates(context, self.templates, self.delimiters, self.outputs)
        require(not (self.templates or self.outputs), 'templates and outputs need protocol = "template"')
        if self.protocol == "dakota":
            return Dakota(context, self.aprepro, self.order)
        return Easy(context) if self.protocol == "easy" else JsonFiles()

    def _matches(self, key: str, patterns: list[str]) -> list[Path]:
        found = []
        for pattern in patterns:
            path = self._home / pattern
            matches = [path] if path.exists() else sorted(path.parent.glob(path.name))
            require(matches, f"{key}: there is no file {path}")
            require(not any(self._home.is_relative_to(m.resolve()) for m in matches if key == "copy"),
                    f'copy: "{pattern}" holds the case itself; name the files in it')  # fmt: skip
            found += matches
        return found

    def solve(self, call: Call) -> Mapping[str, float]:
        folder = call.workdir
        self._furnish(folder)
        self.write_shape(call)
        self._protocol.write(call)
        environment = self._protocol.environment | following_openmp(self.environment) | self.environment
        stdin = folder / Path(self.stdin).name if self.stdin else None
        finished = run_program(self._words, folder, environment=environment, stdin=stdin)
        if (failure := finished.failure) and (finished.has_crashed or not self.ignore_exit_code):
            raise SolverError(failure.cause, failure.detail + self._left_behind(failure.detail, folder), failure.kind)
        try:
            return self._protocol.read(folder)
        except SolverError as error:
            kind = kind_from_log(finished.log_tail, failure_kind(error))
            raise SolverError(error.cause, f"{error.detail}\n{finished.log_tail}".strip(), kind) from None

    def _left_behind(self, complaint: str, folder: Path) -> str:
        """A hint, if the program misses a file that lies beside the case."""
        words = re.findall(r"[\w.-]+", complaint.rpartition("\n")[2]) if "No such file" in complaint else []
        for name in words:
            if os.path.isfile(self._home / name) and not (folder / name).exists():  # noqa: PTH113
                return f'\nEach call runs in a folder of its own. Add link = ["{name}"] to [solver].'
        return ""

    def resolved_keys(self) -> Table:
        return {"order": self._protocol.order} if isinstance(self._protocol, Dakota) else {}

    def own_files(self) -> list[Path]:
        named = [Path(word) for word in self._words if Path(word).is_relative_to(self._home)]
        return [*named, *self._copies, *self._links, *(self._home / source for source in self.templates.values())]

    def describe(self) -> str:
        return join_command(self._words)

    def _furnish(self, folder: Path) -> None:
        for source in self._copies:
            if source.is_dir():
                shutil.copytree(source, folder / source.name, dirs_exist_ok=True)
            else:
                shutil.copy2(source, folder / source.name)
        for source in self._links:
            link(source, folder / source.name)
        # A result that came in with the copies is stale, and writing through a link would change the original.
        for name in self._protocol.files:
            path = folder / name
            if path.parent.resolve().is_relative_to(folder.resolve()):
                path.unlink(missing_ok=True)
            else:
                raise SolverError(
                    "linked folder",
                    f"{name} lies in a linked folder, shared by all calls: copy it",
                    FailureKind.REJECTED,
                )
