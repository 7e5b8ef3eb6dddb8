"""The environment that the peers are installed into."""

import json
import subprocess
import sys
from functools import cache
from pathlib import Path

from measure import ROOT

FOLDER = ROOT / ".venv-peers"
PEERS = ("pylife", "lcf-strain-life", "damocles", "py-fatigue", "fatpack", "rainflow")
_VERSIONS = (
    "import json, sys; from importlib.metadata import version; print(json.dumps({p: version(p) for p in sys.argv[1:]}))"
)


@cache
def python() -> Path:
    """Installs them if they are not there. Delete the folder to get newer releases."""
    interpreter, ready = FOLDER / "bin/python", FOLDER / ".installed"
    if not (ready.exists() and ready.read_text() == " ".join(PEERS)):
        print(f"Installing the peers into {FOLDER.name} ...", file=sys.stderr)
        uv = Path(sys.executable).with_name("uv")
        subprocess.run([sys.executable, "-m", "venv", *["--without-pip"] * uv.exists(), FOLDER], check=True)
        install = (
            [uv, "pip", "install", "--python", interpreter] if uv.exists() else [interpreter, "-m", "pip", "install"]
        )
        subprocess.run([*install, "--quiet", *PEERS], check=True)
        ready.write_text(" ".join(PEERS))
    return interpreter


def versions() -> dict[str, str]:
    return json.loads(subprocess.run([python(), "-c", _VERSIONS, *PEERS], check=True, capture_output=True).stdout)
