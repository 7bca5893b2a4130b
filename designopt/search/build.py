"""From the search's settings to a strategy. A combination that makes no sense is refused here."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from designopt.engines import options_class
from designopt.engines.base import Context, Engine, Options
from designopt.engines.distinct import Distinct
from designopt.engines.penalties import RULES
from designopt.engines.population import Population
from designopt.engines.ranking import Ranking
from designopt.errors import errors_at, require
from designopt.metamodels import MakeMetamodel, metamodel_maker
from designopt.problem.sampling import find_admitted_point
from designopt.problem.task import Task
from designopt.search.descent.region import Region
from designopt.search.descent.restarts import Descents
from designopt.search.front.steps import FrontSteps
from designopt.search.known.archive import Archive, Strategy
from designopt.search.known.surrogate import Fitter
from designopt.search.opening import Opened, Opening
from designopt.search.screening.assisted import WithDescent, WithFrontSteps
from designopt.search.screening.generations import Generations
from designopt.search.screening.screen import Screen
from designopt.search.settings import SearchSettings
from designopt.search.stages import Stages
from designopt.text.keys import Table, parse_dataclass

MOST_KNOWN = 500  # of earlier results that an engine is shown at its start


@dataclass(frozen=True, kw_only=True)
class _Stage:
    engine: str
    calls: int | None = None  # the last stage has the rest of the budget
    metamodel: str | None = None
    options: Table = field(default_factory=dict)


def strategy_for(
    task: Task, archive: Archive, search: SearchSettings, rng: np.random.Generator, offset: int = 0
) -> Strategy:
    """`offset` is the number of the archive's designs that are not this run's calls."""
    require(search.target is None or task.n_objectives == 1, "[search] target: it needs one objective")
    if not search.stages:
        with errors_at("[search]"):
            return _single(task, archive, search, rng, offset, offset + search.budget)
    require(
        search.engine == "auto" and not search.options, "[search]: with stages, each names its own engine and options"
    )
    stages: list[tuple[int, Callable[[], Strategy]]] = []
    begin = offset
    for k, table in enumerate(search.stages, start=1):
        place = f"[search] stage {k}"
        stage, is_last = parse_dataclass(_Stage, table, place), k == len(search.stages)
        require(is_last or (stage.calls or 0) > 0, f"{place}: calls must say how long it lasts")
        end = offset + search.budget if is_last else begin + (stage.calls or 0)
        settings = replace(
            search, engine=stage.engine, options=stage.options, metamodel=stage.metamodel or search.metamodel
        )
        with errors_at(place):
            _single(task, Archive(task), settings, np.random.default_rng(0), begin, end)
        stages.append((begin if stages else 0, partial(_single, task, archive, settings, rng, begin, end)))
        begin = end
    return Stages(archive, stages)


def _single(
    task: Task, archive: Archive, search: SearchSettings, rng: np.random.Generator, begin: int, end: int
) -> Strategy:
    def progress() -> float:
        return min(1.0, max(0.0, (archive.size + archive.n_pending - begin) / max(1, end - begin)))

    make_metamodel, is_auto = metamodel_maker(search.metamodel), search.engine.lower() == "auto"
    require(
        search.distinct == 1 or task.n_objectives == 1, "distinct is for one objective; a front is many designs already"
    )
    require(not (is_auto and search.options), 'options: the engine "auto" has none; name an engine')
    if is_auto and make_metamodel and search.model_step:
        return _auto(task, archive, make_metamodel, search, rng)

    options = _options(("cma" if task.n_objectives == 1 else "maea") if is_auto else search.engine, search.options)
    if not task.dimension:
        return Stages(archive, [])  # never asked: the one design there is needs no search
    batch = 1 if search.asynchronous else search.calls_at_once
    context = _context(task, archive, RULES[options.constraints](task), rng, progress, batch)
    screen = Screen(context, archive, Fitter(task, archive, make_metamodel)) if make_metamodel else None
    with errors_at("options"):
        generations = Generations(context, partial(_engine, options, search), archive, screen, search.asynchronous)
    if not make_metamodel:
        return generations
    opening = Opening(task, archive, rng)
    if not search.model_step or search.distinct > 1 or options.finds_distinct:  # steps lead to one optimum only
        return Opened(opening, generations)
    kind = WithDescent if task.n_objectives == 1 else WithFrontSteps
    return Opened(opening, kind(context, archive, Fitter(task, archive, make_metamodel), generations))


def _auto(
    task: Task, archive: Archive, make_metamodel: MakeMetamodel, search: SearchSettings, rng: np.random.Generator
) -> Strategy:
    opening = Opening(task, archive, rng)
    if task.n_objectives > 1:
        return Opened(opening, FrontSteps(task, archive, Fitter(task, archive, make_metamodel), rng))
    region, separation = (
        Region(task.dimension, is_close=opening.is_close),
        search.separation if search.distinct > 1 else None,
    )
    return Opened(opening, Descents(task, archive, make_metamodel, rng, region, separation))


def _engine(options: Options, search: SearchSettings, context: Context) -> Engine:
    if search.distinct > 1 and not options.finds_distinct:
        return Distinct(context, options.engine, search.distinct_by, search.separation)
    return options.engine(context)


def _options(name: str, table: Table) -> Options:
    with errors_at("engine"):
        kind = options_class(name)
    return parse_dataclass(kind, table, "options")


def _context(
    task: Task, archive: Archive, ranking: Ranking, rng: np.random.Generator, progress: Callable[[], float], batch: int
) -> Context:
    rows = np.flatnonzero(archive.solved)
    known = Population(archive.points[rows], archive.values[rows], np.ones(len(rows), bool))
    if len(known):
        ranking.observe(known.values)
        known = known[ranking.order(known.values)[:MOST_KNOWN]]
    elif task.start is not None:
        known = Population.unknown(task.start[None], task.n_values)
    return Context(task, ranking, rng, progress, known, batch, find_admitted_point(task, rng))
