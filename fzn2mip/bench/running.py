"""Runs jobs on this machine or on a Dask cluster, and hands over each result as it comes."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from typing import Any

from fzn2mip.bench.job import Job
from fzn2mip.bench.results import Result
from fzn2mip.errors import Fzn2MipError, UsageError
from fzn2mip.runtime.commands import abandon

_CONNECT_SECONDS = 10


def locally(jobs: Sequence[Job], at_once: int) -> Generator[Result, None, None]:
    abandon.clear()
    with ThreadPoolExecutor(at_once) as pool:
        try:
            for future in as_completed([pool.submit(job.run) for job in jobs]):
                yield future.result()
        finally:
            abandon.set()
            pool.shutdown(cancel_futures=True)


def on_dask(
    jobs: Sequence[Job], scheduler: str | None, slurm: Sequence[str], at_once: int
) -> Generator[Result, None, None]:
    """Dask runs a lost worker's jobs again. Only this process writes results, and once for each job."""
    try:
        import distributed
    except ImportError:
        raise UsageError("a cluster needs Dask: install fzn2mip[cluster]") from None
    with ExitStack() as stack:
        try:
            cluster = scheduler or stack.enter_context(slurm_cluster(slurm, at_once))
            client = stack.enter_context(distributed.Client(cluster, timeout=_CONNECT_SECONDS))
        except (OSError, ValueError) as error:
            raise Fzn2MipError(f"cannot reach the scheduler {scheduler or 'of SLURM'}: {error}") from None
        futures = {client.submit(Job.run, job, pure=False, priority=-rank): job for rank, job in enumerate(jobs)}
        for future in distributed.as_completed(futures):
            try:
                yield future.result()
            except distributed.KilledWorker:
                result = futures[future].blank_result()
                result.status, result.error = "ERROR", "it brought down every worker that ran it"
                yield result
            except Exception as error:
                raise Fzn2MipError(f"the cluster failed: {error!r}; run again to do what is missing") from None


def slurm_cluster(settings: Sequence[str], workers: int) -> Any:
    """A SLURM job is one worker that does one run at a time."""
    from dask_jobqueue import SLURMCluster

    given: dict[str, Any] = {"cores": 1, "processes": 1, "memory": "8GB"}
    for name, _, value in (setting.partition("=") for setting in settings):
        given[name] = int(value) if value.isdigit() else value.split(",") if name.endswith("directives") else value
    try:
        cluster = SLURMCluster(**given)
    except (TypeError, ValueError, RuntimeError) as error:
        raise UsageError(f"--slurm: {str(error).splitlines()[0]}") from None
    cluster.scale(jobs=workers)
    return cluster
