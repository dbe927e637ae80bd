"""`fzn2mip check model.fzn solution.txt`."""

from __future__ import annotations

from fzn2mip.cli.arguments import Parser
from fzn2mip.constraints.binding import bind
from fzn2mip.diagnosis.checking import first_fault
from fzn2mip.flatzinc import read, read_solutions


def main(argv: list[str]) -> int:
    parser = Parser(
        "fzn2mip check", "Checks each solution in a FlatZinc solver's output. Exits with 1 if one is wrong."
    )
    parser.add_argument("model", help="the FlatZinc model")
    parser.add_argument("solutions", help="what the solver printed; - reads standard input")
    parsed = parser.parse_args(argv)
    problem = bind(read(parsed.model), merge_aliases=False)
    solutions = read_solutions(problem.model, parsed.solutions)
    for number, given in enumerate(solutions, 1):
        if fault := first_fault(problem, given):
            print(f"solution {number} is wrong: {fault}")
            return 1
    print("the solution is valid" if len(solutions) == 1 else f"all {len(solutions)} solutions are valid")
    return 0
