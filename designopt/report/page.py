"""Writes report.html from the templates. It is one file, which works offline."""

from base64 import b64encode
from datetime import datetime
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from designopt.casefile.stored import stored_case
from designopt.drawing import png_bytes
from designopt.errors import require
from designopt.report import answer, facts
from designopt.report.advice import next_steps
from designopt.report.explorer.data import explorer_data
from designopt.report.gallery import all_figures, comparison
from designopt.report.importance import importance_warnings, model_errors
from designopt.report.outlook import outlook
from designopt.report.parameters import correlation_table, parameter_table
from designopt.report.points import point_table
from designopt.report.record import describe_starts, start_time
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


@cache
def _environment() -> Environment:
    from plotly.offline import get_plotlyjs

    loader = FileSystemLoader(Path(__file__).with_name("templates"))
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"format_value": format_value, "describe_estimate": describe_estimate}
    environment.globals |= {"plotly": get_plotlyjs, "start_time": start_time}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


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
    case, assessment, fit = stored_case(run.history), Assessment(run), estimate_fit(run)
    stamp = datetime.now().isoformat(" ", "seconds") if run.history.is_running else ""
    template = _environment().get_template("report.html")
    page = template.render(
        run=run,
        stamp=stamp,
        title=run.directory.resolve().name,
        start=run.history.starts[-1],
        has_budget=run.history.starts[-1]["search"]["budget"] < MAX_CALLS,
        skipped=facts.describe_skipped(run),
        adjoints=describe_adjoints(run),
        headline=answer.headline(run, assessment.verdict.holds is False),
        is_baseline_infeasible=run.baseline and facts.is_clearly_infeasible(run, run.baseline),
        binding=answer.describe_binding(run),
        own_limits=answer.binding_defaults(run, case.geometry) if case and case.geometry else [],
        measured_points=sum(len(each.y or ()) for each in run.problem.fitted),
        indicators=answer.indicators(run, assessment),
        warnings=assessment.other_warnings,
        steps=next_steps(run, assessment, case),
        designs=run.designs_to_show(),
        outputs=facts.output_rows(run),
        variables=facts.variable_rows(run),
        points=point_table(run),
        parameters=parameter_table(fit, run.units) if fit else [],
        correlations=correlation_table(fit) if fit else [],
        off_design=off_design_warnings(run),
        outlook=None if fit else outlook(run, case),  # a fit's standard errors say the same
        explorer=explorer_data(run, case),
        sweeps=read_sweeps(run),
        compared=named if len(named) > 1 else {},
        verdict=assessment.verdict,
        screened=sum(dispatch.screened for dispatch in run.history.dispatches.values()),
        failures=facts.failure_groups(run),
        step_times=facts.step_table(run),
        quality=model_errors(run),
        importance_warnings=importance_warnings(run),
        starts=describe_starts(run),
        pictures={name: b64encode(content).decode() for name, content in pictures.items()},
    )
    replace_file(run.directory / REPORT, page)
    if stamp or (run.directory / STAMP).exists():
        replace_file(run.directory / STAMP, f'follow("{stamp}");\n')
    return run.directory / REPORT
