"""Building a search strategy from the `[search]` settings. Combinations that make no sense raise InputError here."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.random import Generator

from designopt.engines import options_class
from designopt.engines.base import Context, Engine, Options
from designopt.engines.distinct import DistinctOptima
from designopt.engines.population import Population
from designopt.engines.ranking import CONSTRAINT_RULES
from designopt.errors import errors_at, require
from designopt.metamodels import metamodel_factory
from designopt.problem.sampling import find_admitted_point
from designopt.search.archive import Archive, Strategy
from designopt.search.initial_design import InitialDesign, WithInitialDesign
from designopt.search.multi_objective.pareto_search import ParetoSearch
from designopt.search.screening.engine_driver import EngineDriver
from designopt.search.screening.memetic import EngineWithLocalSearch, EngineWithParetoSearch
from designopt.search.screening.prescreening import Prescreener
from designopt.search.settings import SearchSettings
from designopt.search.single_objective.multistart import MultiStart
from designopt.search.stages import Stages
from designopt.search.surrogate import SurrogateFitter
from designopt.search.tuning import TUNING
from designopt.text.keys import Table, parse_dataclass

MAX_INITIAL_RESULTS = 500  # of the best earlier results, which an engine gets at its start


@dataclass(frozen=True, kw_only=True)
class _Stage:
    """The keys of one table in `stages`. The last stage needs no `calls`, as it has the rest of the budget."""

    engine: str
    calls: int | None = None
    metamodel: str | None = None
    options: Table = field(default_factory=dict)


def build_strategy(archive: Archive, search: SearchSettings, rng: Generator, n_imported: int) -> Strategy:
    """Return the strategy for these settings. `n_imported` rows of the archive do not count against the budget.

    Each stage is also built once on an empty archive, so that a mistake in a late stage is reported before any call.
    """
    require(search.target is None or archive.task.n_objectives == 1, "[search] target: it needs one objective")
    if not search.stages:
        with errors_at("[search]"):
            return _build_stage(archive, search, rng, range(n_imported, n_imported + search.budget))
    has_no_engine = search.engine == "auto" and not search.options
    require(has_no_engine, "[search]: with stages, each names its own engine and options")
    stages: list[tuple[int, Callable[[], Strategy]]] = []
    begin = n_imported
    for k, table in enumerate(search.stages, start=1):
        location = f"[search] stage {k}"
        stage, is_last = parse_dataclass(_Stage, table, location), k == len(search.stages)
        require(is_last or (stage.calls or 0) > 0, f"{location}: calls must say how long it lasts")
        calls = range(begin, n_imported + search.budget if is_last else begin + (stage.calls or 0))
        metamodel = stage.metamodel or search.metamodel
        settings = replace(search, engine=stage.engine, options=stage.options, metamodel=metamodel)
        with errors_at(location):
            _build_stage(Archive(archive.task), settings, np.random.default_rng(0), calls)
        stages.append((begin if stages else 0, partial(_build_stage, archive, settings, rng, calls)))
        begin = calls.stop
    return Stages(archive, stages)


def _build_stage(archive: Archive, search: SearchSettings, rng: Generator, calls: range) -> Strategy:
    """Return the default search or a named engine's strategy. `calls` are the archive rows that it is to fill."""
    task, make_metamodel, is_auto = archive.task, metamodel_factory(search.metamodel), search.engine.lower() == "auto"
    is_single = task.n_objectives == 1
    require(search.distinct == 1 or is_single, "distinct is for one objective; a front is many designs already")
    require(not (is_auto and search.options), 'options: the engine "auto" has none; name an engine')
    if not (is_auto and make_metamodel and search.model_step):
        engine = "cma" if is_single else "maea"
        return _build_engine_strategy(archive, replace(search, engine=engine) if is_auto else search, rng, calls)
    initial = InitialDesign(archive, rng)
    if not is_single:
        return WithInitialDesign(initial, ParetoSearch(archive, make_metamodel, rng))
    separation = search.separation if search.distinct > 1 else None
    size = TUNING.fit_step if task.is_fit else TUNING.initial_size
    if archive.gradients.is_leading and not task.is_fit:
        size = TUNING.gradient_size
    if archive.n_guides and any(variable.step for variable in task.problem.variables):
        size = min(size, float(task.space.steps.max()))  # the earlier results hold an optimum between the steps
    return WithInitialDesign(initial, MultiStart(archive, make_metamodel, rng, size, separation))


def _build_engine_strategy(archive: Archive, search: SearchSettings, rng: Generator, calls: range) -> Strategy:
    """Return the strategy that runs an engine. With a metamodel, it has pre-screening and usually model steps."""
    task, make_metamodel = archive.task, metamodel_factory(search.metamodel)
    with errors_at("engine"):
        options_type = options_class(search.engine)
    options = parse_dataclass(options_type, search.options, "options")
    if not task.dimension:
        return Stages(archive, [])  # never asked: the only design needs no search
    context = _build_context(archive, options, search, rng, calls)
    screener = Prescreener(context, archive, SurrogateFitter(archive, make_metamodel)) if make_metamodel else None
    with errors_at("options"):
        driver = EngineDriver(context, partial(_build_engine, options, search), archive, screener, search.asynchronous)
    if not make_metamodel:
        return driver
    initial = InitialDesign(archive, rng)
    if not search.model_step or search.distinct > 1 or options.finds_distinct:  # model steps find one optimum only
        return WithInitialDesign(initial, driver)
    memetic = EngineWithLocalSearch if task.n_objectives == 1 else EngineWithParetoSearch
    return WithInitialDesign(initial, memetic(archive, make_metamodel, driver))


def _build_engine(options: Options, search: SearchSettings, context: Context) -> Engine:
    """Return the engine, wrapped to find several optima if those are wanted and it cannot find them itself."""
    if search.distinct > 1 and not options.finds_distinct:
        return DistinctOptima(context, options.engine, search.distinct_by, search.separation)
    return options.engine(context)


def _build_context(archive: Archive, options: Options, search: SearchSettings, rng: Generator, calls: range) -> Context:
    """Return an engine's context. The engine starts from the best results so far, or else from the baseline."""

    def progress() -> float:
        return min(1.0, max(0.0, (archive.n_dispatched - calls.start) / max(1, calls.stop - calls.start)))

    task, rows = archive.task, np.flatnonzero(archive.succeeded)
    ranking = CONSTRAINT_RULES[options.constraints](task)
    initial = Population(archive.points[rows], archive.values[rows], np.ones(len(rows), bool))
    if len(initial):
        ranking.observe(initial.values)
        initial = initial[ranking.order(initial.values)[:MAX_INITIAL_RESULTS]]
    elif task.start is not None:
        initial = Population.unknown(task.start[None], task.n_values)
    batch = 1 if search.asynchronous else search.max_pending
    return Context(task, ranking, rng, progress, initial, batch, find_admitted_point(task, rng))
