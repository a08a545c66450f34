"""Turning bad rows into problems, and reporting many problems at once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from synchro_cli.errors import InputError, Problem, raise_all

MOST_NAMED = 5

Finding = str | Callable[[int], str]
"""What is wrong with any of the rows, or with the one at an index."""


def counted(count: int, noun: str) -> str:
    """'1 row', '3 rows'."""
    return f"{count:,} {noun}{'' if count == 1 or noun.endswith('s') else 's'}"


def row_problems(bad: ArrayLike, place: Callable[[int], str], finding: Finding, fix: str) -> list[Problem]:
    """A problem for each of the first few bad rows. The last one counts the rest, and gives the fix."""
    rows = np.flatnonzero(bad)
    problems = [
        Problem(place(row), finding(row) if callable(finding) else finding) for row in rows[:MOST_NAMED].tolist()
    ]
    if problems:
        rest = f" The same goes for {len(rows) - MOST_NAMED:,} more." if len(rows) > MOST_NAMED else ""
        problems[-1] = Problem(problems[-1].place, problems[-1].finding + rest, fix)
    return problems


class Findings:
    """Gathers the problems of steps that do not depend on each other."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []

    @contextmanager
    def step(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems.extend(error.problems)

    def raise_any(self) -> None:
        raise_all(self.problems)
