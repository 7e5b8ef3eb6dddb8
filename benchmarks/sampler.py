"""Where a run's wall time goes. Usage: sampler.py OUTPUT SCRIPT ARGUMENT..., or OUTPUT -m MODULE ARGUMENT...

Every few milliseconds the time since the last look goes to the innermost module of probfat that the main thread is
in, or to importing. Of a script, only the calls that `timing.timed` times count.
"""

import runpy
import sys
import threading
import time
from collections import Counter
from pathlib import Path

HELPERS = ("numerics/", "progress", "errors", "sampler/density", "inference/stack", "io/output", "report/files")


def place_of(frame, only_timed: bool) -> str | None:
    frames = []
    while frame:
        frames.append(frame.f_code)
        frame = frame.f_back
    if only_timed and not any(code.co_name == "_stopwatch" for code in frames):
        return None
    if any(code.co_filename.startswith("<frozen importlib") for code in frames):
        return "importing"
    if any("numba/core" in Path(code.co_filename).as_posix() for code in frames):
        return "loading compiled code"
    paths = [Path(code.co_filename).as_posix() for code in frames]
    modules = [path.rpartition("/probfat/")[2].removesuffix(".py") for path in paths if is_ours(path)]
    if "report/page" in modules:
        return "drawing the plots and the page"
    name = next((name for name in modules if not name.startswith(HELPERS)), None)
    return f"`{name}`" if name else "other"


def is_ours(path: str) -> bool:
    package = sys.modules.get("probfat")
    return package is not None and path.startswith(f"{Path(package.__file__).parent.as_posix()}/")


def watch(seconds: Counter, ended: threading.Event, only_timed: bool) -> None:
    last = time.perf_counter()
    while not ended.wait(0.002):
        place, now = place_of(sys._current_frames()[threading.main_thread().ident], only_timed), time.perf_counter()
        seconds[place] += now - last
        last = now


if __name__ == "__main__":
    output, *arguments = sys.argv[1:]
    seconds, ended, is_module = Counter(), threading.Event(), arguments[0] == "-m"
    watcher = threading.Thread(target=watch, args=(seconds, ended, not is_module))
    watcher.start()
    try:
        sys.argv = arguments[is_module:]
        (runpy.run_module if is_module else runpy.run_path)(sys.argv[0], run_name="__main__")
    finally:
        ended.set()
        watcher.join()
        del seconds[None]
        shares = [f"{place} {spent / seconds.total():.0%}" for place, spent in seconds.most_common(7)]
        Path(output).write_text(", ".join(shares))
