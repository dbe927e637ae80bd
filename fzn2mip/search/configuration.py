"""How an engine is run. The portfolio writes a first configuration, and recovery the next ones."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from fzn2mip.engines.engine import Profile
from fzn2mip.mip.floats.sizes import Evidence


class Role(Enum):
    LEADER = auto()  # the prover that gets most of the time
    RIVAL = auto()  # a prover on another kind of engine, in case the leader is the wrong one
    CHALLENGER = auto()  # the leader's engine, set up in another way
    RESERVE = auto()  # one more prover, for which only a long run has time
    DEEPENER = auto()  # a prover under a low ceiling on the cost, as long as that leaves a far smaller model
    SEEKER = auto()  # it leaves out the objective, which can hide a first solution, and retires once there is one
    POLISHER = auto()  # the engine's own searches near the incumbent
    EXPLORER = auto()  # the same from a solution of its own, since the incumbent may be a dead end
    NEIGHBOURHOODS = auto()  # our own neighbourhood search, which has the engine solve parts of the model
    DIVE = auto()  # search by propagation, with no engine
    SWEEP = auto()  # search through a network of tables, with no engine; it retires once it looks hopeless
    WITNESS = auto()  # asked on the side, for a proof or a solution that refutes it

    @property
    def challenges(self) -> bool:
        return self in (Role.RIVAL, Role.CHALLENGER)

    @property
    def improves(self) -> bool:
        """Whether it looks for better solutions, and cannot be counted on to end a search."""
        return self in (Role.POLISHER, Role.EXPLORER, Role.NEIGHBOURHOODS)

    @property
    def is_optional(self) -> bool:
        """Whether it solves the whole problem beside the leader, so that nothing is lost if it cannot."""
        return self.challenges or self in (Role.RESERVE, Role.DEEPENER, Role.SEEKER, Role.POLISHER, Role.EXPLORER)


class Care(NamedTuple):
    tolerance: float | None = None  # None: what the program's numbers ask for
    careful: bool = False  # smaller big-Ms, and numerics before speed

    def __str__(self) -> str:
        tolerance = f"at a tolerance of {self.tolerance:.0e}" if self.tolerance else "at its own tolerances"
        return f"carefully and {tolerance}" if self.careful else tolerance


@dataclass(frozen=True)
class Configuration:
    engine: str
    profile: Profile = "default"
    role: Role = Role.LEADER
    threads: int = 1
    seed: int = 0  # added to the user's
    guided: bool = False  # whether it follows the search annotations
    starts_blind: bool = False  # whether it ignores the incumbent, and so makes the run that it would alone

    # What recovery has changed, and has yet to try.
    care: Care = field(default_factory=Care)
    cares_tried: int = 0
    sizes: Evidence = field(default_factory=Evidence)  # how large the floats have turned out to be
    rescalings: int = 0
    restarts: int = 0  # from a better solution
    obstacle: str = ""  # why the whole problem has no proof yet
    is_boxed: bool = False  # it searches within `radius` of zero, where nothing can be proved
    radius: int = 0  # of the last box
    given_up: tuple[str, ...] = ()  # the engines that did this work before

    def __str__(self) -> str:
        words: list[str] = [self.profile] if self.profile != "default" else []
        if self.role in (Role.DEEPENER, Role.SEEKER, Role.EXPLORER):
            words.append(self.role.name.lower())
        return f"{self.engine} ({', '.join(words)})" if words else self.engine
