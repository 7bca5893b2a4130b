"""Every name that a release made public and that today's code no longer uses. Nothing else keeps an alias.

Old names work in both directions. A program may use one, and a plug-in may define one, which designopt then calls
under the current name.
"""

from collections.abc import Callable
from inspect import getattr_static
from types import new_class
from typing import Any, Protocol, runtime_checkable

# For each class, the old name of a member and its current one.
RENAMED_MEMBERS = {
    "Call": {"place": "workdir"},
    "Constraint": {"limits": "inequalities"},
    "Engine": {"welcome": "accept_migrants"},
    "Geometry": {"incidental": "resume_safe_keys"},
    "Problem": {"limits": "inequalities", "outside": "why_outside"},
    "Run": {"landmarks": "representatives", "judge": "incumbents", "shown": "designs_to_show"},
    "Solver": {"incidental": "resume_safe_keys", "open_keys": "extra_keys_field"},
    "Task": {"known": "a_priori", "known_names": "a_priori_outputs", "limits": "inequalities"},
    "Variable": {"typed": "cast"},
}
# The optional methods of Geometry and Solver were once protocols: each with its class, and its old and current methods.
PROTOCOLS = {
    "Brought": ("Geometry", {"keep": "archive_inputs", "reopen": "restore_inputs"}),
    "Guarded": ("Geometry", {"least_measures": "minimum_measures"}),
    "Pictured": ("Geometry", {"picture": "picture_shapes"}),
    "Sourced": ("Geometry", {"read_keys": "embedded_inputs"}),
    "Wanting": ("Geometry", {"missing_measures": "unavailable_measures"}),
    "Conventional": ("Solver", {"conventions": "resolved_keys"}),
    "Doubtful": ("Solver", {"second_opinions": "verification_settings"}),
    "Overridable": ("Solver", {"overriding": "overriding_key"}),
    "Polared": ("Solver", {"off_design": "off_design_range"}),
}


class _Alias:
    """An attribute that reads and writes another attribute."""

    def __init__(self, target: str) -> None:
        self._target = target

    def __get__(self, instance: object, owner: type) -> Any:
        return getattr(owner if instance is None else instance, self._target, self)

    def __set__(self, instance: object, value: object) -> None:
        setattr(instance, self._target, value)


class ReleasedNames:
    """The base of each class named in the tables above. It adds the aliases to that class and to its subclasses."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        bases = [base.__name__ for base in cls.__mro__ if ReleasedNames in base.__bases__]
        for old, new in (pair for base in bases for pair in RENAMED_MEMBERS.get(base, {}).items()):
            if _defines_only(cls, old, new):
                setattr(cls, new, getattr_static(cls, old))
            else:  # a method is copied, so that super().old_name() does not come back to the subclass
                setattr(cls, old, getattr(cls, new) if callable(getattr(cls, new, None)) else _Alias(new))
        for base, methods in PROTOCOLS.values():
            is_old = all(_defines_only(cls, old, new) and callable(getattr(cls, old)) for old, new in methods.items())
            if base in bases and is_old:
                for old, new in methods.items():
                    setattr(cls, new, getattr_static(cls, old))


def _defines_only(cls: type, old: str, new: str) -> bool:
    """Return whether the nearest class that defines either name has its own member under the old name alone.

    A default that has no old name beside it is passed over, because it must not hide a mixin that is listed after it.
    """
    classes = (vars(base) for base in cls.__mro__ if ReleasedNames not in base.__bases__ or old in vars(base))
    members: Any = next((each for each in classes if old in each or new in each), {})
    return old in members and new not in members and not isinstance(members[old], _Alias)


@runtime_checkable
class Refinable(Protocol):
    """A solver with the key `refine`, which `Solver.verification_settings` doubles."""

    refine: float


def measured_names(problem: Any, geometry: Any) -> list[str]:
    """Return the names of the outputs that come from the geometry, and so are not asked of the solver."""
    return list(geometry.measure(geometry.shape(problem.baseline()))) if geometry else []


def _protocol(name: str, methods: dict[str, str]) -> type:
    """Return a protocol for `isinstance` that has the old names of these methods."""
    members = dict.fromkeys(methods, lambda *_: None)
    return runtime_checkable(new_class(name, (Protocol,), exec_body=lambda namespace: namespace.update(members)))


def plugin_aliases(current: dict[str, Any]) -> dict[str, Any]:
    """Return the old names of `designopt.plugins` with their objects, given that module's current names."""
    renamed = {"Setting": "SolverContext", "measurer": "measure_function", "silent": "ignore_warning"}
    aliases = {name: _protocol(name, methods) for name, (_, methods) in PROTOCOLS.items()}
    others = {"Refinable": Refinable, "Say": Callable[[str], object], "measured_names": measured_names}
    return aliases | others | {old: current[new] for old, new in renamed.items()}
