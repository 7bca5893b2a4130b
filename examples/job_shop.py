"""The shortest schedule of four jobs on three machines, as a permutation of their twelve operations."""

import designopt

# Each job's operations in their order, as (machine, hours).
JOBS = [[(0, 3), (1, 2), (2, 2)], [(0, 2), (2, 1), (1, 4)], [(1, 4), (2, 3), (0, 1)], [(2, 3), (0, 3), (1, 1)]]


def schedule(design: dict[str, int]) -> dict[str, float]:
    """Each number stands for the next operation of one job, so every permutation is a valid schedule."""
    job_free, machine_free, done = [0] * len(JOBS), [0] * 3, [0] * len(JOBS)
    for number in design.values():
        job = (number - 1) // 3
        machine, hours = JOBS[job][done[job]]
        job_free[job] = machine_free[machine] = max(job_free[job], machine_free[machine]) + hours
        done[job] += 1
    return {"hours": max(job_free)}


problem = designopt.Problem(designopt.Variable.ordering("order", 12), [designopt.Objective("hours")])
run = designopt.optimize(schedule, problem, engine="pso", metamodel="none", budget=2000, seed=1)
print(f"{run.best[0].outputs['hours']:g} hours, in the order {list(run.best[0].variables.values())}")
