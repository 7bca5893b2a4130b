"""Keeping so many Dask workers alive as jobs of a batch queue, and saying what the queue does with them."""

import re
import shlex
import subprocess
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from math import inf
from pathlib import Path
from time import monotonic
from typing import Any

from designopt.errors import InputError
from designopt.evaluation.program import read_tail
from designopt.evaluation.settings import ClusterSettings
from designopt.plugins import Say  # type: ignore[attr-defined]
from designopt.text.keys import Table

INSTALL = 'clusters need an extra: in the source folder, pip install ".[cluster]"'
STATUS_SECONDS, REFUSAL_SECONDS, COMMAND_SECONDS = 10, 120, 120  # between questions; after a refusal; for an answer
MOST_STILLBORN = 3  # jobs in a row that end before their worker has joined
MARGIN = 1.3  # times the longest call: what a job must have left, to be given another
_GONE = re.compile(
    r"^$|invalid job id|unknown job|has finished|^(COMPLETED|FAILED|CANCELLED|TIMEOUT|[CF])\b", re.IGNORECASE
)
_HOPELESS = re.compile(r"Partition(TimeLimit|Config)|BadConstraints|NeverSatisfied|Invalid(Account|QOS)|Max\w+PerJob")


class QueueError(OSError):
    """The cluster will run no more calls. The run can be resumed."""


@dataclass
class _Job:
    number: str  # the queue's
    joined: float | None = None
    state: str = ""


class Jobs:
    """dask-jobqueue writes the script and runs the scheduler. Its own scaling misses lost and refused jobs."""

    def __init__(self, settings: ClusterSettings, wanted: int, say: Say) -> None:
        self.cluster = job_queue(settings)
        self._settings, self._wanted, self._say = settings, wanted, say
        self._jobs: dict[str, _Job] = {}  # by the worker's name
        self._names = (f"designopt-{k}" for k in count(1))
        self._stillborn, self._asked, self._refused = 0, monotonic(), -inf
        self._has_left = _roll_of(self.cluster.scheduler)
        self.wall_seconds = wall_seconds(self.cluster.job_script())

    def tend(self) -> None:
        has_left, now = dict(self._has_left), monotonic()
        for name, job in list(self._jobs.items()):
            if name in has_left and job.joined is None:
                job.joined, self._stillborn = now, 0
                self._say(f"Job {job.number} has started.")
            if has_left.get(name) and job.joined is not None:
                self._say(f"Job {job.number} has ended after {(now - job.joined) / 60:.1f} minutes, and is replaced.")
                self._cancel(name)
        if now - self._asked > STATUS_SECONDS:
            for name in [name for name, job in self._jobs.items() if job.joined is None]:
                self._ask_after(name)
            self._asked = monotonic()
        while len(self._jobs) < self._wanted and (not self._jobs or monotonic() - self._refused > REFUSAL_SECONDS):
            self._submit()

    def retire(self, busy: Mapping[str, bool], longest: float) -> list[str]:
        """Cancels the idle jobs that would meet their wall limit in another call, and returns their workers."""
        ages = {name: monotonic() - job.joined for name, job in self._jobs.items() if job.joined and not busy.get(name)}
        spent = [name for name, age in ages.items() if age > max(longest, 0.95 * self.wall_seconds - MARGIN * longest)]
        for name in spent:
            self._say(f"Job {self._jobs[name].number} is near its wall limit, and is replaced.")
            self._cancel(name)
        return spent

    def close(self) -> None:
        for name in list(self._jobs):
            self._cancel(name)
        self.cluster.close()

    def _submit(self) -> None:
        name, kind = next(self._names), self.cluster.job_cls
        with tempfile.TemporaryDirectory() as folder:
            script = Path(folder) / "job.sh"
            script.write_text(self.cluster.job_script().replace("--name dummy-name", f"--name {name}"), "utf-8")
            is_taken, answer = _run([*shlex.split(kind.submit_command), str(script)])
        if is_taken and (match := re.search(kind.job_id_regexp, answer)):
            self._jobs[name] = _Job(match["job_id"])
            self._say(f"Job {match['job_id']} is in the queue.")
        elif self._jobs:
            self._refused = monotonic()
            self._say(f"The queue refused a job, so the run goes on with {len(self._jobs)}: {answer}")
        else:
            raise QueueError(f"the queue refused the job: {answer}")

    def _ask_after(self, name: str) -> None:
        job = self._jobs[name]
        if self._settings.queue == "slurm":
            state = _run(["squeue", "-h", "-j", job.number, "-o", "%T %r"])[1]
        else:
            answer = _run(["qstat", "-f", job.number])[1]
            state = " ".join(re.findall(r"(?:job_state|comment) = (.*)", answer)) or answer
        if _HOPELESS.search(state):
            raise QueueError(f"the queue will never start job {job.number}: {state}")
        if _GONE.search(state):
            self._cancel(name)
            self._stillborn += 1
            message = f"ob {job.number} ended before its worker had joined. {self._last_words(job) or state}"
            if self._stillborn >= MOST_STILLBORN and all(other.joined is None for other in self._jobs.values()):
                raise QueueError(f"j{message}")
            self._say(f"J{message}")
            self._refused = monotonic() if self._stillborn >= MOST_STILLBORN else self._refused
        elif state != job.state:
            job.state = state
            self._say(f"Job {job.number}: {state}")

    def _last_words(self, job: _Job) -> str:
        logs = Path(self._settings.options.get("log_directory", "."))
        found = (
            path
            for pattern in ("*-{}.err", "*-{}.out", "*.e{}", "{}.*.ER")
            for path in logs.glob(pattern.format(job.number))
        )
        return next((f"{path} ends:\n{text}" for path in found if (text := read_tail(path))), "")

    def _cancel(self, name: str) -> None:
        _run([*shlex.split(self.cluster.job_cls.cancel_command), self._jobs.pop(name).number])


