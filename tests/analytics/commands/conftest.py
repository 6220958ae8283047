import sys
from types import SimpleNamespace

import pytest

from pqportal import cli
from tests.analytics.core.circuits import INJECTOR, row


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes rows of channels as a table whose intervals end at 09:10, 09:20 and so on, local time.

    The working folder starts with ``site.toml`` and ``load.csv``, a source of the fifth on a clean supply.
    """

    def write(name, *rows):
        lines = [",".join(["time", *rows[0]])]
        for number, channels in enumerate(rows, start=1):
            lines.append(",".join([f"2026-01-07T09:{number}0:00", *map(str, channels.values())]))
        (tmp_path / name).write_text("\n".join(lines) + "\n")

    monkeypatch.chdir(tmp_path)
    site = 'kv = 0.4\ntimezone = "Europe/Ljubljana"\n[supply]\nsk_mva = 8\nr_x = 0.75\n'
    (tmp_path / "site.toml").write_text(site)
    write("load.csv", *[row(INJECTOR)] * 3)
    return write


@pytest.fixture
def run(write, monkeypatch, capsys):
    """Runs a command line in this process."""

    def run(line):
        monkeypatch.setattr(sys, "argv", ["pqportal", *line.split()])
        try:
            status = cli.main()
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err, words=" ".join(out.split()))

    return run
