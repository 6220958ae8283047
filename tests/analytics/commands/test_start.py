import json
import os
import subprocess
import sys

import pytest

WITHOUT_DJANGO = "import sys; sys.modules['django'] = None; from pqportal.cli import main; sys.exit(main())"


@pytest.mark.usefixtures("write")
@pytest.mark.parametrize(("command", "key"), [("read", "channels"), ("analyze", "energy")])
def test_a_file_command_needs_neither_django_nor_a_home_folder(command, key, tmp_path, pytestconfig):
    home = tmp_path / "home"
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_DJANGO, command, "load.csv", "--site", "site.toml", "--json"],
        env=os.environ | {"PQPORTAL_HOME": str(home), "PYTHONPATH": str(pytestconfig.rootpath)},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)[key]
    assert all(line.startswith("Warning: ") for line in done.stderr.splitlines())
    assert not home.exists()
