import json
import subprocess
import sys

from tests.analytics.billing.racing import CLERKS, CONTRACTS
from tests.serving import environment


def test_concurrent_runs_on_postgresql_bill_each_period_once_with_gapless_numbers(
    postgres, tmp_path, pytestconfig
):
    variables = environment(tmp_path, DATABASE_URL=postgres)
    command = [sys.executable, "-m", "tests.analytics.billing.racing"]
    done = subprocess.run(
        command, env=variables, cwd=pytestconfig.rootpath, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr[-3000:]
    found = json.loads(done.stdout)
    assert (found["vendor"], found["drafts"], found["allowed"]) == ("postgresql", [CONTRACTS] * CLERKS, [])
    sequences, meters, totals, lines = zip(*found["bills"], strict=True)
    assert sequences == tuple(range(1, CONTRACTS + 1))
    assert (len(set(meters)), set(totals), set(lines)) == (CONTRACTS, {"12.00\u00a0EUR"}, {2})
