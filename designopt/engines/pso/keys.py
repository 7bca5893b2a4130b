"""The keys of `engine = "pso"`, and the checks of which may be combined."""

from dataclasses import dataclass, fields
from typing import Literal

from designopt.engines.base import Options
from designopt.errors import require

Schedule = float | tuple[float, float] | None  # one value, or the initial and the final one
ParetoRule = Literal["combo", "roulette", "proximity", "ms1", "ms2", "ms3", "ms4", "ms5"]
WeightRule = Literal["ms6", "vector-evaluated", "fixed-weights", "bang-bang-weights", "dynamic-weights"]
MOTION_OF_KEY = {"unification": "unified", "mutation": "unified", "local": "glnpso", "near": "glnpso"}


@dataclass(frozen=True, kw_only=True)
class PsoKeys(Options):
    """The fields of a particle swarm's options. `PsoOptions` adds the method that builds the engine.

    Attributes
    ----------
    motion : str or None
        The velocity rule. By default it is "constriction" for one objective, and "inertia" for several.
    inertia, cognitive, social : float, pair of float, or None
        The weights of the old velocity, of the pull towards the personal best, and of the pull towards the leader.
    unification : float or str
        For unified motion: the weight of the global part against the ring's, from 0 to 1, or its schedule.
    mutation : float
        For unified motion: the standard deviation of the noise that multiplies the lighter part, or 0 for none.
    local, near : float
        For GLNPSO: the weights of the pulls towards the ring's best and the near-neighbour best.
    topology : str
        For one objective: whether a particle follows the best of the whole swarm, of its ring, or of its niche.
    radius : int
        The number of neighbours on either side in the ring.
    leader : str or None
        For several objectives: the rule that chooses leaders from the archive. By default it is "combo".
    personal_best : str
        Which design a particle keeps when neither its new one nor its personal best dominates.
    archive : int
        The largest number of non-dominated designs that the swarm keeps.
    shuffle : float
        For several objectives: the fraction of the budget at which the particles are scattered, or 1 for never.
    start : str
        Whether the initial particles are random, or found by Nelder-Mead steps.
    reinitialise : int or None
        The number of iterations between restarts of about half the particles.
    local_search : int
        The number of extra trials around the best design in each iteration.
    swarms, migration_interval : int
        The number of swarms side by side, and the iterations between exchanges of their best designs.
    groups : int
        The number of groups of variables, each with a swarm of its own (cooperative PSO).
    tribes : bool
        Whether to run TRIBES, which adapts its own size and takes no other option but `constraints`.
    """

    motion: Literal["inertia", "constriction", "unified", "glnpso", "guaranteed", "quantum", "composite"] | None = None
    inertia: Schedule = None
    cognitive: Schedule = None
    social: Schedule = None
    unification: float | Literal["linear", "modular", "exponential", "sigmoid", "partitions", "self-adaptive"] = 0.5
    mutation: float = 0.0
    local: float = 1.0
    near: float = 1.0
    topology: Literal["star", "ring", "niches"] = "star"
    radius: int = 1
    leader: ParetoRule | WeightRule | None = None
    personal_best: Literal["newest", "oldest", "random"] = "newest"
    archive: int = 50
    shuffle: float = 0.6
    start: Literal["random", "simplex"] = "random"
    reinitialise: int | None = None
    local_search: int = 0
    swarms: int = 1
    migration_interval: int = 10
    groups: int = 1
    tribes: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_between(0, 5, "inertia", "cognitive", "social", "local", "near", "mutation")
        self.require_between(0, 1, "shuffle")
        if not isinstance(self.unification, str):
            self.require_between(0, 1, "unification")
        self.require_between(1, 1000, "radius", "swarms", "groups", "migration_interval")
        self.require_between(2, 10_000, "archive", "reinitialise")
        self.require_between(0, 1000, "local_search")
        for key, motion in MOTION_OF_KEY.items():
            require(key not in self.changed_keys or self.motion == motion, f'{key} needs motion = "{motion}"')
        for key in {"inertia", "cognitive", "social"} & self.changed_keys:
            require(self.motion not in ("quantum", "composite"), f"{self.motion} motion has no use for {key}")
        require(self.motion != "unified" or self.topology == "star", "unified motion blends star and ring itself")
        require(self.topology != "niches" or self.motion == "guaranteed", 'niches need motion = "guaranteed"')
        others = self.changed_keys - {"tribes", "constraints"}
        require(not (self.tribes and others), f"tribes set themselves, and take no {', '.join(sorted(others))}")

    @property
    def changed_keys(self) -> set[str]:
        """Return the names of the options that differ from their defaults."""
        return {field.name for field in fields(self) if getattr(self, field.name) != field.default}

    @property
    def finds_distinct(self) -> bool:
        """Return whether the swarm keeps several optima by itself, which it does with niches."""
        return self.topology == "niches"
