import base64
import dataclasses
import json
import zlib

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import quantail as qt
from convolution import exact
from hard_cases import CASES
from quantail._cli.main import main
from references import example, reference
from support import assert_agrees, assert_covers, normal_tail


def pilot(result):
    """Its evaluations, with those of the first round."""
    return result.levels[0].convergence[0].evaluations


def linear(sign, dimension=6):
    return qt.CustomLoss(lambda x: sign * x[:, 0], qt.Normal(dimension))


@pytest.mark.parametrize("name", ["power-plant", "hedged-options", "down-and-in"])
def test_the_same_book_needs_less_of_a_pilot(name):
    book = example(name)
    earlier = qt.estimate(book, 0.99, evaluations=200_000, seed=1)
    result = qt.estimate(book, 0.99, evaluations=60_000, seed=2, warm_start=earlier)
    assert pilot(result) < 0.8 * pilot(earlier)
    assert_agrees(result[0.99].cvar, *map(reference(name, 0.99)["cvar"].get, ("value", "error")))


@pytest.mark.parametrize("evaluations", [1000, 12_000])
def test_a_reversed_book_is_still_right(evaluations):
    earlier = qt.estimate(linear(1), seed=1)
    results = [
        qt.estimate(linear(-1), evaluations=evaluations, seed=seed, warm_start=earlier)
        for seed in range(50)
    ]
    assert not any(result.warnings for result in results)
    assert_covers([result[0.99].cvar for result in results], normal_tail(0.99)[1])


def test_a_tail_that_is_new_today_is_found():
    earlier = qt.estimate(linear(1), seed=1)
    today = qt.CustomLoss(lambda x: x[:, 0] + 500 * np.maximum(x[:, 3] - 4.2, 0), qt.Normal(6))
    truth = exact([(lambda z: z, 1), (lambda z: 500 * np.maximum(z - 4.2, 0), 1)], 0.99)
    for seed in range(5):
        found = qt.estimate(today, evaluations=40_000, seed=seed, warm_start=earlier)[0.99].cvar
        assert_agrees(found, truth.cvar, truth.cvar_error)


def test_a_proposal_follows_its_assets_into_a_changed_book():
    def book(vols):
        assets = {name: qt.Bachelier(spot=0, vol=vol) for name, vol in vols.items()}
        held = [qt.Stock(asset=name, quantity=1) for name in assets]
        return qt.Book(horizon=1, assets=assets, positions=held)

    earlier = qt.estimate(book({"A": 12, "gone": 0.1, "B": 5}), seed=1)
    today = book({"new": 0.01, "B": 5, "other": 0.01, "A": 12})
    cold, warm = (qt.estimate(today, seed=2, warm_start=start) for start in (None, earlier))
    assert pilot(warm) < pilot(cold)
    assert_agrees(warm[0.99].var, np.sqrt(169.0002) * normal_tail(0.99)[0])


@pytest.mark.parametrize("dimension", [5, 9])
def test_a_radial_proposal_is_right_in_another_dimension(dimension):
    def squares(count):
        return qt.CustomLoss(lambda x: (x**2).sum(axis=1), qt.Normal(count))

    earlier = qt.estimate(squares(7), seed=1)
    result = qt.estimate(squares(dimension), seed=2, warm_start=earlier)
    assert_agrees(result[0.99].var, stats.chi2(dimension).isf(0.01))


def test_a_small_budget_uses_a_proposal_where_no_surrogate_fits():
    case = CASES["defaults"]
    earlier = qt.estimate(case.build(), 0.999, evaluations=60_000, seed=1)
    cold, warm = (
        qt.estimate(case.build(), 0.999, evaluations=1000, seed=2, warm_start=start)[0.999]
        for start in (None, earlier)
    )
    assert warm.diagnostics.effective_scenarios > 2 * cold.diagnostics.effective_scenarios
    assert_agrees(warm.cvar, case.cvar)


def test_a_file_serves_as_its_result_does(tmp_path):
    path, book = str(tmp_path / "yesterday.json"), example("short-straddle")
    earlier = qt.estimate(book, 0.99, seed=1)
    earlier.save(path)
    options = ["--example", "short-straddle", "--level", "0.99", "--seed", "2", "--json"]
    printed = CliRunner().invoke(main, ["run", *options, "--warm-start", path]).stdout
    result = qt.Result.from_dict(json.loads(printed))
    assert result.levels == qt.estimate(book, 0.99, seed=2, warm_start=earlier).levels
    assert result.arguments["warm_start"] == path


def test_a_checkpoint_resumes_to_the_same_bits_and_keeps_the_proposal(tmp_path):
    options = {"seed": 2, "warm_start": qt.estimate(linear(1), seed=1), "evaluations": 30_000}
    first, again = (qt.estimate(linear(1), checkpoint=tmp_path / "run", **options) for _ in "12")
    assert first.to_dict() == again.to_dict() == qt.estimate(linear(1), **options).to_dict()


@pytest.mark.parametrize(
    ("earlier", "message"),
    [
        (lambda: qt.estimate(linear(1), method="plain", evaluations=9000), "holds no proposal"),
        (lambda: qt.estimate(example("short-put"), evaluations=9000), "shares no risk factor"),
    ],
)
def test_a_start_that_is_of_no_use_is_named(earlier, message):
    result = qt.estimate(linear(1), seed=1, warm_start=earlier())
    assert message in result.warnings[0]
    assert_agrees(result[0.99].var, normal_tail(0.99)[0])


@pytest.mark.parametrize("method", ["plain", "paper"])
def test_other_methods_refuse_it(method):
    with pytest.raises(qt.InputError, match="warm_start works with"):
        qt.estimate(linear(1), method=method, warm_start=qt.estimate(linear(1)))


@pytest.mark.parametrize("start", [3, "no-such-result.json"])
def test_what_is_no_result_is_refused(start):
    with pytest.raises(qt.InputError, match="warm_start"):
        qt.estimate(linear(1), warm_start=start)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"stdev": "', '"stdev": "-'),
        ('"direction": "', '"direction": "1 '),
        ("shift", "x"),
        ("{", ""),
    ],
)
def test_a_damaged_proposal_is_refused(old, new):
    earlier = qt.estimate(linear(1), seed=1)
    content = zlib.decompress(base64.b64decode(earlier.proposal)).decode().replace(old, new)
    damaged = base64.b64encode(zlib.compress(content.encode())).decode()
    with pytest.raises(qt.InputError, match="warm_start is damaged"):
        qt.estimate(linear(1), warm_start=dataclasses.replace(earlier, proposal=damaged))
