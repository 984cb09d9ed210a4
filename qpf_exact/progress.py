"""How long work tells its caller what it is doing."""

from collections.abc import Callable

Progress = Callable[[str, float | None], None]
"""Called with the stage's name and the fraction done, or None where that is unknown."""


def silent(stage: str, fraction: float | None) -> None:
    """The progress callback that shows nothing."""
