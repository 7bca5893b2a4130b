"""report.html: one file, which works offline."""

from base64 import b64encode
from datetime import datetime
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from designopt.casefile.stored import stored_case
from designopt.drawing import png_bytes
from designopt.errors import require
from designopt.report import answer, facts
from designopt.report.explorer import explorer_data
from designopt.report.gallery import comparison, figures_of
from designopt.report.importance import quality
from designopt.report.polars import off_design_cautions
from designopt.report.words import failing_in_words, shown
from designopt.study.noise import noise_cautions
from designopt.study.saving import replace_file
from designopt.study.scatter_check import stored_scatter_checks
from designopt.study.stored_run import StoredRun
from designopt.study.sweep import stored_sweeps
from designopt.study.verification import stored_verifications

FILE_NAME = "report.html"
STAMP = ".report-stamp.js"  # by which an open page learns of a newer one: a browser reads no other kind of file


def write_report(runs: list[StoredRun], pictures: dict[str, bytes] | None = None) -> Path:
    """Of the first run, into its directory; any others are compared with it."""
    run = runs[0]
    assert run.directory is not None
    for other in runs[1:]:
        require(
            list(other.problem.objectives) == list(run.problem.objectives),
            f"{other.directory} has other objectives than {run.directory}",
        )
    pictures = dict(pictures or {name: png_bytes(figure) for name, figure in figures_of(run).items()})
    named = {str(each.directory): each for each in runs}
    if len(named) > 1:
        pictures["comparison"] = png_bytes(comparison(named))
    case, verifications = stored_case(run.history), stored_verifications(run)
    checks = stored_scatter_checks(run.directory)
    loader = FileSystemLoader(Path(__file__).with_name("templates"))
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"shown": shown, "failing": failing_in_words}
    stamp = datetime.now().isoformat(" ", "seconds") if run.history.is_running else ""
    page = environment.get_template("report.html").render(
        run=run,
        stamp=stamp,
        title=run.directory.resolve().name,
        start=run.history.starts[-1],
        headline=answer.headline(run),
        binding=answer.binding_limits(run),
        signs=answer.signs(run, verifications),
        designs=run.shown(),
        outputs=facts.output_rows(run),
        variables=facts.variable_rows(run),
        steps=facts.next_steps(run, bool(case and case.geometry), bool(checks)),
        failures=facts.failure_groups(run),
        screened=sum(dispatch.screened for dispatch in run.history.dispatches.values()),
        off_design=off_design_cautions(run),
        noise=noise_cautions(run),
        verifications=[(each, answer.is_current(run, each)) for each in verifications],
        scatter_checks=checks,
        sweeps=stored_sweeps(run.directory),
        quality=quality(run),
        explorer=explorer_data(run, case),
        compared=named if len(named) > 1 else {},
        pictures={name: b64encode(content).decode() for name, content in pictures.items()},
    )
    replace_file(run.directory / FILE_NAME, page)
    if stamp or (run.directory / STAMP).exists():
        replace_file(run.directory / STAMP, f'follow("{stamp}");\n')
    return run.directory / FILE_NAME
