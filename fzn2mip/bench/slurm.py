"""Keeps Dask workers running as SLURM jobs, for longer than any one job may last."""

from __future__ import annotations

import getpass
import re
import signal
import subprocess
from collections.abc import Sequence
from itertools import count
from math import ceil, inf
from time import monotonic
from typing import Any

from fzn2mip.errors import Fzn2MipError, UsageError

POLL_SECONDS = 20.0
_RUNS_A_JOB = 4  # at least, since the run that meets the wall time is done again
_FRUITLESS_ROUNDS = 3


def slurm_cluster(settings: Sequence[str], run_seconds: float, cores: int = 1) -> Any:
    """A scheduler without workers. A worker does one run at a time, which takes `cores` and up to `run_seconds`."""
    on_interrupt = signal.getsignal(signal.SIGINT)
    import dask
    from dask_jobqueue import SLURMCluster

    signal.signal(signal.SIGINT, on_interrupt)  # that import makes Ctrl-C exit with 0, as if all runs were done
    usual = _seconds(str(dask.config.get("jobqueue.slurm.walltime", None) or 0))
    walltime = ceil(max(usual, _RUNS_A_JOB * run_seconds) / 60) if usual < inf else "UNLIMITED"
    given: dict[str, Any] = {"processes": 1, "memory": "8GB", "walltime": walltime}
    for name, _, value in (setting.partition("=") for setting in settings):
        given[name] = int(value) if value.isdigit() else value.split(",") if name.endswith("directives") else value
    if _seconds(str(given["walltime"])) <= run_seconds:
        raise UsageError(f"--slurm: walltime={given['walltime']} is too short for a run of up to {run_seconds:.0f} s")
    # To dask-jobqueue, a core is a thread that takes a task of its own.
    given.setdefault("job_cpu", given.get("cores", cores * given["processes"]))
    try:
        return SLURMCluster(**given | {"cores": given["processes"]})
    except (TypeError, ValueError, RuntimeError) as error:
        raise UsageError(f"--slurm: {str(error).splitlines()[0]}") from None


def _seconds(walltime: str) -> float:
    """SLURM reads M, M:S and H:M:S, and D-H, D-H:M and D-H:M:S. Zero is no limit."""
    if walltime.upper() in ("UNLIMITED", "INFINITE"):
        return inf
    if not (found := re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", walltime)):
        raise UsageError(f"--slurm: walltime={walltime} is not a time such as 2:30:00")
    parts = list(map(int, found[2].split(":")))
    units = (3600, 60, 1) if found[1] or len(parts) == 3 else (60, 1)
    return 86400 * int(found[1] or 0) + sum(part * unit for part, unit in zip(parts, units)) or inf


class Workers:
    """dask-jobqueue submits a job once. This replaces those that have left the queue, for whatever reason."""

    def __init__(self, cluster: Any, most: int) -> None:
        self.cluster, self.most = cluster, most
        self._jobs: list[Any] = []
        self._names = map("fzn2mip-{}".format, count())
        self._next_poll = 0.0
        self._runs_left = self._ended_in_vain = 0

    def keep_up(self, runs_left: int) -> None:
        if runs_left != self._runs_left:
            self._runs_left, self._ended_in_vain = runs_left, 0
        if monotonic() < self._next_poll:
            return
        self._next_poll = monotonic() + POLL_SECONDS
        if self._jobs and (queued := _queued()) is not None:
            self._ended_in_vain += sum(job.job_id not in queued for job in self._jobs)
            self._jobs = [job for job in self._jobs if job.job_id in queued]
        if self._ended_in_vain > _FRUITLESS_ROUNDS * self.most:
            raise Fzn2MipError("SLURM jobs keep ending before they finish a run: their logs may say why")
        while len(self._jobs) < min(self.most, runs_left):
            self._submit()

    def _submit(self) -> None:
        cluster = self.cluster
        options = cluster.new_spec["options"] | {"name": next(self._names)}
        job = cluster.job_cls(cluster.scheduler.contact_address or cluster.scheduler_address, **options)
        try:
            cluster.sync(job.start)
        except (OSError, RuntimeError, ValueError) as error:
            raise Fzn2MipError(f"SLURM took no job: {str(error).strip().splitlines()[-1]}") from None
        self._jobs.append(job)

    def close(self) -> None:
        for job in self._jobs:
            self.cluster.sync(job.close)


def _queued() -> set[str] | None:
    """The user's waiting and running jobs; None while SLURM does not answer."""
    command = ["squeue", "--noheader", "--all", "--format=%A", f"--user={getpass.getuser()}"]
    done = subprocess.run(command, capture_output=True, text=True)
    return None if done.returncode else set(done.stdout.split())
