"""Starting SU2 from the first call's solution, for as long as that saves iterations."""

import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

MAX_NET_SLOWER = 2  # warm starts end once the slower ones outnumber the quicker ones by this many


@dataclass(frozen=True)
class WarmStart:
    """The first call's solution, and a tally of how the calls that started from it fared.

    Workers share the folder without a lock, so each fact is a file of its own. The solution is `N.dat`, where N is the
    number of iterations that it took. Each warm-started call leaves an empty file, `quicker-CALL` or `slower-CALL`.
    """

    folder: Path

    @property
    def _solutions(self) -> list[Path]:
        return sorted(self.folder.glob("*.dat"))

    def solution(self) -> Path | None:
        """Return the solution to start from, or None if there is none yet or warm starts have proved slower."""
        quicker, slower = (len(list(self.folder.glob(f"{verdict}-*"))) for verdict in ("quicker", "slower"))
        return next(iter(self._solutions), None) if slower < quicker + MAX_NET_SLOWER else None

    def store(self, solution: Path, iterations: int) -> None:
        """Copy the first call's solution into the folder, atomically. If that fails, there is just no warm start."""
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(solution, self.folder / "unfinished").replace(self.folder / f"{iterations}.dat")

    def record(self, call: int, iterations: float) -> None:
        """Record whether a warm-started call took fewer iterations than the first call. Pass infinity for a failure."""
        with suppress(OSError, IndexError):
            (self.folder / f"{'quicker' if iterations < int(self._solutions[0].stem) else 'slower'}-{call}").touch()
