"""Generated files that once gave a wrong VaR in silence, each with its right value."""

import json
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from quantail._cli.main import main

FOLDER = Path(__file__).parents[1] / "data" / "exports"
CASES = json.loads((FOLDER / "expected.json").read_text())
# The file alone cannot give the right figure, so the cause is named.
REFUSED = {"pence-pounds", "profit-title", "returns-as-prices"}
WARNED = {"split", "history-ends-early", "other-assets-file", "frozen-price"}


@pytest.mark.parametrize("kind", CASES)
def test_the_figure_is_right_or_the_cause_is_named(kind, monkeypatch):
    monkeypatch.chdir(FOLDER / kind)
    case = CASES[kind]
    run = CliRunner().invoke(main, [*case["command"], "--json"], catch_exceptions=False)
    assert run.exit_code == 2 * (kind in REFUSED)
    if kind in REFUSED | WARNED:
        assert re.search(case["or_names"], run.stderr, re.IGNORECASE)
    else:
        var = json.loads(run.stdout)["levels"][0]["var"]
        assert var["value"] == pytest.approx(case["var"], rel=0.005)
