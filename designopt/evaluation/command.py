"""Any program as a solver: write its input, run it in a fresh folder, read its result."""

import os
import re
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from designopt.errors import FailureKind, SolverError, errors_at, require
from designopt.evaluation.links import link
from designopt.evaluation.program import run_program
from designopt.evaluation.protocols.base import FileProtocol, positional_names
from designopt.evaluation.protocols.dakota import Dakota
from designopt.evaluation.protocols.decks import Decks
from designopt.evaluation.protocols.easy import Easy
from designopt.evaluation.protocols.extract import Extract
from designopt.evaluation.protocols.json_files import JsonFiles
from designopt.evaluation.shapes import ShapeFiles
from designopt.evaluation.step_context import StepContext
from designopt.plugins import Call, SolverContext
from designopt.problem.failures import detect_outage, failure_kind
from designopt.system.command_line import SCRIPT_SUFFIXES, join_command, resolve_command, split_command
from designopt.system.threads import thread_overrides
from designopt.text.keys import Table


@dataclass(kw_only=True)
class CommandSolver(ShapeFiles):
    """The solver of `kind = "command"`. Its fields are the `[solver]` keys.

    The *protocol* writes each call's input files and reads its result files.
    """

    command: str | list[str]
    protocol: Literal["json", "dakota", "easy", "template"] = "json"
    launcher: str | list[str] = ""  # goes before the command, such as "mpirun -n 4"
    stdin: str | None = None  # a file
    copy: list[str] = field(default_factory=list)  # files and folders to copy into each call's folder
    link: list[str] = field(default_factory=list)  # and to link there
    environment: dict[str, str] = field(default_factory=dict)
    ignore_exit_code: bool = False
    aprepro: bool = False  # this and the two orders are for the Dakota protocol
    order: list[str] = field(default_factory=list)
    output_order: list[str] | None = None
    templates: dict[str, str] = field(default_factory=dict)  # this and the rest are for the template and JSON protocols
    delimiters: tuple[str, str] = ("{", "}")
    outputs: dict[str, Extract] = field(default_factory=dict)

    resume_safe_keys = ("launcher", "order", "output_order")  # a resumed run checks the orders itself

    @property
    def has_gradients(self) -> bool:  # type: ignore[override]
        return self.protocol in ("json", "dakota")

    def prepare(self, context: SolverContext) -> None:
        """Check the keys, and find the program and the files that each call needs."""
        super().prepare(context)
        self._home, self._is_step = context.home, isinstance(context, StepContext)
        self._protocol = self._make_protocol(context)
        self.reads = self._protocol.reads
        self._copies, self._links = self._find_files("copy", self.copy), self._find_files("link", self.link)
        self.result_files = [*self._protocol.results]  # a sequence of steps adds those of its later steps
        local = {path.name for path in self._copies + self._links} | {*self._protocol.files, *self._protocol.results}
        local = self.local_files = local | set(context.local_files if isinstance(context, StepContext) else ())
        with errors_at("command"):
            self._words = resolve_command(split_command(self.command), context.home, local) + self._protocol.arguments
        if self.launcher:
            with errors_at("launcher"):
                self._words = resolve_command(split_command(self.launcher), context.home, local) + self._words
        if (
            self.stdin
            and self.stdin not in local
            and ((context.home / self.stdin).exists() or not context.follows_a_step)
        ):
            require((context.home / self.stdin).is_file(), f"stdin: there is no file {context.home / self.stdin}")
            self._copies.append(context.home / self.stdin)

    def _make_protocol(self, context: SolverContext) -> FileProtocol:
        """Return the protocol that the keys ask for. Raise InputError for keys of another protocol."""
        has_dakota_keys = self.aprepro or self.order or self.output_order
        require(self.protocol == "dakota" or not has_dakota_keys, 'aprepro and the orders need protocol = "dakota"')
        if self.protocol == "template" or (self.protocol == "json" and (self.templates or self.outputs)):
            return Decks(context, self.templates, self.delimiters, self.outputs, has_json=self.protocol == "json")
        require(not (self.templates or self.outputs), 'templates and outputs need protocol = "template" or "json"')
        if self.protocol == "dakota":
            return Dakota(context, self.aprepro, self.order, positional_names(self.output_order, context.outputs))
        return Easy(context) if self.protocol == "easy" else JsonFiles(is_optional=self._is_step)

    def _find_files(self, key: str, patterns: list[str]) -> list[Path]:
        """Return the files that match the patterns of `copy` or `link`. Raise InputError if a pattern matches none."""
        found = []
        for pattern in patterns:
            path = self._home / pattern
            matches = [path] if path.exists() else sorted(path.parent.glob(path.name))
            require(matches, f"{key}: there is no file {path}")
            copies_case = key == "copy" and any(self._home.is_relative_to(match.resolve()) for match in matches)
            require(not copies_case, f'copy: "{pattern}" holds the case itself; name the files in it')
            found += matches
        return found

    def solve(self, call: Call) -> Mapping[str, Any]:
        """Write the input, run the program, and return the outputs that the protocol reads."""
        folder = call.workdir
        self._fill_folder(folder)
        self.write_shape(call)
        self._protocol.write(call)
        environment = self._protocol.environment | thread_overrides(self.environment) | self.environment
        stdin = folder / Path(self.stdin).name if self.stdin else None
        if stdin and not stdin.is_file():
            raise SolverError("no input", f"stdin: no earlier step wrote {stdin.name}", FailureKind.NO_RESULT)
        words = self._prefer_local_files(folder) if self._is_step else self._words
        before = self._stamps(words)
        program = run_program(words, folder, environment=environment, stdin=stdin)
        for path, stamp in self._stamps(words).items():
            advice = "Move that file away, so that the name means one in the call's own folder"
            require(stamp == before.get(path), f"{path} was changed by a step, but all calls share it. {advice}")
        if (failure := program.failure) and (program.has_crashed or not self.ignore_exit_code):
            hint = self._missing_file_hint(failure.detail, folder)
            raise SolverError(failure.cause, failure.detail + hint, failure.kind)
        try:
            return self._protocol.read(folder)
        except SolverError as error:
            kind = detect_outage(excerpt := program.log_excerpt, failure_kind(error))
            raise SolverError(error.cause, f"{error.detail}\n{excerpt}".strip(), kind) from None

    def _prefer_local_files(self, folder: Path) -> list[str]:
        """Return the words, in which an earlier step's file takes the place of its namesake beside the case."""
        names = {os.fspath(path): path.relative_to(self._home) for path in self._files_beside_case(self._words[1:])}
        return [os.fspath(names[w]) if w in names and (folder / names[w]).is_file() else w for w in self._words]

    def _stamps(self, words: list[str]) -> dict[Path, int]:
        """Return when each data file beside the case that a step's words name was last changed."""
        paths = self._files_beside_case(words[1:]) if self._is_step else []
        return {
            path: path.stat().st_mtime_ns for path in paths if path.is_file() and path.suffix not in SCRIPT_SUFFIXES
        }

    def _files_beside_case(self, words: Iterable[str]) -> list[Path]:
        return [Path(word) for word in words if Path(word).is_relative_to(self._home)]

    def _missing_file_hint(self, log: str, folder: Path) -> str:
        """Return a hint if the log ends by missing a file that lies beside the case, and otherwise ""."""
        words = re.findall(r"[\w.-]+", log.rpartition("\n")[2]) if "No such file" in log else []
        for name in words:
            if os.path.isfile(self._home / name) and not (folder / name).exists():  # noqa: PTH113
                return f'\nEach call runs in a folder of its own. Add link = ["{name}"] to [solver].'
        return ""

    def resolved_keys(self) -> Table:
        if isinstance(self._protocol, Easy):
            return {"result_files": self._protocol.result_files}
        return {"order": self._protocol.order} if isinstance(self._protocol, Dakota) else {}

    def own_files(self) -> list[Path]:
        named = self._files_beside_case(self._words)
        return [*named, *self._copies, *self._links, *(self._home / source for source in self.templates.values())]

    def describe(self) -> str:
        return join_command(self._words)

    def _fill_folder(self, folder: Path) -> None:
        """Copy and link the user's files into a call's folder, and remove any that would pass for the command's."""
        for source in self._copies:
            if source.is_dir():
                shutil.copytree(source, folder / source.name, dirs_exist_ok=True)
            else:
                shutil.copy2(source, folder / source.name)
        for source in self._links:
            link(source, folder / source.name)
        # A result that came in with the copies is stale, and writing through a link would change the original.
        brought = [(source, Path(name)) for source in self._copies + self._links for name in self.result_files]
        stale = [os.fspath(name) for source, name in brought if _holds(source, name)]
        for name in (*self._protocol.files, *stale):
            path = folder / name
            if not path.parent.resolve().is_relative_to(folder.resolve()):
                detail = f"{name} lies in a linked folder, shared by all calls: copy it"
                raise SolverError("linked folder", detail, FailureKind.REJECTED)
            path.unlink(missing_ok=True)


def _holds(source: Path, name: Path) -> bool:
    """Return whether a copy of `source` in a call's folder brings the file of this name, or a link leads to it."""
    return name.parts[0] == source.name and (source.is_dir() or len(name.parts) == 1)
