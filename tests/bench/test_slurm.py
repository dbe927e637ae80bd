"""SLURM, against stand-ins for sbatch, squeue and scancel that run each job's script on this machine."""

import os
import subprocess
import sys

import pytest

from fzn2mip.bench import slurm
from fzn2mip.bench.job import Job
from fzn2mip.bench.manifest import read_instances
from fzn2mip.bench.running import on_dask
from fzn2mip.bench.solvers import Solver, parse_solver
from fzn2mip.errors import Fzn2MipError, UsageError

HERE = ["interface=lo0" if sys.platform == "darwin" else "interface=lo"]
SBATCH = """
import subprocess, sys
script = open(sys.argv[1]).read()
quiet = dict(stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
job = subprocess.Popen(["sh", "-c", script], start_new_session=True, **quiet)
print(job.pid, file=open(JOBS, "a"))
print("Submitted batch job", job.pid)
"""
SQUEUE = """
from fzn2mip.runtime.family import any_lives, family_of
print(*(job for job in open(JOBS).read().split() if any_lives(family_of(int(job)))), sep="\\n")
"""
SCANCEL = "import os, sys; os.killpg(int(sys.argv[1]), 9)"
# Its second run meets the wall time of the first job.
SOLVER = """
import os, time
with open(JOBS + ".runs", "a") as runs:
    runs.write(".")
    is_second = runs.tell() == 2
while is_second and not os.path.exists(JOBS + ".fetched"):
    time.sleep(0.02)
if is_second:
    os.killpg(int(open(JOBS).readline()), 9)
print("=====UNSATISFIABLE=====")
"""


@pytest.fixture
def race(write, tmp_path, monkeypatch):
    def start(sbatch=SBATCH):
        for name, code in {"sbatch": sbatch, "squeue": SQUEUE, "scancel": SCANCEL, "solver": SOLVER}.items():
            write(f"bin/{name}", f"#!{sys.executable}\nJOBS = {str(write('jobs', ''))!r}\n{code}").chmod(0o755)
        write("m.mzn", "solve satisfy;")
        (instance,) = read_instances(str(write("m.csv", "model\nm.mzn")))
        solver = Solver("s", (str(tmp_path / "bin" / "solver"),), True, "1")
        return on_dask([Job(instance, solver, 60, repeat=repeat) for repeat in range(3)], None, [*HERE, "nanny=0"], 1)

    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
    monkeypatch.setattr(slurm, "POLL_SECONDS", 0.5)
    return start


def test_a_job_that_ends_is_replaced(race, write, tmp_path):
    results = race()
    first = next(results)
    write("jobs.fetched", "")
    assert sorted((each.repeat, each.status) for each in [first, *results]) == [(n, "UNSAT") for n in range(3)]
    assert (len((tmp_path / "jobs").read_text().split()), (tmp_path / "jobs.runs").read_text()) == (2, "....")
    assert slurm._queued() == set()


@pytest.mark.parametrize(
    ("sbatch", "cause"),
    [("exit('sbatch: error: invalid partition')", "invalid partition"), ("print('batch job 7')", "keep ending")],
)
def test_a_queue_that_runs_nothing_is_an_error(race, sbatch, cause):
    with pytest.raises(Fzn2MipError, match=cause):
        list(race(sbatch))


@pytest.mark.parametrize(
    ("settings", "seconds", "cores", "lines"),
    [
        (["queue=short", "memory=2GB", "walltime=01:00:00"], 20, 1, ["-p short", "-t 01:00:00", "--cpus-per-task=1"]),
        (["cores=4"], 20, 1, ["--cpus-per-task=4", "-t 30\n"]),
        ([], 1260, parse_solver("fzn2mip -f -p 8").cores, ["--cpus-per-task=8", "-t 84\n"]),
    ],
)
def test_a_job_has_room_for_one_run(settings, seconds, cores, lines):
    with slurm.slurm_cluster([*HERE, *settings], seconds, cores) as cluster:
        assert [line for line in [*lines, "--nthreads 1 "] if line not in cluster.job_script()] == []


@pytest.mark.parametrize("walltime", ["20", "20:59", "0:20:00", "0-0:20", "soon"])
def test_a_wall_time_that_fits_no_run_is_refused(walltime):
    with pytest.raises(UsageError, match=walltime):
        slurm.slurm_cluster([f"walltime={walltime}"], 1260)


def test_ctrl_c_is_still_an_interruption_once_the_cluster_is_up():
    script = f"""import signal
from fzn2mip.bench.slurm import slurm_cluster
signal.signal(signal.SIGINT, signal.default_int_handler)
with slurm_cluster({list(HERE)}, 60):
    signal.raise_signal(signal.SIGINT)"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode != 0, "KeyboardInterrupt" in done.stderr) == (True, True)
