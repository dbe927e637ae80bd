"""The exceptions that fzn2mip raises. Each one's text is a single line, fit to show a user."""

__all__ = ["EngineError", "Fzn2MipError", "InputError", "UnsupportedError", "UsageError", "place"]


class Fzn2MipError(Exception):
    """The base of all our errors."""


class InputError(Fzn2MipError):
    """A file is missing or malformed."""


class UsageError(Fzn2MipError):
    """A flag or an argument is wrong."""


class UnsupportedError(Fzn2MipError):
    """The model is valid, but the chosen engine or form cannot express it."""


class EngineError(Fzn2MipError):
    """An engine refused to run, or failed."""


class NumericalTrouble(EngineError):
    """An engine gave up on a program's numbers. Other tolerances, or another engine, may get through."""


def place(path: object, line: int = 0) -> str:
    """`file:line`, the prefix of a message about input. Line 0 means that it is unknown."""
    return f"{path}:{line}" if line else str(path)
