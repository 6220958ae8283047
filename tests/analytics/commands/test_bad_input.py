from pathlib import Path

import pytest

pytestmark = pytest.mark.parametrize("command", ["read", "analyze"])


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("load.csv", None, "Check its path"),
        ("load.csv", "", "empty"),
        ("site.toml", None, "Check the path"),
        ("site.toml", "kv = 0.4\nsupply = = 5", "line 2"),
        ("site.toml", "kv = 0.4\n[supply]\nsk_mva = -5", "[supply] sk_mva: must be above 0"),
    ],
)
def test_a_bad_file_exits_with_2_and_is_named_with_the_cause(run, command, name, content, words):
    if content is None:
        Path(name).unlink()
    else:
        Path(name).write_text(content)
    done = run(f"{command} load.csv --site site.toml --json")
    assert (done.status, done.out) == (2, "")
    assert done.err.startswith(f"Error: {name}")
    assert words in done.err


def test_a_command_without_files_shows_its_usage(run, command):
    done = run(command)
    assert done.status == 2
    assert done.err.startswith(f"usage: pqportal {command}")
