"""Keeps a number of Dask workers alive as jobs of a Slurm or PBS queue, and logs what the queue does with them.

dask-jobqueue writes the job script and runs the scheduler. Its own scaling is not used, because it does not notice
jobs that are lost or refused.
"""

import logging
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
from designopt.text.keys import Table

logger = logging.getLogger(__name__)

MISSING_EXTRA = '[cluster]: clusters need an extra: in the source folder, pip install ".[cluster]"'
STATUS_SECONDS = 10  # between queries about the jobs that have not started
REFUSAL_SECONDS = 120  # between a refused job and the next submission
COMMAND_SECONDS = 120  # the time-out of the queue's commands
MAX_FAILED_STARTS = 3  # jobs in a row that end before their worker has joined
TIME_MARGIN = 1.3  # a job is given another call only if it has this many times the longest call's time left
_HAS_ENDED = re.compile(r"(?i)^$|invalid job id|unknown job|has finished|^(COMPLETED|FAILED|CANCELLED|TIMEOUT|[CF])\b")
_IS_STUCK = re.compile(r"Partition(TimeLimit|Config)|BadConstraints|NeverSatisfied|Invalid(Account|QOS)|Max\w+PerJob")


class QueueError(OSError):
    """The cluster will run no more calls. The run can be resumed."""


@dataclass
class _Job:
    """A submitted job."""

    id: str  # as the queue knows it
    joined: float | None = None  # the time at which its worker joined the scheduler
    state: str = ""  # as the queue last reported it


class JobPool:
    """The jobs of one run. `maintain` must be called regularly, to submit and replace them."""

    def __init__(self, settings: ClusterSettings, size: int) -> None:
        self.cluster = job_queue(settings)
        self._settings, self._size = settings, size
        self._jobs: dict[str, _Job] = {}  # by the worker's name
        self._names = (f"designopt-{k}" for k in count(1))
        self._failed_starts, self._queried_at, self._refused_at = 0, monotonic(), -inf
        self._has_left = _track_workers(self.cluster.scheduler)
        self.wall_seconds = wall_seconds(self.cluster.job_script())

    def maintain(self) -> None:
        """Note which jobs have started or ended, and submit new ones until the pool is full."""
        has_left, now = dict(self._has_left), monotonic()
        for name, job in list(self._jobs.items()):
            if name in has_left and job.joined is None:
                job.joined, self._failed_starts = now, 0
                logger.info(f"Job {job.id} has started.")
            if has_left.get(name) and job.joined is not None:
                logger.info(f"Job {job.id} has ended after {(now - job.joined) / 60:.1f} minutes, and is replaced.")
                self._cancel(name)
        if now - self._queried_at > STATUS_SECONDS:
            for name in [name for name, job in self._jobs.items() if job.joined is None]:
                self._check_waiting_job(name)
            self._queried_at = monotonic()
        while len(self._jobs) < self._size and (not self._jobs or monotonic() - self._refused_at > REFUSAL_SECONDS):
            self._submit()

    def retire(self, busy: Mapping[str, bool], longest_call: float) -> list[str]:
        """Cancel the idle jobs that would reach their wall limit in another call, and return their workers' names."""
        ages = {name: monotonic() - job.joined for name, job in self._jobs.items() if job.joined and not busy.get(name)}
        max_age = max(longest_call, 0.95 * self.wall_seconds - TIME_MARGIN * longest_call)
        expiring = [name for name, age in ages.items() if age > max_age]
        for name in expiring:
            logger.info(f"Job {self._jobs[name].id} is near its wall limit, and is replaced.")
            self._cancel(name)
        return expiring

    def close(self) -> None:
        """Cancel all jobs, and stop the scheduler."""
        for name in list(self._jobs):
            self._cancel(name)
        self.cluster.close()

    def _submit(self) -> None:
        """Submit one job. A refusal is an error only if the pool has no other job."""
        name, job_class = next(self._names), self.cluster.job_cls
        with tempfile.TemporaryDirectory() as folder:
            script = Path(folder) / "job.sh"
            script.write_text(self.cluster.job_script().replace("--name dummy-name", f"--name {name}"), "utf-8")
            is_accepted, answer = _run([*shlex.split(job_class.submit_command), str(script)])
        if is_accepted and (match := re.search(job_class.job_id_regexp, answer)):
            self._jobs[name] = _Job(match["job_id"])
            logger.info(f"Job {match['job_id']} is in the queue.")
        elif self._jobs:
            self._refused_at = monotonic()
            logger.warning(f"The queue refused a job, so the run goes on with {len(self._jobs)}: {answer}")
        else:
            raise QueueError(f"the queue refused the job: {answer}")

    def _check_waiting_job(self, name: str) -> None:
        """Ask the queue about a job whose worker has not joined. Raise QueueError if no worker is ever likely to."""
        job = self._jobs[name]
        if self._settings.queue == "slurm":
            _, state = _run(["squeue", "-h", "-j", job.id, "-o", "%T %r"])
        else:
            _, answer = _run(["qstat", "-f", job.id])
            state = " ".join(re.findall(r"(?:job_state|comment) = (.*)", answer)) or answer
        if _IS_STUCK.search(state):
            raise QueueError(f"the queue will never start job {job.id}: {state}")
        if _HAS_ENDED.search(state):
            self._cancel(name)
            self._failed_starts += 1
            event = f"{job.id} ended before its worker had joined. {self._log_tail(job) or state}"
            if self._failed_starts >= MAX_FAILED_STARTS:
                if all(other.joined is None for other in self._jobs.values()):
                    raise QueueError(f"job {event}")
                self._refused_at = monotonic()
            logger.warning(f"Job {event}")
        elif state != job.state:
            job.state = state
            logger.info(f"Job {job.id}: {state}")

    def _log_tail(self, job: _Job) -> str:
        """Return the name and the end of the job's log file, or "" if none is found."""
        folder = Path(self._settings.options.get("log_directory", "."))
        patterns = (f"*-{job.id}.err", f"*-{job.id}.out", f"*.e{job.id}", f"{job.id}.*.ER")
        logs = (path for pattern in patterns for path in folder.glob(pattern))
        return next((f"{path} ends:\n{text}" for path in logs if (text := read_tail(path))), "")

    def _cancel(self, name: str) -> None:
        _run([*shlex.split(self.cluster.job_cls.cancel_command), self._jobs.pop(name).id])


