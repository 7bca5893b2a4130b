"""Every tuned number of the default search, each with its reason. One set serves all problems.

A *size* is a length in the unit cube divided by √d in d variables, and so a fraction of each variable's range. The
code adds only factors of two to these numbers. `benchmarks/ablation.py` switches the mechanisms off here.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """The numbers, by the part of the search that uses them."""

    # The initial design and the models
    initial_width: float = 0.4  # of the first hypercube: small enough for a gradient, and wide enough to show a trend
    baseline_width: float = 0.06  # the same around a baseline, whose neighbours are the most likely to be solvable
    max_training: int = 200  # points in a model, because a fit's time grows with their cube
    cluster_radius: float = 0.15  # points this close, relative to their distance from the centre, tell a model the same
    log_ratio: float = 3  # between a variable's bounds, below which its logarithm is nearly linear
    log_gain: float = 5  # in log-likelihood, which a change of scales must bring, so that chance seldom causes one
    log_switches: int = 12  # variables whose scales are tried singly, to bound the time
    classifies_failures: bool = True
    classifies_binary_constraints: bool = True

    # The trust region
    initial_size: float = 0.12  # so that a first step leaves the initial design, but not by much
    grow: float = 1.5  # after a successful step to the boundary
    shrink: float = 0.45  # after d + 2 failed or short steps, as a model needs that many points at each scale
    roughness_power: float = 4  # slows the shrinking where predictions are poor, so that it does not end in a ripple
    min_pace: float = 0.35  # of that shrinking, since poor predictions may also mean that the region is too large
    success_ratio: float = 0.3  # the share of its predicted gain that a successful step achieves
    full_step: float = 0.8  # of the radius. A longer step counts as on the boundary, and a geometry step is this long
    baseline_reach: float = 0.2  # a geometry step's length from a baseline at its limits, which a long one would break
    accuracy: float = 0.05  # a model that predicts a gain to this share needs no geometry step
    shape_rate: float = 0.15  # at which the axes follow the curvature; one model's Hessian is too noisy to trust
    max_aspect: float = 1e4  # of the axes, which keeps the local coordinates well conditioned
    takes_geometry_steps: bool = True  # after a poor or short model step, unless constraints bind
    takes_pattern_moves: bool = True  # as some of the geometry steps

    # The model step
    penalty: float = 3  # a first weight, as a multiple of the multiplier's likely size, which it must exceed
    margin: float = 0.3  # standard errors by which a step stays inside a constraint, as only feasible designs count
    max_branchings: int = 4  # integers that are rounded both ways; each costs two more subproblems
    max_iterations: int = 40  # of SLSQP, beyond which the model's own error outweighs the gain
    tolerance: float = 1e-7  # a relative difference that counts as none; solvers seldom print more digits
    coarse_tolerance: float = 1e-3  # a share of the region, or of a unit of cost, that is not worth acting on

    # Batches
    n_radii: int = 3  # each twice the last, so that one round does the work of several that would only grow the region
    cautious_chance: float = 0.97  # that a batch's cautious step is feasible, so that each round improves the result
    improves_geometry_steps: bool = True

    # Global samples and restarts
    n_candidates: int = 150  # in a random search on a model; they take about as long as the fit
    n_generations: int = 3  # of those candidates, which bring the best to within `min_distance` of a maximum
    min_distance: float = 0.02  # as a size. Closer designs are the local search's business
    ei_weight: float = 10  # a better basin is worth more than the one value that reveals it
    ei_decay: float = 0.75  # of that weight with each sample, which bounds the waste where there is one basin
    gain_discount: float = 0.01  # on a gain of one window earlier, so that a few poor steps do not silence a search
    patience: int = 4  # results beyond d that make the window over which a search's progress is judged
    slow_gain: float = 1e-4  # relative. A leader that gains less in a window shares its calls with a challenger
    basin_distance: float = 0.15  # as a size, between a new start and all better designs

    # Fits to measurements
    fit_step: float = 0.2  # along each axis at first, and the first region's size; secants serve a long first step best
    fit_good_ratio: float = 0.7  # of its predicted gain, above which a step lets the region grow
    fit_poor_ratio: float = 0.1  # and below which it shrinks the region
    fit_shrink: float = 0.8  # only a little, because the poor step has itself corrected the model
    fit_poor_steps: int = 3  # in a row without a gain, after which a geometry step is taken
    fit_probe_error: float = 0.1  # the Jacobian's relative error above which calls are spent on the standard errors

    # With gradients
    gradient_size: float = 0.15  # of the first region. The first step has no curvature to bound it, and measures that
    gradient_ratio: float = 0.5  # of its predicted gain, above which a step lets the next be twice as long
    gradient_shrink: float = 0.6  # after a poor or a short step; only a little, as the step has corrected the model

    # Several objectives
    front_calls: int = 4  # from one fit, which saves time once one more result changes the model little
    front_early_results: int = 60  # until then the model does change, so a fit gives fewer calls and more care
    front_size: float = 0.5  # the first and largest trust region, since the front may lie anywhere
    front_shrink: float = 0.92  # after a poor step; it is slow, as each step is taken at another place
    front_augmentation: float = 0.02  # the other objectives' weight, so that no step ends weakly dominated
    front_pessimism: float = 0.5  # standard errors, because the best of many predictions is biased

    # Reliability under scatter
    margin_factor: float = 1.015  # on a margin, so that a design still holds when it is assessed afresh
    error_factor: float = 1.5  # on a margin's own error, for the same reason
    probe_error: float = 0.005  # a margin's relative error above which a solver call is spent on it
    max_error_while_probing: float = 0.1  # relative to the margin; the probes are about to reduce a larger one
    margin_change: float = 0.05  # relative. A larger one makes a small trust region out of date

    @property
    def restart_size(self) -> float:
        """Return the first size of a later search's trust region, which keeps it within its own basin."""
        return self.basin_distance / 2


TUNING = Tuning()


@contextmanager
def override(**changes: float) -> Iterator[None]:
    """Change some of `TUNING` for the length of a block, in the whole process. This is for studies of the search."""
    before = {name: getattr(TUNING, name) for name in changes}
    vars(TUNING).update(changes)
    try:
        yield
    finally:
        vars(TUNING).update(before)
