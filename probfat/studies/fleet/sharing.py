"""Find the fits and knowledge inputs that several parts share, make those fits, and draw from them all."""

import json
import math
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from probfat import progress
from probfat.errors import InputError
from probfat.inference.sampler.sampling import DEFAULT_SEED
from probfat.io.output import staged
from probfat.settings import relative_to, source_path
from probfat.studies.batch.job import Setting
from probfat.studies.fleet.common_draws import CommonDraws, Unknown, unknowns_of
from probfat.studies.fleet.part_study import part_study
from probfat.studies.study_file import flattened

_MOST_SHARED = 12
_MOST_TRIED = 30

PartAt = Callable[[int], tuple[Mapping[str, Any], Path]]


def common_draws(part_at: PartAt, count: int, seed: int | None, setting: Setting, horizon: str | None = None) -> Path:
    """The file of the draws. `part_at` gives a part's keys and their folder; `seed` is None where each has its own.

    For each key that may hold something unknown, two parts that agree on it are opened, and what both hold is shared.
    """
    users: Counter[str] = Counter()
    first_users: dict[str, list[int]] = defaultdict(list)
    for index in range(count):
        with suppress(InputError):
            for hint in set(_hints(*part_at(index))):
                users[hint] += 1
                first_users[hint] += [index] * (users[hint] <= _MOST_TRIED)

    @lru_cache(maxsize=_MOST_TRIED)
    def unknowns(index: int) -> dict[str, Unknown] | None:
        try:
            study, part_seed = part_study(*part_at(index), horizon, seed)
            return unknowns_of(study.curve(part_seed, survey=math.inf).model.inputs)
        except Exception:  # the part's own job reports it
            return None

    shared: dict[str, Unknown] = {}
    with setting.entered(), progress.step("Preparing what the parts share"):
        likeliest = sorted(users, key=lambda hint: (-users[hint], hint))[:_MOST_SHARED]
        for hint in sorted(candidate for candidate in likeliest if users[candidate] > 1):
            opened = (unknown for unknown in map(unknowns, first_users[hint]) if unknown is not None)
            one, other = next(opened, {}), next(opened, {})
            shared |= {name: value for name, value in one.items() if name in other}
    draws = CommonDraws.of(shared, DEFAULT_SEED if seed is None else seed)
    with staged(setting.folder) as staging:
        (staging / f"{draws.name}.npz").write_bytes(draws.to_bytes())
    return setting.folder / f"{draws.name}.npz"


def _hints(content: Mapping[str, Any], folder: Path) -> Iterator[str]:
    def place(file: Any) -> str:
        with relative_to(folder):
            return os.path.abspath(source_path(str(file)))  # noqa: PTH100 (no call to the disk)

    for key, value in flattened(content).items():
        tables = (
            [table for table in (value, *value.values()) if isinstance(table, dict)] if isinstance(value, dict) else []
        )
        yield from (f"posterior {place(table['posterior'])}" for table in tables if "posterior" in table)
        if key.rpartition(".")[2] in ("data", "fit") and isinstance(value, str):
            yield f"{key} {place(value)}"
        elif key.endswith(".library") or ".common_error" in key or _is_knowledge(value):
            yield f"{key} {json.dumps(value, sort_keys=True, default=str)}"


def _is_knowledge(value: Any) -> bool:
    return isinstance(value, dict) and value.get("kind") == "knowledge"
