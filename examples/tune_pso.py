"""designopt tunes its own PSO. One run of a swarm is a noisy measure, so each setting is tried three times."""

from itertools import count

import numpy as np

import designopt

seeds = count()


def digits_gained(setting: dict[str, float]) -> dict[str, float]:
    options = {"motion": "inertia", "population": 10, **setting}
    result = designopt.minimize(
        lambda x: np.sum((x - 1) ** 2),
        [(-5, 5)] * 5,
        300,
        engine="pso",
        metamodel="none",
        options=options,
        seed=next(seeds),
    )
    return {"digits": -np.log10(result.fun + 1e-30)}


variables = [
    designopt.Variable("inertia", 0.1, 1.0, initial=0.9),
    designopt.Variable("cognitive", 0.2, 2.5, initial=2.0),
    designopt.Variable("social", 0.2, 2.5, initial=2.0),
]
problem = designopt.Problem(variables, [designopt.Objective("digits", "maximize")], repeats=3)
run = designopt.optimize(digits_gained, problem, budget=90, seed=1)
for caption, design in run.representatives().items():
    print(
        f"{caption}: {design.outputs['digits']:.1f} digits with", {k: round(v, 2) for k, v in design.variables.items()}
    )
