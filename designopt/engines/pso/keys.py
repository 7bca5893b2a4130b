"""The keys of `engine = "pso"`, and which of them go together."""

from dataclasses import dataclass, fields
from typing import Literal

from designopt.engines.base import Options
from designopt.errors import require

Schedule = float | tuple[float, float] | None  # one value, or the first and the last

FOR_MOTION = {"unification": "unified", "mutation": "unified", "local": "glnpso", "near": "glnpso"}


@dataclass(frozen=True, kw_only=True)
class PsoKeys(Options):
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
    leader: (
        Literal["combo", "roulette", "proximity", "ms1", "ms2", "ms3", "ms4", "ms5", "ms6"]
        | Literal["vector-evaluated", "fixed-weights", "bang-bang-weights", "dynamic-weights"]
        | None
    ) = None
    personal_best: Literal["newest", "oldest", "random"] = "newest"
    archive: int = 50
    shuffle: float = 0.6  # the share of the budget at which it comes; 1 for never
    start: Literal["random", "simplex"] = "random"
    reinitialise: int | None = None  # every so many iterations
    local_search: int = 0  # trials around the best, in each iteration
    swarms: int = 1
    migration_interval: int = 10
    groups: int = 1  # of variables, each with a swarm of its own
    tribes: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_between(0, 5, "inertia", "cognitive", "social", "local", "near", "mutation")
        self.require_between(0, 1, "shuffle", *["unification"] * (not isinstance(self.unification, str)))
        self.require_between(1, 1000, "radius", "swarms", "groups", "migration_interval")
        self.require_between(2, 10_000, "archive", "reinitialise")
        self.require_between(0, 1000, "local_search")
        for key, motion in FOR_MOTION.items():
            require(key not in self.given or self.motion == motion, f'{key} needs motion = "{motion}"')
        for key in {"inertia", "cognitive", "social"} & self.given:
            require(self.motion not in ("quantum", "composite"), f"{self.motion} motion has no use for {key}")
        require(self.motion != "unified" or self.topology == "star", "unified motion blends star and ring itself")
        require(self.topology != "niches" or self.motion == "guaranteed", 'niches need motion = "guaranteed"')
        others = self.given - {"tribes", "constraints"}
        require(not (self.tribes and others), f"tribes set themselves, and take no {', '.join(sorted(others))}")

    @property
    def given(self) -> set[str]:
        return {field.name for field in fields(self) if getattr(self, field.name) != field.default}

    @property
    def finds_distinct(self) -> bool:
        return self.topology == "niches"
