"""Writes report.html from templates/report.html. It is one file, which works offline."""

from base64 import b64encode
from datetime import datetime
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from designopt.casefile.stored import stored_case
from designopt.drawing import png_bytes
from designopt.errors import require
from designopt.report import answer, facts
from designopt.report.explorer import explorer_data
from designopt.report.gallery import all_figures, comparison
from designopt.report.importance import importance_warnings, model_errors
from designopt.report.parameters import correlation_table, parameter_table
from designopt.report.words import describe_estimate, format_value
from designopt.results.assessment import Assessment
from designopt.results.fit import estimate_fit
from designopt.results.gradients import describe_adjoints
from designopt.results.off_design import off_design_warnings
from designopt.results.stored_run import StoredRun
from designopt.results.sweeps import read_sweeps
from designopt.search.settings import MAX_CALLS
from designopt.storage.saving import replace_file
from designopt.system.layout import REPORT

STAMP = ".report-stamp.js"  # tells an open page of a newer one. A browser lets a local page read only scripts


def write_report(runs: list[StoredRun], pictures: dict[str, bytes] | None = None) -> Path:
    """Write the first run's report into its directory, and return the path. Any other runs are compared with it.

    `pictures` are its figures as PNG data, if the caller has drawn them already.
    """
    run = runs[0]
    assert run.directory is not None
    for other in runs[1:]:
        is_comparable = list(other.problem.objectives) == list(run.problem.objectives)
        require(is_comparable, f"{other.directory} has other objectives than {run.directory}")
    pictures = dict(pictures or {name: png_bytes(figure) for name, figure in all_figures(run).items()})
    named = {str(each.directory): each for each in runs}
    if len(named) > 1:
        pictures["comparison"] = png_bytes(comparison(named))
    case, assessment = stored_case(run.history), Assessment(run)
    verdict, fit = assessment.verdict, estimate_fit(run)
    is_sampled = any(not check.outdated for check in verdict.monte_carlo)
    loader = FileSystemLoader(Path(__file__).with_name("templates"))
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"format_value": format_value, "describe_estimate": describe_estimate}
    stamp = datetime.now().isoformat(" ", "seconds") if run.history.is_running else ""
    page = environment.get_template("report.html").render(
        run=run,
        stamp=stamp,
        title=run.directory.resolve().name,
        start=run.history.starts[-1],
        headline=answer.headline(run, verdict.holds is False),
        binding=answer.binding_limits(run),
        indicators=answer.indicators(run, assessment),
        designs=run.designs_to_show(),
        outputs=facts.output_rows(run),
        variables=facts.variable_rows(run),
        parameters=parameter_table(fit) if fit else [],
        correlations=correlation_table(fit) if fit else [],
        steps=facts.next_steps(run, bool(case and case.geometry), is_sampled),
        failures=facts.failure_groups(run),
        step_times=facts.step_table(run),
        skipped=facts.describe_skipped(run),
        adjoints=describe_adjoints(run),
        screened=sum(dispatch.screened for dispatch in run.history.dispatches.values()),
        warnings=assessment.warnings,
        off_design=off_design_warnings(run),
        verdict=verdict,
        sweeps=read_sweeps(run),
        has_budget=run.history.starts[-1]["search"]["budget"] < MAX_CALLS,
        quality=model_errors(run),
        importance_warnings=importance_warnings(run),
        explorer=explorer_data(run, case),
        compared=named if len(named) > 1 else {},
        pictures={name: b64encode(content).decode() for name, content in pictures.items()},
    )
    replace_file(run.directory / REPORT, page)
    if stamp or (run.directory / STAMP).exists():
        replace_file(run.directory / STAMP, f'follow("{stamp}");\n')
    return run.directory / REPORT
