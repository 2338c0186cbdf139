import pytest

import quantail as qt
from references import example, reference
from support import assert_agrees, assert_covers, gain

STRANGLES = example("short-strangles")


def test_it_passes_the_printed_ratios_on_the_second_example():
    method, row = qt.Paper(change="mixture", steps=100_000), reference("short-strangles", 0.99)
    results = [qt.estimate(STRANGLES, 0.99, method=method, seed=seed) for seed in range(40)]
    assert all(result.converged and not result.warnings for result in results)
    evaluations = max(result.evaluations for result in results)
    for measure, printed in (("var", 11.3), ("cvar", 28.6)):
        found = [getattr(result[0.99], measure) for result in results]
        assert_covers(found, row[measure]["value"])
        assert gain(found, row[measure], evaluations) > printed


@pytest.mark.parametrize("evaluations", [5000, 60_000])
def test_the_pilot_keeps_within_the_budget(evaluations):
    result = qt.estimate(
        STRANGLES, [0.9, 0.95], method=qt.Paper(change="mixture"), evaluations=evaluations, seed=1
    )
    assert result.evaluations == evaluations
    assert result.method == "paper (mixture)"


@pytest.mark.parametrize("name", ["nig-call", "power-plant"])
def test_it_serves_jumps_and_paths(name):
    method = qt.Paper(change="mixture", steps=50_000)
    found, row = (
        qt.estimate(example(name), 0.99, method=method, seed=1)[0.99],
        reference(name, 0.99),
    )
    assert_agrees(found.cvar, row["cvar"]["value"], row["cvar"]["error"])


@pytest.mark.parametrize(
    "keys", [{"as_printed": True}, {"frozen": True}, {"basis_size": 2}, {"start_var_shift": 1}]
)
def test_what_concerns_shifts_is_refused(keys):
    with pytest.raises(qt.InputError, match=f"{next(iter(keys))} does not apply"):
        qt.Paper(change="mixture", **keys)
