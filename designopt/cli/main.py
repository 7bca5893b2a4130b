"""The arguments and exit codes. Each command lives in the module of its name, imported when used."""

import argparse
import io
import re
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from designopt.cli.console import BAD_INPUT, DONE, INTERRUPTED, NO_RESULT, log_to_console, logger
from designopt.errors import InputError, NoResultError, closest_match


class _Version(argparse.Action):
    """The flag --version."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version  # noqa: PLC0415  # takes longer than all the rest of a start

        print(f"designopt {version('designopt')}")
        parser.exit()


def _parser(command_name: str) -> argparse.ArgumentParser:
    """Return the parser of all commands. `command_name` is the one that the user typed."""
    about = "Finds the best feasible design in few solver calls. Start with: designopt run glider"
    parser = argparse.ArgumentParser(prog="designopt", description=about)
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        """Add a command, and return its parser."""
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(parser=sub)
        return sub

    def case_command(name: str, summary: str) -> argparse.ArgumentParser:
        """Add a command that takes a case, and return its parser."""
        sub = command(name, summary)
        sub.add_argument("case", metavar="CASE", help="a TOML file, a run directory, or a name from `designopt list`")
        sub.add_argument("--solver", metavar="KIND", help="another solver than the case's")
        sub.add_argument("--set", action="append", default=[], metavar="TABLE.KEY=VALUE", help="change a key")
        return sub

    def run_command(name: str, summary: str) -> argparse.ArgumentParser:
        """Add a command that takes a run directory, and return its parser."""
        sub = command(name, summary)
        sub.add_argument("directory", type=Path, metavar="DIR", help="a run directory")
        return sub

    run = case_command("run", "optimise a case; the same command resumes, a larger budget extends")
    run.add_argument("--out", type=Path, metavar="DIR", help="the run directory (default: runs/<case>)")
    run.add_argument("--budget", type=int, metavar="N", help="solver calls in all, failed ones included")
    run.add_argument("--workers", type=int, metavar="N", help="calls at the same time")
    run.add_argument("--seed", type=int, metavar="N")
    run.add_argument("--engine", metavar="E", help="see `designopt list` (default: auto)")
    run.add_argument("--metamodel", metavar="M", help="auto, rbf, kriging or none")

    sample = case_command("sample", "solve designs spread over the space, or listed; `run` goes on from them")
    sample.add_argument("--out", type=Path, metavar="DIR", help="the run directory (default: runs/<case>)")
    sample.add_argument("--budget", type=int, metavar="N", help="solver calls in all (default: ten a variable)")
    source = sample.add_mutually_exclusive_group()
    source.add_argument("--plan", type=str.lower, choices=("lhs", "sobol", "grid"), help="default: lhs")
    source.add_argument("--designs", type=Path, metavar="FILE", help="CSV or .xlsx, with a column for each variable")
    sample.add_argument("--workers", type=int, metavar="N", help="calls at the same time")
    sample.add_argument("--seed", type=int, metavar="N")

    sweep = case_command("sweep", "vary one thing about a case's baseline, or a run's best designs, and print CSV")
    over = "a variable or solver.KEY, as NAME=FIRST:LAST:STEP or NAME=a,b,c"
    sweep.add_argument("--over", required=True, metavar="NAME=VALUES", help=over)
    sweep.add_argument("--shape", type=Path, metavar="FILE", help="a coordinate file, in place of the designs")
    sweep.add_argument("--out", type=Path, metavar="DIR", help="for a case: where to keep it (default: runs/<case>)")
    sweep.add_argument("--workers", type=int, metavar="N", help="calls at the same time")

    predict = run_command("predict", "print the metamodels' value and error for a design, without solving it")
    predict.add_argument("--design", type=Path, required=True, metavar="FILE", help="JSON: names to values")

    evaluate = case_command("evaluate", "solve one design, and print its outputs as JSON")
    given = evaluate.add_mutually_exclusive_group()
    given.add_argument("--design", type=Path, metavar="FILE", help="JSON: names to values, a list, or result.json")
    given.add_argument("--shape", type=Path, metavar="FILE", help="a coordinate file, kept in its own axes")
    evaluate.add_argument("--keep", type=Path, metavar="DIR", help="keep the call's files under this folder")
    evaluate.add_argument("--check-gradients", action="store_true", help="compare the gradients with differences")

    init = command("init", "write an editable, commented copy of a case as DIR/case.toml")
    init.add_argument("case", metavar="CASE", help="a name from `designopt list`, such as own-solver")
    init.add_argument("directory", type=Path, metavar="DIR")

    run_command("status", "show how a run stands, also while it runs")
    run_command("stop", "end a run when its running calls have finished, from any machine")

    report = run_command("report", "write report.html, also while the run goes on")
    report.add_argument("others", type=Path, nargs="*", metavar="OTHER", help="more runs, to compare with it")

    export = run_command("export", "write the best design, or the front, for CAD or a mesher")
    formats = "one of the geometry's, such as step (default), dxf, stl, csv or gmsh"
    export.add_argument("--format", action="append", metavar="F", help=f"{formats}; may be repeated")
    export.add_argument("--to", type=Path, metavar="FOLDER", help="default: DIR/export")
    export.add_argument("--call", type=int, metavar="N", help="the design of this solver call instead")
    if command_name == "export":  # the plug-ins that add these flags are too slow to import for every command
        plugins = import_module("designopt.plugins")
        for name in plugins.installed("export_options"):
            option = plugins.load("export_options", name)
            export.add_argument(f"--{name}", dest=name, help=option.help.replace("%", "%%"))

    verify = run_command("verify", "solve the baseline and the best designs again, in another or a finer solver")
    verify.add_argument("--solver", metavar="KIND", help="default: the run's own, twice as fine")
    changed = "change a key of the solver, or a fixed variable: variables.size=1"
    verify.add_argument("--set", action="append", default=[], metavar="TABLE.KEY=VALUE", help=changed)
    verify.add_argument("--repeats", type=int, metavar="N", help="calls for each design, for a noisy solver")
    verify.add_argument("--samples", type=int, metavar="N", help="scattered parts to solve (default: 100; 0: none)")
    verify.add_argument("--workers", type=int, metavar="N", help="default: as in the run")

    inspect = command("inspect", "show what is read from a coordinate file, a surface or a mesh")
    inspect.add_argument("file", type=Path, metavar="FILE")
    inspect.add_argument("--json", action="store_true")

    command("list", "list the cases, engines, metamodels, geometries and solvers")
    return parser


def _parse(words: Sequence[str]) -> argparse.Namespace:
    """Return the parsed arguments. For an unknown flag, exit with the one that was probably meant."""
    arguments, unknown = _parser(words[0]).parse_known_args(words)
    if unknown:
        guess = closest_match(unknown[0].partition("=")[0], re.findall(r"--\w+", arguments.parser.format_usage()))
        arguments.parser.error(f"unrecognized: {' '.join(unknown)}." + (f" Did you mean {guess}?" if guess else ""))
    return arguments


def _interrupt(*_: object) -> None:
    """Raise KeyboardInterrupt, and ignore further signals, which would cut the cleaning up short."""
    for kind in _stop_signals():
        signal.signal(kind, lambda *_: None)
    raise KeyboardInterrupt


def _stop_signals() -> list[signal.Signals]:
    """Return the signals that stop a run as Ctrl-C does."""
    if sys.platform == "win32":
        return [signal.SIGINT, signal.SIGTERM, signal.SIGBREAK]
    is_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM] + ([] if is_nohup else [signal.SIGHUP])


def main(words: Sequence[str] | None = None) -> int:
    """Run the command line, or these `words` in its place, and return the exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    handlers = {kind: signal.signal(kind, _interrupt) for kind in _stop_signals()}
    try:
        with log_to_console():
            return _run_command((sys.argv[1:] if words is None else words) or ["--help"])
    finally:
        for kind, handler in handlers.items():
            signal.signal(kind, handler)


def _run_command(words: Sequence[str]) -> int:
    """Run the command and return its exit code. An expected error becomes a message and a code, with no traceback."""
    try:
        arguments = _parse(words)
        code: int = import_module(f"designopt.cli.{arguments.command}").main(arguments)
        return code
    except InputError as error:
        logger.error(error)
        return NO_RESULT if isinstance(error, NoResultError) else BAD_INPUT
    except BrokenPipeError:
        return DONE
    except OSError as error:
        logger.error(f"{error.strerror or error}" + (f": {error.filename}" if error.filename else ""))
        return NO_RESULT
    except KeyboardInterrupt:
        return INTERRUPTED
