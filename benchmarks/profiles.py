"""Where a piece of work spends its time."""

import cProfile
import pstats
from collections.abc import Callable


def print_profile(
    title: str, work: Callable[[], object], stages: dict[tuple[str, str], str]
) -> None:
    """`stages` labels each (file, function); its time includes all that it calls."""
    profile = cProfile.Profile()
    profile.runcall(work)
    stats = pstats.Stats(profile).stats
    total = max(entry[3] for entry in stats.values())
    print(f"profile of {title}, {total:.1f} s:")
    for (file, function), label in stages.items():
        seconds = max(
            entry[3]
            for (path, _, name), entry in stats.items()
            if path.endswith(file) and name == function
        )
        print(f"  {label:<46} {seconds:5.2f} s {seconds / total:4.0%}")
