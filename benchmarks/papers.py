"""Our engines beside the figures that their sources publish."""

import sys
from collections.abc import Iterator

import moocore
import numpy as np

from benchmarks import textbook
from benchmarks.common import best_value, each, print_table, run_case
from designopt import minimize
from designopt.engines.pareto import thin_front

Row = list[str]
# Lakafosis (2021): the budget, the optimum, and his means of ten runs for CMA, CMA with RBF and distributed MAEA.
LAKAFOSIS = {
    "truss": (1500, 263.895843376, (263.895843378, 263.895848301, 263.98060)),
    "welded-beam": (3000, 1.724852309, (1.724853901, 1.724861230, 1.783269)),
    "speed-reducer": (7000, 2994.471066, (2995.771, 2994.471758, 3002.998)),
}
HIS_CMA_SETTINGS = {
    "truss": "parents=5, population=20",
    "welded-beam": "parents=5, population=25",
    "speed-reducer": "parents=10, population=75, directed_mutation=0.0",
}


def his_methods(case: str) -> dict[str, tuple[str, ...]]:
    modified = ("search.engine=cma", f"search.options={{preset='lakafosis', {HIS_CMA_SETTINGS[case]}}}")
    return {
        "modified CMA": (*modified, "search.metamodel=none"),
        "modified CMA with RBF": (*modified, "search.metamodel=rbf"),
        "MAEA in demes": ("search.engine=maea", "search.options.demes=3", "search.metamodel=rbf"),
    }


def row(name: str, published: str, ours: str, is_met: bool) -> Row:
    return [name, published, ours, "yes" if is_met else "**no**"]


def mean_of_ten(case: str, settings: tuple[str, ...], budget: int, optimum: float, published: float) -> float:
    """A run stops once it is nine tenths of the way from the published mean to the optimum, which only raises ours."""
    target = optimum + (published - optimum) / 10
    return float(
        np.mean(
            each(lambda seed: best_value(run_case(case, *settings, budget=budget, seed=seed, target=target)), range(10))
        )
    )


def lakafosis() -> Iterator[Row]:
    for case, (budget, optimum, means) in LAKAFOSIS.items():
        for (method, settings), published in zip(his_methods(case).items(), means, strict=True):
            ours = mean_of_ten(case, settings, budget, optimum, published)
            yield row(f"{case}, {method}, {budget} calls", f"{published:.12g}", f"{ours:.12g}", ours <= published)
    stages = (
        "search.stages=[{engine='maea', calls=1500, metamodel='none'}, {engine='cma', options={preset='lakafosis'}}]"
    )
    ours = mean_of_ten("speed-reducer", (stages,), 5000, LAKAFOSIS["speed-reducer"][1], 2994.4722)
    yield row("speed-reducer, MAEA then CMA, 5000 calls", "2994.4722", f"{ours:.9g}", ours <= 2994.4722)


def sofroniou() -> Iterator[Row]:
    """The front is thinned to his archive's size before it is measured."""
    f1 = np.linspace(0, 1, 2001)
    for case, ripple, budget, size, archive in (("zdt1", 0, 5000, 50, 40), ("zdt3", 1, 10_000, 80, 80)):
        truth = moocore.filter_dominated(np.c_[f1, 1 - np.sqrt(f1) - ripple * f1 * np.sin(10 * np.pi * f1)])
        options = f"search.options={{population={size}, archive={archive}, shuffle=0.7}}"

        def distance(seed: int, case=case, options=options, budget=budget, archive=archive, truth=truth) -> float:
            run = run_case(case, options, engine="pso", metamodel="none", budget=budget, seed=seed)
            front = np.array([list(e.outputs.values()) for e in run.best])
            return moocore.igd(front[thin_front(front, archive)], ref=truth)

        ours = np.median(each(distance, range(5)))
        yield row(f"{case}, PSO, {budget} calls: IGD", "on the front (0.02)", f"{ours:.4f}", ours <= 0.02)


def swarm_iterations() -> Iterator[Row]:
    for name, function, dimension, box, goal, size, share, published, band, runs in textbook.UNIFIED_PSO:

        def iterations(
            seed: int, f=function, bounds=((-box, box),) * dimension, goal=goal, size=size, share=share
        ) -> float:
            options = {"motion": "unified", "unification": share, "population": size}
            result = minimize(
                f,
                bounds,
                10_000 * size,
                engine="pso",
                metamodel="none",
                options=options,
                target=goal,
                batch=size,
                seed=seed,
            )
            return result.nfev / size if result.fun <= goal else np.nan

        counts = np.array(each(iterations, range(runs)))
        ours, missed = np.nanmean(counts), np.isnan(counts).sum()
        note = f", {missed} of {runs} runs missed" if missed else ""
        yield row(
            f"{name}, u = {share}: iterations",
            f"{published} ± {band:.0%}",
            f"{ours:.1f}{note}",
            abs(ours / published - 1) <= band and not missed,
        )


def swarm_designs() -> Iterator[Row]:
    """The book's 100,000 calls, ended early."""
    mutated = "search.options={motion='unified', population=20, unification=0.1, mutation=0.01}"
    plain = "search.options={motion='unified', population=20}"
    for case, options, optimum, published in (
        ("spring", mutated, 0.0126652, 0.0229478),
        ("welded-beam", plain, 1.7248523, 1.96820),
        ("gear-train", mutated, 2.700857e-12, 3.80562e-8),
        ("pressure-vessel", plain, 6059.7143, 8016.37),
    ):
        settings = (options, "search.engine=pso", "search.metamodel=none", "search.stall=20000")
        ours = mean_of_ten(case, settings, 100_000, optimum, published)
        yield row(f"{case}, unified PSO: mean", f"{published:g}", f"{ours:.6g}", ours <= published)


def minima_found(seed: int) -> int:
    search = {"engine": "pso", "metamodel": "none", "distinct": 12, "distinct_by": "repulsion"}
    run = minimize(textbook.egg_box, [(-5, 5)] * 2, 16_000, seed=seed, **search).run
    return sum(e.outputs["f1"] < 1e-4 for e in run.distinct)


def optima() -> Iterator[Row]:
    for name, (function, bounds, count, published) in textbook.CONSTRAINED.items():
        ours = minimize(function, bounds, 300, n_constraints=count, seed=0).fun
        yield row(f"{name}, auto: optimum", str(published), f"{ours:.10g}", abs(ours / published - 1) < 1e-6)
    found = each(minima_found, range(10))
    ours = f"{np.median(found):g}; all in {found.count(12)} of 10 runs"
    yield row("cos² x + sin² y, deflection and repulsion: minima", "12", ours, np.median(found) == 12)
    front = run_case("i-beam", "search.options.leader=ms1", engine="pso", budget=400).best
    for name, end, exact in (("area", front[0], 127.412), ("deflection", front[-1], 0.0059026)):
        yield row(
            f"i-beam, PSO: least {name}", str(exact), f"{end.outputs[name]:.6g}", end.outputs[name] < 1.005 * exact
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (lakafosis, sofroniou, swarm_iterations, swarm_designs, optima)}
    print_table(
        ["check", "published", "ours", "met"], (line for name in sys.argv[1:] or parts for line in parts[name]())
    )
