"""Fresh installations outside the checkout. Those from a git URL hold the last commit, not the working tree."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.install
UV = Path(sys.executable).with_name("uv")
# Without this, root writes to a read-only folder all the same.
AS_A_USER = [shutil.which("setpriv"), "--bounding-set=-dac_override"] if os.name == "posix" and not os.getuid() else []


def new_environment(version, folder):
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for python in filter(None, [*pyenv.glob(f"versions/{version}.*/bin/python"), shutil.which(f"python{version}")]):
        if subprocess.run([python, "-m", "venv", folder], capture_output=True).returncode == 0:
            return folder / "bin"
    pytest.skip(f"there is no Python {version} here")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([UV, "build", "--quiet", "--out-dir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13"])
def test_the_first_result_needs_no_compiler_and_no_writable_installation(version, source, wheel, tmp_path):
    programs = new_environment(version, tmp_path / "env")
    if source == "wheel":
        command = [
            UV,
            "pip",
            "install",
            "--python",
            programs / "python",
            "--link-mode=copy",
            "--only-binary=:all:",
            wheel,
        ]
    else:
        command = [programs / "pip", "install", f"git+{ROOT.as_uri()}"]
    subprocess.run([*command, "--quiet"], check=True)
    subprocess.run(["chmod", "-R", "a-w", tmp_path / "env"], check=True)
    (tmp_path / "home").mkdir()

    def call(program, *arguments):
        bare = {"PATH": str(programs), "HOME": str(tmp_path / "home")}
        return subprocess.run([*AS_A_USER, programs / program, *arguments], env=bare, capture_output=True, text=True)

    try:
        assert "PermissionError" in call("python", "-c", "import probfat; open(probfat.__file__, 'a')").stderr
        assert call("probfat", "example", "shaft-safe-life", "--out", "case").returncode == 0
        outcome = call("probfat", "assess", "case", "--json")
        assert outcome.returncode == 0, outcome.stderr
        assert all(line.endswith(" ...") for line in outcome.stderr.splitlines()), outcome.stderr
        assert json.loads(outcome.stdout)["life_at_target"]["life"] == pytest.approx(1394, rel=0.02)
        assert (tmp_path / "probfat-out/shaft-safe-life/report.html").exists()

        (tmp_path / "plate.sur").write_bytes(bytes(1000))
        lacking = {
            "SurfaceTopography": ("scan", "plate.sur"),
            "dask[distributed]": ("assess", "case", "--scheduler", "tcp://127.0.0.1:1"),
        }
        for library, arguments in lacking.items():
            outcome = call("probfat", *arguments)
            assert (outcome.returncode, library in outcome.stderr) == (2, True), outcome.stderr
    finally:
        subprocess.run(["chmod", "-R", "u+w", tmp_path / "env"], check=True)
        shutil.rmtree(tmp_path / "env")


def test_the_tests_pass_on_the_declared_lower_bounds(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = [
        *project["dependencies"],
        *(own for extra in ("scans", "cluster") for own in project["optional-dependencies"][extra]),
    ]
    lowest = [own.split(",")[0].replace(">=", "==") for own in declared]
    subprocess.run(["git", "clone", "--quiet", ROOT, "clone"], check=True)
    python = new_environment("3.11", tmp_path / "env") / "python"
    subprocess.run(
        [UV, "pip", "install", "-q", "--compile-bytecode", "--python", python, "-e", "clone[dev]", *lowest], check=True
    )
    subprocess.run([python, "-m", "pytest", "-q", "-n", "2"], cwd="clone", check=True)
