"""Runs jobs on this machine or on a Dask cluster, and hands over each result as it comes."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from time import sleep

from fzn2mip.bench.job import Job
from fzn2mip.bench.results import Result
from fzn2mip.bench.slurm import Workers, slurm_cluster
from fzn2mip.errors import Fzn2MipError, UsageError
from fzn2mip.runtime.commands import abandon

_CONNECT_SECONDS = _FETCH_SECONDS = 10
_WAIT_SECONDS = 0.05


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
        workers = None
        try:
            if not scheduler:
                needs = max(job.longest_seconds for job in jobs), max(job.solver.cores for job in jobs)
                workers = Workers(stack.enter_context(slurm_cluster(slurm, *needs)), at_once)
                stack.callback(workers.close)
            address = workers.cluster if workers else scheduler
            client = stack.enter_context(distributed.Client(address, timeout=_CONNECT_SECONDS))
        except (OSError, ValueError) as error:
            raise Fzn2MipError(f"cannot reach the scheduler {scheduler or 'of SLURM'}: {error}") from None
        futures = {client.submit(Job.run, job, pure=False, priority=-rank): job for rank, job in enumerate(jobs)}
        finished = distributed.as_completed(futures)
        while futures:
            if workers:
                workers.keep_up(len(futures))
            for future in finished.next_batch(block=False):
                job = futures.pop(future)
                try:
                    yield future.result(_FETCH_SECONDS)
                except TimeoutError:  # its worker ended before handing it over, so it runs again
                    futures[future] = job
                    finished.add(future)
                    continue
                except distributed.KilledWorker:
                    result = job.blank_result()
                    result.status, result.error = "ERROR", "it brought down every worker that ran it"
                    yield result
                except Exception as error:
                    raise Fzn2MipError(f"the cluster failed: {error!r}; run again to do what is missing") from None
                future.release()  # or Dask would run it again when its worker ends
            sleep(_WAIT_SECONDS)
