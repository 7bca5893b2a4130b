"""What the platform itself costs: idle workers, time a call, and opening a long run."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import designopt
from benchmarks.common import calls_to, print_table
from benchmarks.problems import fenced, stepped_beam
from designopt import Objective, Problem, Study, Variable, minimize


def bumpy(x: np.ndarray) -> float:
    return float(np.sum((x - 0.3) ** 2 * np.linspace(1, 5, len(x))) + 0.1 * np.sin(9 * x).sum())


def busy_share(engine: str) -> str:
    """From when the last worker first starts until the budget leaves one without work."""

    def sleeper(design: dict[str, float]) -> dict[str, float]:
        begun = time.time()
        time.sleep(5 * 10 ** np.random.default_rng().uniform(-0.5, 0.5))
        return {"f": bumpy(np.array(list(design.values()))), "begun": begun, "ended": time.time()}

    problem = Problem([Variable(f"x{k}", 0, 1) for k in range(8)], [Objective("f")])
    columns = designopt.optimize(
        sleeper, problem, engine=engine, workers=32, asynchronous=True, budget=256, seed=0
    ).arrays()
    first, last = np.sort(columns["begun"])[[31, -1]]
    return (
        f"{(columns['ended'].clip(first, last) - columns['begun'].clip(first, last)).sum() / (32 * (last - first)):.1%}"
    )


def milliseconds_a_call(folder: Path) -> str:
    """With a worker process, a folder for each call and the journal flushed to disk."""
    times = []
    for budget in (100, 1100):
        started = time.perf_counter()
        minimize(
            np.sum,
            [(0, 1)] * 10,
            budget,
            engine="de",
            metamodel="none",
            seed=0,
            timeout=99,
            directory=folder / str(budget),
        )
        times.append(time.perf_counter() - started)
    return f"{times[1] - times[0]:.1f} ms"


def opening(folder: Path) -> str:
    minimize(bumpy, [(0, 1)] * 10, 100_000, engine="annealing", metamodel="none", seed=0, directory=folder / "long")
    code = "import designopt, psutil, sys; run = designopt.load(sys.argv[1]); run.best"
    code += "; print(psutil.Process().memory_info().rss)"
    started = time.perf_counter()
    memory = int(subprocess.check_output([sys.executable, "-c", code, folder / "long"]))
    return f"{time.perf_counter() - started:.1f} s, {memory / 1e6:.0f} MB"


def thinking(dimension: int, history: int) -> str:
    """The default search's processor time a call, after so many results from another engine."""
    problem = Problem([Variable(f"x{k}", 0, 1) for k in range(dimension)], [Objective("f")])
    stages = [{"engine": "de", "metamodel": "none", "calls": history}, {"engine": "auto"}]
    with Study(problem, stages=stages, budget=history + 60, seed=0) as study:
        while trial := study.ask():
            if trial.number == history:
                started = time.process_time()
            study.tell(trial, {"f": bumpy(np.array(list(trial.variables.values())))})
    return f"{1000 * (time.process_time() - started) / 60:.0f} ms"


def beam(segments: int, budget: int) -> str:
    """The processor time a call after the opening, which costs next to none."""
    started, bounds = time.process_time(), [(1, 5)] * segments + [(5, 100)] * segments
    run = minimize(stepped_beam, bounds, budget, n_constraints=2 * segments + 1, seed=0).run
    seconds = (time.process_time() - started) / (budget - 2 * segments - 2)
    return f"{1000 * seconds:.0f} ms; feasible from call {calls_to(run, np.inf)}"


def slack_limits() -> str:
    started = time.process_time()
    run = minimize(fenced, [(0, 1)] * 20, 120, n_constraints=200, seed=0).run
    return f"{1000 * (time.process_time() - started) / len(run.evaluations):.0f} ms"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        rows = [[f"32 asynchronous workers busy, {engine}", busy_share(engine)] for engine in ("auto", "pso")]
        rows += [
            ["platform time a call", milliseconds_a_call(Path(scratch))],
            ["opening 100,000 evaluations", opening(Path(scratch))],
        ]
    rows += [
        [f"auto's time a call, {d} variables, {n} results", thinking(d, n)]
        for d, n in ((10, 300), (10, 5000), (100, 300), (100, 5000))
    ]
    rows += [
        [f"auto's time a call, {2 * n} variables and {2 * n + 1} limits, {calls} calls", beam(n, calls)]
        for n, calls in ((30, 400), (60, 200))
    ]
    rows.append(["auto's time a call, 20 variables and 200 limits of which few bind", slack_limits()])
    print_table(["measure", "figure"], rows)


if __name__ == "__main__":
    main()