def job_name(worker: Any) -> str:
    """Dask numbers the workers of a job that has several."""
    return re.sub(r"^(designopt-\d+)-\d+$", r"\1", str(worker.name))


def _roll_of(scheduler: Any) -> dict[str, bool]:
    """Whether the workers of each job that has joined are gone. They may come and go between two of our looks."""
    from distributed import SchedulerPlugin

    names: dict[str, str] = {}
    has_left: dict[str, bool] = {}

    class Roll(SchedulerPlugin):
        def add_worker(self, scheduler: Any, worker: str) -> None:
            names[worker] = job_name(scheduler.workers[worker])
            has_left[names[worker]] = False

        def remove_worker(self, scheduler: Any, worker: str, **_: Any) -> None:
            name = names.pop(worker)
            has_left[name] = name not in names.values()

    scheduler.add_plugin(Roll())
    return has_left


def job_queue(settings: ClusterSettings) -> Any:
    """One job is one worker, which runs one call at a time on all the job's cores."""
    try:
        from dask_jobqueue import PBSCluster, SLURMCluster
    except ImportError:
        raise InputError(f"[cluster]: {INSTALL}") from None
    options: Table = {"cores": 1, "memory": "2GB", "processes": 1} | settings.options
    options["worker_extra_args"] = [*options.get("worker_extra_args", []), "--nthreads", "1"]
    options["scheduler_options"] = {"dashboard_address": None} | options.get("scheduler_options", {})
    try:
        return (SLURMCluster if settings.queue == "slurm" else PBSCluster)(**options)
    except (TypeError, ValueError) as error:
        raise InputError(f"[cluster] options: {error}") from None


def wall_seconds(script: str) -> float:
    """Slurm reads 30 as minutes, 30:00 as minutes and seconds, and 2-12 as days and hours."""
    limits = re.findall(r"^#(?:SBATCH (?:-t|--time)[ =]|(PBS).*walltime=)(?:(\d+)-)?([\d:]+)", script, re.MULTILINE)
    if not limits:
        return inf
    is_pbs, days, clock = limits[-1]
    parts = [int(part or 0) for part in clock.split(":")]
    units = (3600, 60, 1) if days or len(parts) > 2 else (1,) if is_pbs and len(parts) == 1 else (60, 1)
    return 86_400 * int(days or 0) + sum(part * unit for part, unit in zip(parts, units, strict=False)) or inf


def _run(words: list[str]) -> tuple[bool, str]:
    try:
        done = subprocess.run(
            words, capture_output=True, text=True, errors="replace", timeout=COMMAND_SECONDS, check=False
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, f"{words[0]} gave no answer: {error}"
    is_good = done.returncode == 0
    return is_good, (done.stdout if is_good else done.stderr or done.stdout or f"exit code {done.returncode}").strip()
