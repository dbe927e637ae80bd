"""Holds the default search on a random float model, and on that model in other units, against the exact oracle."""

from support import by_default

from fzn2mip.runtime.events import Status


def verdict(model, rescaling=None, **options):
    """It is "proved" if it is so without a warning, "open" if nothing false is claimed, and else what is wrong."""
    fzn, unit = model.text(rescaling)
    answer, exact = by_default(fzn, **options), model.optimum()
    if exact is None:
        if answer.status not in (Status.UNSATISFIABLE, Status.UNKNOWN):
            return f"{answer.status}, though there is no solution"
    elif answer.status in (Status.UNSATISFIABLE, Status.UNBOUNDED):
        return f"{answer.status}, though the optimum is {exact[0]}"
    elif answer.objectives:
        (optimum, allowance), found = exact, answer.objectives[-1] * unit
        excess = model.sign * (found - optimum)
        if excess < -allowance or (excess > allowance and answer.status is Status.OPTIMAL):
            return f"{answer.status} at {found}, though the optimum is {optimum}"
    return "proved" if answer.status in (Status.OPTIMAL, Status.UNSATISFIABLE) and not answer.warnings else "open"


def float_report(model, rescaling=None, **options):
    """The verdict; for a wrong answer, with the smallest model found that still gives one."""

    def fault(candidate):
        try:
            return verdict(candidate, rescaling, **options)
        except Exception as error:
            return f"{type(error).__name__}: {str(error)[:200]}"

    found = fault(model)
    if found in ("proved", "open"):
        return found
    while smaller := next(((m, f) for m in model.smaller() if (f := fault(m)) not in ("proved", "open")), None):
        model, found = smaller
    return f"{found}\n{model.text(rescaling)[0]}"
