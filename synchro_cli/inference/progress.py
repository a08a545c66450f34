"""How long work tells its caller where it is."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """What is being done. `total` is zero where the work cannot be counted."""

    activity: str
    done: int = 0
    total: int = 0


def ignore(progress: Progress) -> None:
    """For callers that do not care."""
