"""Errors that users can mend, each with its place, its finding and its fix."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong with a spec, a data file or a command line."""

    place: str
    finding: str
    fix: str = ""

    def __str__(self) -> str:
        head = f"{self.place}: {self.finding}" if self.place else self.finding
        return f"{head}\n{self.fix}" if self.fix else head


class InputError(Exception):
    """Bad input: every problem found, reported together. The command line exits with status 2."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = tuple(dict.fromkeys(problems))

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.problems))


class Interrupted(BaseException):
    """A signal asked the process to stop. The command line exits with 128 + its number."""

    def __init__(self, signal: int) -> None:
        super().__init__(signal)
        self.signal = signal


def raise_all(problems: Iterable[Problem]) -> None:
    """Raise the problems as one error, if there are any."""
    if found := tuple(problems):
        raise InputError(*found)


def suggest(word: str, choices: Iterable[str]) -> str:
    """' Did you mean "count"?' for the nearest choice, or nothing when none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(word.casefold(), by_folded, n=1)
    return f' Did you mean "{by_folded[near[0]]}"?' if near else ""


def listing(items: Iterable[object], most: int = 8) -> str:
    """'a, b, c', cut short with a count when there are many."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more
