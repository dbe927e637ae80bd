"""A wheel that is installed outside the checkout, with a plug-in beside it."""

import os
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest
from support import EXAMPLES, ROOT, minizinc


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A function that runs a command of a new environment, which borrows only our dependencies from this one."""
    home = tmp_path_factory.mktemp("installed")
    venv.create(home / "an env", symlinks=True)
    packages = next((home / "an env" / "lib").iterdir()) / "site-packages"
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    python = home / "an env" / "bin" / "python"
    pip = [
        python,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--ignore-installed",
    ]
    subprocess.run([*pip, ROOT, EXAMPLES / "plugin"], check=True, cwd=home)
    surroundings = {"cwd": home, "env": os.environ | {"HOME": str(home)}}

    def call(program, *arguments):
        if program == "minizinc":
            return minizinc(*arguments, **surroundings)
        return subprocess.run([python.with_name(program), *arguments], capture_output=True, text=True, **surroundings)

    assert call("fzn2mip", "register").returncode == 0
    return call, packages


def test_the_wheel_stands_alone(installed):
    call, packages = installed
    assert Path(call("python", "-c", "import fzn2mip; print(fzn2mip.__file__)").stdout.strip()).is_relative_to(packages)
    assert str(ROOT) not in call("minizinc", "--solvers-json").stdout.replace(sys.prefix, "")
    assert (packages / "fzn2mip" / "py.typed").exists()
    assert (packages / "fzn2mip" / "bench" / "page.html").exists()
    assert "price: 43" in call("minizinc", "--solver", "fzn2mip", EXAMPLES / "menu.mzn").stdout
    assert "collected" in call("minizinc", "--solver", "fzn2mip-autotable", EXAMPLES / "knight.mzn").stdout
    assert "LP bound" in call("fzn2mip", "explain", EXAMPLES / "menu.mzn").stdout
    assert (
        call("python", "-c", f"import fzn2mip; print(fzn2mip.solve('{EXAMPLES}/menu.mzn').objective)").stdout == "43\n"
    )


@pytest.mark.parametrize("form", ["bool", "mdd", "lazy"])
def test_the_example_plug_in(installed, write, form):
    model = write("m.mzn", 'include "one_run.mzn"; array [1..4] of var bool: x; constraint one_run(x);')
    done = installed[0]("minizinc", "--solver", "fzn2mip", "-a", "--form", f"one_run={form}", model)
    assert (done.stdout.count("----------"), done.stdout.endswith("==========\n"), done.stderr) == (11, True, "")


def test_a_plug_in_adds_a_form_to_a_global():
    code = """
from fzn2mip.plugin import form
from support import search
@form("all_different", "again")
def again(constraint, mip):
    print("used")
    constraint.encode_int(mip)
fzn = "var 1..3: x; var 1..3: y; constraint fzn_all_different_int([x,y]); solve maximize x;"
print(search(fzn, forms=("all_different=again",)).objective)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT / "tests")
    assert done.stdout == "used\n3\n", done.stderr
