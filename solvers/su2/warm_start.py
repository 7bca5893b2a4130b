"""The first call's solution as a start for the others, for as long as that proves quicker."""

import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

FIRST_TRIES = 2


@dataclass(frozen=True)
class WarmStart:
    """Workers share the folder, so each fact is a file of its own."""

    folder: Path

    @property
    def _solutions(self) -> list[Path]:
        """Each is named for the iterations that it took."""
        return sorted(self.folder.glob("*.dat"))

    def solution(self) -> Path | None:
        quicker, slower = (len(list(self.folder.glob(f"{verdict}-*"))) for verdict in ("quicker", "slower"))
        return next(iter(self._solutions), None) if slower < quicker + FIRST_TRIES else None

    def offer(self, solution: Path, iterations: int) -> None:
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(solution, self.folder / "unfinished").replace(self.folder / f"{iterations}.dat")

    def note(self, call: int, iterations: float) -> None:
        with suppress(OSError, IndexError):
            (self.folder / f"{'quicker' if iterations < int(self._solutions[0].stem) else 'slower'}-{call}").touch()
