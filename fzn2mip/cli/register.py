"""`fzn2mip register [--remove]`."""

from __future__ import annotations

from fzn2mip.cli.arguments import Parser
from fzn2mip.minizinc.configuration import register


def main(argv: list[str]) -> int:
    parser = Parser("fzn2mip register", "Tells MiniZinc and its IDE where this installation of fzn2mip is.")
    parser.add_argument("--remove", action="store_true", help="take the solver configurations away again")
    remove = parser.parse_args(argv).remove
    paths = register(remove)
    print("\n".join(f"{'removed' if remove else 'wrote'} {path}" for path in paths) or "nothing was registered")
    return 0
