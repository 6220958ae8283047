"""The Python of docs/api.md: its examples print what they say, and its public names keep their arguments."""

import importlib
import inspect
import re
import subprocess
import sys
from functools import reduce
from pathlib import Path

import pytest

from tests import making

PAGE = (Path(__file__).parents[1] / "docs/api.md").read_text().partition("\n## Python\n")[2]
# "=" marks an optional argument, and "*" the start of the keywords. Only optional ones may be added.
PUBLIC = {
    "analytics.core.analysis": {"analyze": "recording site limit_sets="},
    "analytics.core.site": {
        "Site": "kv frequency_hz= timezone= standards= supply= transformer= customer= tariff= wiring=",
        "Supply": "sk_mva= r_x= capacity_kva=",
        "Transformer": "mva uk_pct r_x=",
        "Customer": "agreed_kva= demand_a= capacitor_kvar= capacitor_tuned_order= emission_limit_pct=",
        "Tariff": "allowance= register_allowance= bill_averaged=",
    },
    "analytics.core.site_file": {"parse_site": "values"},
    "analytics.core.phase": {"Phase.from_phasors": "voltage current"},
    "analytics.core.power": {"powers": "phase"},
    "analytics.core.energy": {"billable_power": "d_var s_va allowance"},
    "analytics.core.responsibility": {
        "customer_reference": "voltage_v current_a power_w",
        "split": "voltage current supply_ohm reference harmonic_ohm=",
        "bounds": "voltage_v current_a supply_ohm reference",
    },
    "analytics.core.limits.catalogue": {
        "built_in_ids": "",
        "built_in": "identifier",
        "limit_set_from": "identifier values",
    },
    "analytics.core.network.parsing": {"parse_network": "values"},
    "analytics.core.network.study": {"run_study": "network * scenario= limits="},
    "analytics.core.fields": {"InvalidInput": "faults"},
    "meters.readers": {
        "read_files": "sources options=",
        "Source": "path name",
        "ReadOptions": "timezone= kv= frequency_hz= exports= profile=",
        "ReadResult": "streams columns= ignored= warnings= * captures=",
        "Recording": "time interval_s channels",
        "Capture": "start rate_hz channels name= frequency_hz=",
        "Profile": "columns= date_order= timezone= stamp= angles= channel_set=",
        "ColumnChoice": "channel unit=",
        "ReadError": None,
        "NeedsMapping": "message layouts=",
    },
}
NAMES = [(module, name) for module, names in PUBLIC.items() for name in names]


def test_the_examples_run_without_django_and_print_what_they_say(tmp_path):
    code = "\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.S))
    (tmp_path / "week.csv").write_bytes(making.week())
    script = f"{code}\nimport sys; assert 'django' not in sys.modules"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stderr == ""
    *printed, verdict = done.stdout.splitlines()
    assert (printed, verdict.split()[0]) == (re.findall(r"^# (.*)$", code, re.M), "pass")


def test_the_page_lists_exactly_the_pinned_names():
    rows = re.findall(r"^\| `([\w.]+)` \| (.*?) \|", PAGE, re.M)
    assert [(module, name) for module, cell in rows for name in re.findall(r"`([\w.]+)", cell)] == NAMES


@pytest.mark.parametrize(("module", "name"), NAMES, ids=[name for _module, name in NAMES])
def test_a_public_name_keeps_its_arguments(module, name):
    found = reduce(getattr, name.split("."), importlib.import_module(module))
    if (pinned := PUBLIC[module][name]) is None:
        assert issubclass(found, Exception)
        return
    positional, keywords = [], []
    for each in inspect.signature(found).parameters.values():
        word = each.name + "=" * (each.default is not each.empty)
        (keywords if each.kind == each.KEYWORD_ONLY else positional).append(word)
    first, _, last = (part.split() for part in pinned.partition("*"))
    assert positional[: len(first)] == first
    assert set(last) <= set(keywords)
    assert all(word.endswith("=") for word in {*positional, *keywords} - {*first, *last})
