"""The progress bar of long computations."""

from typing import Any

from tqdm import tqdm

QUIET_S = 2.0


def bar(total: float, label: str) -> "tqdm[Any]":
    """A bar on standard error, which appears only if the work lasts."""
    return tqdm(
        total=total,
        desc=label,
        delay=QUIET_S,
        mininterval=0.5,
        leave=False,
        bar_format="{desc}: {percentage:3.0f}% |{bar}| {elapsed}, {remaining} to go",
    )
