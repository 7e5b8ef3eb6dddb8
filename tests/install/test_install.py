"""Fresh installations outside the checkout. Those from a git URL hold the last commit, not the working tree."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from tests.support import FIRST_RELEASE, ROOT, SHAFT_TESTS, edit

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


def test_the_wheel_holds_what_type_checkers_need(wheel):
    assert {"probfat/py.typed", "probfat/__init__.pyi"} <= set(zipfile.ZipFile(wheel).namelist())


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


STUDY = f"""
[sn]
data = "{SHAFT_TESTS.as_posix()}"
model = "basquin"
[[loading.segments]]
amplitude = "550 MPa"
[target]
life = 200000
"""
QUESTIONS = """
import json, probfat
from probfat.calibration.sn.likelihood import evaluate
import numpy as np

fit = probfat.assess("study.toml").fits["sn"]
fleet = probfat.assess_fleet("study.toml", "fleet.csv", out="fleet", workers=1)
print(json.dumps({
    "kernel": evaluate(np.array([[0, 2.0, 0, 0, -1, 1, -np.inf, 0]]), 0, 0)[0][0],
    "sigma": fit.parameters["sigma"],
    "part": fleet.to_dict()["ranking"][0]["probability"],
}))
"""


def test_an_upgrade_from_git_uses_nothing_that_older_code_left(tmp_path):
    """Release 0.1.0, then this commit, then one that changes a kernel's callee: one version number, one home folder."""
    programs = new_environment(f"3.{sys.version_info.minor}", tmp_path / "env")
    subprocess.run(["git", "clone", "--quiet", ROOT, "clone"], check=True)
    Path("study.toml").write_text(f'method = "safe-life"{STUDY}')
    Path("fleet.csv").write_text("part,loading.factor\nA,1\n")
    (tmp_path / "home").mkdir()

    def answers_of(commit):
        address = f"git+{(tmp_path / 'clone').as_uri()}@{commit}"
        options = "--quiet", "--compile-bytecode", "--reinstall-package", "probfat", "--python", programs / "python"
        subprocess.run([UV, "pip", "install", *options, address], check=True)
        bare = {"PATH": str(programs), "HOME": str(tmp_path / "home")}
        ended = subprocess.run([programs / "python", "-c", QUESTIONS], env=bare, capture_output=True, text=True)
        assert ended.returncode == 0, ended.stderr
        return json.loads(ended.stdout), len(list((tmp_path / "home").rglob("fits/*.nc")))

    def git(*arguments):
        identity = "-c", "user.name=test", "-c", "user.email=test@example.com"
        return subprocess.check_output(["git", "-C", "clone", *identity, *arguments], text=True).strip()

    released, present = answers_of(FIRST_RELEASE)[0], answers_of(git("rev-parse", "HEAD"))
    assert present == (pytest.approx(released, rel=0.05), 2)

    # A normal error whose standard deviation is a half: the same tests then need twice the sigma.
    edit(
        tmp_path / "clone/probfat/numerics/families.py",
        "return -0.5 * x * x - LOG_ROOT_TWO_PI, -x",
        "return -2.0 * x * x - LOG_ROOT_TWO_PI, -4 * x",
    )
    git("commit", "--quiet", "--all", "--message", "Change a density")
    changed, fits = answers_of(git("rev-parse", "HEAD"))
    assert changed["kernel"] == pytest.approx(released["kernel"] - 1.5 * 2**2)
    assert (changed["sigma"], fits) == (pytest.approx(2 * released["sigma"], rel=0.05), 3)
    assert changed["part"] > 2 * released["part"]


def test_the_tests_pass_on_the_declared_lower_bounds(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = [
        *project["dependencies"],
        *(requirement for extra in ("scans", "cluster") for requirement in project["optional-dependencies"][extra]),
    ]
    lowest = [requirement.split(",")[0].replace(">=", "==") for requirement in declared]
    subprocess.run(["git", "clone", "--quiet", ROOT, "clone"], check=True)
    python = new_environment("3.11", tmp_path / "env") / "python"
    subprocess.run(
        [UV, "pip", "install", "-q", "--compile-bytecode", "--python", python, "-e", "clone[dev]", *lowest], check=True
    )
    subprocess.run([python, "-m", "pytest", "-q", "-n", "2"], cwd="clone", check=True)
