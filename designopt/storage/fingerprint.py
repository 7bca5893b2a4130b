"""The fingerprint of a solver: all that decides a result, apart from the design.

A result holds only for the fingerprint with which it was solved. Resuming, importing, sweeping and verifying all
compare fingerprints, and the journal stores one with each start.
"""

from dataclasses import dataclass, field
from pathlib import Path

from designopt.storage.digests import file_digests
from designopt.storage.journal import Record


@dataclass(frozen=True)
class Fingerprint:
    """What a result depends on.

    A change of `keys` makes another case, whose results need another directory. A change of a digest is an *edit*,
    which may or may not alter the results. Solving a design again decides that.
    """

    keys: Record = field(default_factory=dict)  # the solver's and the geometry's defining keys, by table
    files: dict[str, str] = field(default_factory=dict)  # digests of the solver's own files, or of a function's code
    inputs: dict[str, str] = field(default_factory=dict)  # digests of what else reaches the solver

    @classmethod
    def of_start(cls, start: Record) -> "Fingerprint":
        """Return the fingerprint in a journal's "start" record."""
        return cls(start["model"], start.get("files", {}), start.get("inputs", {}))

    def as_record(self) -> Record:
        """Return the fingerprint as fields of a "start" record."""
        return {"model": self.keys, "files": self.files, "inputs": self.inputs}

    @property
    def digests(self) -> dict[str, str]:
        """Return all the digests, by the name that a message gives to each."""
        return self.files | self.inputs

    def edited_on_disk(self, home: Path) -> list[str]:
        """Return the solver's files that differ now. One that is missing, as after a move, does not count."""
        return edited_names(self.files, file_digests([home / name for name in self.files], home))


def edited_names(old: dict[str, str], new: dict[str, str]) -> list[str]:
    """Return the names whose digests differ. A name that only one side has was not watched by the other."""
    return [name for name, digest in new.items() if old.get(name, digest) != digest]