def job_name(worker: Any) -> str:
    """Return the name of a Dask worker's job, without the number that Dask adds if the job has several workers."""
    return re.sub(r"^(designopt-\d+)-\d+$", r"\1", str(worker.name))


def _track_workers(scheduler: Any) -> dict[str, bool]:
    """Return a dictionary, which the scheduler keeps current, of whether each joined job's workers have left.

    Polling the scheduler would miss a worker that joins and leaves between two polls.
    """
    from distributed import SchedulerPlugin

    job_of_worker: dict[str, str] = {}
    has_left: dict[str, bool] = {}

    class Tracker(SchedulerPlugin):
        def add_worker(self, scheduler: Any, worker: str) -> None:
            job_of_worker[worker] = job_name(scheduler.workers[worker])
            has_left[job_of_worker[worker]] = False

        def remove_worker(self, scheduler: Any, worker: str, **_: Any) -> None:
            name = job_of_worker.pop(worker)
            has_left[name] = name not in job_of_worker.values()

    scheduler.add_plugin(Tracker())
    return has_left


def job_queue(settings: ClusterSettings) -> Any:
    """Return a dask-jobqueue cluster in which each job is one worker that runs one call at a time."""
    try:
        from dask_jobqueue import PBSCluster, SLURMCluster
    except ImportError:
        raise InputError(MISSING_EXTRA) from None
    options: Table = {"cores": 1, "memory": "2GB", "processes": 1} | settings.options
    options["worker_extra_args"] = [*options.get("worker_extra_args", []), "--nthreads", "1"]
    options["scheduler_options"] = {"dashboard_address": None} | options.get("scheduler_options", {})
    try:
        return (SLURMCluster if settings.queue == "slurm" else PBSCluster)(**options)
    except (TypeError, ValueError) as error:
        raise InputError(f"[cluster] options: {error}") from None


def wall_seconds(script: str) -> float:
    """Return the wall limit that a job script asks for, in seconds, or infinity if it has none.

    Slurm reads 30 as minutes, 30:00 as minutes and seconds, and 2-12 as days and hours. PBS reads 30 as seconds.
    """
    limits = re.findall(r"^#(?:SBATCH (?:-t|--time)[ =]|(PBS).*walltime=)(?:(\d+)-)?([\d:]+)", script, re.MULTILINE)
    if not limits:
        return inf
    is_pbs, days, clock = limits[-1]
    parts = [int(part or 0) for part in clock.split(":")]
    units = [3600, 60, 1] if days or len(parts) > 2 else [60, 1]
    if is_pbs and not days and len(parts) == 1:
        units = [1]
    return 86_400 * int(days or 0) + sum(part * unit for part, unit in zip(parts, units, strict=False)) or inf


def _run(words: list[str]) -> tuple[bool, str]:
    """Run one of the queue's commands. Return whether it succeeded, and its output or its complaint."""
    try:
        done = subprocess.run(words, capture_output=True, text=True, errors="replace", timeout=COMMAND_SECONDS)
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, f"{words[0]} gave no answer: {error}"
    is_good = done.returncode == 0
    return is_good, (done.stdout if is_good else done.stderr or done.stdout or f"exit code {done.returncode}").strip()
