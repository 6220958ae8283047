"""The installed package runs with no checkout in sight.

The new environment borrows the libraries of the tests' own, so that nothing is downloaded.
"""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path
from zipfile import ZipFile

import pytest

from tests.making import pdf_pages
from tests.serving import Portal, wait_for

ROOT = Path(__file__).parents[2]
PACKAGED = ("pqportal", "meters", "analytics", "templates")
PIP_OPTIONS = ("--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def repository(tmp_path):
    if not shutil.which("git"):
        pytest.skip("no git on the PATH, so the tests of installing are skipped")
    folder = tmp_path / "repository"
    for name in PACKAGED:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = ("git", "-c", "user.name=Tests", "-c", "user.email=tests@example.org", "-c", "commit.gpgsign=false")
    for arguments in (["init"], ["add", "."], ["commit", "--no-verify", "-m", "All"]):
        run(*git, *arguments, cwd=folder)
    return folder


def install(requirement, tmp_path):
    """Returns the new environment's ``pqportal`` command."""
    folder = tmp_path / "environment"
    venv.create(folder)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = folder / "bin/python"
    run(python, "-P", "-m", "pip", "install", "--ignore-installed", *PIP_OPTIONS, requirement)
    code = "for name in ('analytics', 'meters', 'pqportal'): print(*__import__(name).__path__)"
    places = run(python, "-P", "-c", code)
    assert [Path(place).parent for place in places.splitlines()] == [packages] * 3
    return [folder / "bin/pqportal"]


def assert_complete(portal):
    token, visitor = portal.run("token", "admin"), portal.signed_in("engineer", portal.passwords["engineer"])
    assert "SPARE-1" in visitor.open(f"{portal.url}/meters/").read().decode()
    for name in ("pqportal/portal.css", "pqportal/charts.js", "plotly/plotly.min.js"):
        assert portal.status_of(f"/static/{name}") == 200
    assert "en50160" in str(portal.api("limit-sets/", token))
    return token


def test_a_wheel_holds_every_file_and_runs_the_demo(repository, tmp_path):
    run(sys.executable, "-m", "pip", "wheel", *PIP_OPTIONS, "--wheel-dir", tmp_path, repository)
    (wheel,) = tmp_path.glob("*.whl")
    files = (path.relative_to(repository) for name in PACKAGED for path in (repository / name).rglob("*.*"))
    expected = {f"pqportal/{path}" if path.parts[0] == "templates" else str(path) for path in files}
    assert {name for name in ZipFile(wheel).namelist() if ".dist-info" not in name} == expected
    command = install(wheel, tmp_path)
    shutil.rmtree(repository)
    with Portal(tmp_path / "home", "--demo", command=command) as portal:
        token = assert_complete(portal)
        wait_for(lambda: {job["state"] for job in portal.api("jobs/", token)["results"]} == {"done"}, 600, 2)
        (report,) = portal.api("reports/", token)["results"]
        with portal.open(f"/api/v1/reports/{report['id']}/pdf/", token) as answer:
            assert "EN 50160" in " ".join(pdf_pages(answer.read()))


def test_an_install_from_a_git_url_runs_the_demo(repository, tmp_path):
    command = install(f"git+{repository.as_uri()}", tmp_path)
    shutil.rmtree(repository)
    with Portal(tmp_path / "home", "--demo", command=command) as portal:
        token = assert_complete(portal)
        wait_for(lambda: portal.api("uploads/?state=done", token)["results"], 300, 1)
