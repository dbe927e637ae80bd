"""Limits, signals and crashes. Only `timeout` bounds the waits: how closely a limit is kept is a benchmark."""

import contextlib
import os
import signal
import subprocess
import time

import psutil
import pytest
from models import market_split
from support import FZN2MIP, run


@pytest.fixture
def running(write):
    """A run that has printed a solution, and its descendants."""
    started = []

    def start(*flags):
        command = [*FZN2MIP, "-i", *flags, write("hard.fzn", market_split())]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        started.append(process)
        while (line := process.stdout.readline()) != "----------\n":
            assert line
        while len(family := psutil.Process(process.pid).children(recursive=True)) < 2:
            time.sleep(0.02)
        return process, family

    yield start
    for process in started:
        process.kill()
        process.wait()


def all_end(processes):
    def lives(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE
        return False

    deadline = time.monotonic() + 30
    while any(map(lives, processes)) and time.monotonic() < deadline:
        time.sleep(0.02)
    return not any(map(lives, processes))


@pytest.mark.parametrize("flags", [["-t", "3000"], ["--solver-time-limit", "1000"], ["-t", "3000", "--search", "lns"]])
def test_a_time_limit_gives_the_best_solution_and_no_proof(flags):
    done = run(*flags, "-", input=market_split(), timeout=60)
    assert (done.returncode, done.stdout.count("slack"), done.stdout[-11:]) == (0, 1, "----------\n")


def test_the_limit_holds_while_reading():
    reading, writing = os.pipe()
    done = run("-t", "300", "-", stdin=reading, timeout=60)
    os.close(reading)
    os.close(writing)
    assert done.stdout == "=====UNKNOWN=====\n"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_cleanly(running, number):
    process, family = running()
    process.send_signal(number)
    rest = process.stdout.read()
    assert (process.wait(60), process.stderr.read(), rest[-11:] in ("", "----------\n")) == (0, "", True)
    assert all_end(family)


def test_no_child_outlives_kill_9(running):
    process, family = running("-p", "2")
    process.kill()
    assert all_end(family)


@pytest.mark.parametrize("victim", [0, -1])
def test_a_crash_loses_no_solution(running, victim):
    process, family = running("--search", "relax")
    family[victim].send_signal(signal.SIGSEGV)
    assert "=====" not in process.stdout.read()
    assert (process.wait(60), "warning" in process.stderr.read()) == (0, True)
    assert all_end(family)


def test_a_closed_pipe_ends_the_run_quietly(write):
    path = write("many.fzn", "var 1..10000000: x :: output_var;\nsolve satisfy;\n")
    with subprocess.Popen([*FZN2MIP, "-a", path], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"x = 1;\n"
        process.stdout.close()
        assert (process.wait(60), process.stderr.read()) == (0, b"")


def test_the_memory_limit():
    done = run("--memory-limit", "5", "-", input=market_split(), timeout=60)
    assert (done.returncode, "memory limit" in done.stderr, "==========" in done.stdout) == (0, True, False)
