"""Parses the flags of `Options`."""

from __future__ import annotations

from argparse import SUPPRESS, ArgumentParser, Namespace, RawDescriptionHelpFormatter
from typing import Any, NoReturn

from fzn2mip.errors import UsageError
from fzn2mip.options import ENGINE, FLAGS, Options


class Parser(ArgumentParser):
    def __init__(self, prog: str, description: str, **more: Any) -> None:
        super().__init__(
            prog,
            description=description,
            allow_abbrev=False,
            formatter_class=lambda prog: RawDescriptionHelpFormatter(prog, max_help_position=44, width=116),
            **more,
        )

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")

    def add_options(self, *wanted: str) -> None:
        """The flags of these options, or else of these groups; by default, all."""
        sections: dict[str, Any] = {}
        for name, flag in FLAGS.items():
            if wanted and name not in wanted and (flag.group not in wanted or flag.group == ENGINE):
                continue
            if flag.group not in sections:
                sections[flag.group] = self.add_argument_group(flag.group)
            how: dict[str, Any] = {"action": "store_true"}
            if flag.kind is tuple:
                how = {"action": "append", "metavar": flag.metavar}
            elif flag.kind is not bool:
                how = {"type": flag.kind, "metavar": flag.metavar or "NAME"}
            purpose = f"{flag.purpose}: {'|'.join(flag.choices)}" if flag.choices else flag.purpose
            sections[flag.group].add_argument(*flag.names, dest=name, default=SUPPRESS, help=purpose, **how)


def options_of(parsed: Namespace) -> Options:
    given: dict[str, Any] = {name: value for name, value in vars(parsed).items() if name in FLAGS}
    return Options.of(given)
