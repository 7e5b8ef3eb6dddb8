"""Run a command, and write its seconds and peak gigabytes to a file: launcher.py FILE COMMAND...

A child's peak memory starts at its parent's, so the parent must be as small as this.
"""

import os
import sys
import time
from pathlib import Path

if __name__ == "__main__":
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
    seconds = time.perf_counter() - start
    gigabytes = usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
    Path(sys.argv[1]).write_text(f"{seconds} {gigabytes}")
    sys.exit(os.waitstatus_to_exitcode(status))
