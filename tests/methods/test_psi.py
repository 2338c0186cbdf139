import numpy as np
import pytest
from scipy import stats

import quantail as qt
from support import assert_agrees, assert_covers, first_factor, normal_tail

NORMAL = qt.CustomLoss(first_factor, qt.Normal())
METHODS = ["auto", "plain", "paper", qt.Paper(change="none")]


@pytest.mark.parametrize("method", METHODS, ids=["auto", "plain", "paper", "naive"])
@pytest.mark.slow
def test_the_square_of_a_normal_loss_is_covered(method):
    var, cvar = normal_tail(0.95)
    found = [
        qt.estimate(NORMAL, 0.95, psi=np.square, method=method, evaluations=15_000, seed=seed)
        for seed in range(40)
    ]
    assert_covers([result[0.95].cvar for result in found], 1 + var * cvar)
    assert_covers([result[0.95].var for result in found], var)
    assert found[0].has_psi


@pytest.mark.parametrize("method", ["auto", "plain", "paper"])
def test_psi_need_not_exist_below_the_tail(method):
    def logarithm(losses):
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.log(losses)

    truth = stats.norm.expect(np.log, lb=normal_tail(0.99)[0], conditional=True)
    result = qt.estimate(NORMAL, psi=logarithm, method=method, evaluations=60_000, seed=1)
    assert_agrees(result[0.99].cvar, truth)


@pytest.mark.parametrize("method", ["auto", "plain", "paper"])
def test_a_psi_that_is_not_finite_on_the_tail_is_refused(method):
    with pytest.raises(qt.InputError, match="psi"):
        qt.estimate(NORMAL, psi=lambda x: x * np.nan, method=method, evaluations=20_000)
