"""The warnings of several runs, as one list."""

from collections.abc import Mapping

from probfat.formatting import listed


def merged_warnings(by_run: Mapping[str, list[str]]) -> list[str]:
    """Each warning once, with the runs that it is about unless it is about all."""
    runs_of: dict[str, list[str]] = {}
    for label, warnings in by_run.items():
        for warning in dict.fromkeys(warnings):
            runs_of.setdefault(warning, []).append(label)

    def scope(runs: list[str]) -> str:
        spared = [label for label in by_run if label not in runs]
        if len(spared) < len(runs):
            return f"Except for {listed(spared, 5)}: " if spared else ""
        return f"For {listed(runs, 5)}: "

    return [scope(runs) + warning for warning, runs in runs_of.items()]
