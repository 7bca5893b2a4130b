"""Every engine and variant, as keyword arguments of `minimize`, for the contract suite in tests/search.

`FOR_ONE_OBJECTIVE` and `FOR_FRONTS` (several objectives) run without a metamodel. `ASSISTED` run with one.
"""

ENGINES = ("cma", "pso", "maea", "de", "annealing", "ensemble")
MOTIONS = ("inertia", "constriction", "unified", "glnpso", "guaranteed", "quantum", "composite")
UNIFICATIONS = ("linear", "modular", "exponential", "sigmoid", "partitions", "self-adaptive")


def _plain(engine, **options):
    """Return the arguments that run an engine without a metamodel."""
    return {"engine": engine, "metamodel": "none", "options": options}


FOR_BOTH = [
    *(_plain(engine) for engine in ENGINES),
    *(_plain("pso", motion=motion) for motion in MOTIONS),
    _plain("pso", swarms=3, population=8),
    _plain("pso", reinitialise=15),
    *(_plain("maea", coding=coding) for coding in ("binary", "gray")),
    *(_plain("maea", crossover=crossover) for crossover in ("k-point", "discrete", "uniform")),
    _plain("maea", selection="roulette", fitness="nsga2"),
    _plain("maea", demes=3, population=12, constraints="exponential"),
    *(_plain("de", strategy=strategy) for strategy in ("best/1", "current-to-best/1", "best/2", "rand/2")),
    {"metamodel": "none", "stages": [{"engine": "maea", "calls": 40}, {"engine": "de"}]},
]
FOR_ONE_OBJECTIVE = [
    *FOR_BOTH,
    _plain("cma", preset="lakafosis"),
    _plain("cma", selection="tournament"),
    _plain("pso", topology="ring", constraints="multi-stage"),
    _plain("pso", topology="niches", motion="guaranteed"),
    *(_plain("pso", motion="unified", unification=schedule) for schedule in UNIFICATIONS),
    _plain("pso", motion="unified", unification=0.1, mutation=0.01),
    _plain("pso", start="simplex"),
    _plain("pso", local_search=4),
    _plain("pso", groups=3, population=8),
    _plain("pso", tribes=True),
]
LEADERS = ["roulette", "proximity", "ms1", "ms2", "ms3", "ms4", "ms5", "ms6"]
LEADERS += ["vector-evaluated", "fixed-weights", "bang-bang-weights", "dynamic-weights"]
FOR_FRONTS = [
    *FOR_BOTH,
    *(_plain("pso", leader=leader) for leader in LEADERS),
    *(_plain("pso", personal_best=rule) for rule in ("oldest", "random")),
]
ASSISTED = [{}, *({"engine": engine, "metamodel": "rbf"} for engine in ENGINES)]
ASSISTED += [{"metamodel": "kriging"}, {"engine": "cma", "metamodel": "kriging", "model_step": False}]


def label(variant):
    """Return a variant's test id, such as "pso-none-inertia"."""
    words = [variant.get("engine", "stages" if "stages" in variant else "auto"), variant.get("metamodel", "auto")]
    return "-".join(map(str, [*words, *variant.get("options", {}).values()]))
