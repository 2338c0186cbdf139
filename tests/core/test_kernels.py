import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import quantail as qt
from quantail import _core
from references import example

EPSILON = np.finfo(float).eps
MASK = 2**32 - 1


def philox(counter, key):
    (a, b, c, d), (k0, k1) = counter, key
    for _ in range(10):
        left, right = a * 0xD2511F53, c * 0xCD9E8D57
        a, b, c, d = (right >> 32) ^ b ^ k0, right & MASK, (left >> 32) ^ d ^ k1, left & MASK
        k0, k1 = (k0 + 0x9E3779B9) & MASK, (k1 + 0xBB67AE85) & MASK
    return a, b, c, d


def uniform(word):
    return (word + 0.5) / 2**32


def relative_errors(found, inputs, exact):
    with mp.workdps(40):
        pairs = zip(found, inputs, strict=True)
        return np.array([float(abs(mp.mpf(y) / exact(mp.mpf(x)) - 1)) for y, x in pairs])


def test_philox_gives_the_published_answer(kernels):
    published = (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)
    assert kernels.uniforms(0, 0, 0, 32)[[0, 1, 16, 17]].tolist() == list(map(uniform, published))


def test_every_bit_of_a_stream_name_counts(kernels):
    seed, family, index = 0xFEDCBA9876543210, 0xFFFFFFF1, 0xF123456789ABCDEF
    expected = []
    for group in range(10):
        counters = [(8 * group + k, index & MASK, index >> 32, family) for k in range(8)]
        words = [philox(counter, (seed & MASK, seed >> 32)) for counter in counters]
        expected += [uniform(w) for half in (0, 2) for word in words for w in word[half : half + 2]]
    assert kernels.uniforms(seed, family, index, 304).tolist() == expected[:304]


def test_uniforms_near_the_ends_have_more_digits(kernels):
    found = kernels.uniforms(1, 0, 0, 2**23)
    fractions = found[abs(found - 0.5) > 0.5 - 2**-17] * 2**32 % 1
    assert len(fractions) > 64
    assert stats.kstest(fractions, "uniform").pvalue > 1e-3


def test_normals_invert_the_uniforms(kernels):
    normals, exact = (
        kernels.normals(7, 1, 2, 2**22),
        special.ndtri(kernels.uniforms(7, 1, 2, 2**22)),
    )
    errors = normals / exact - 1
    assert abs(errors).max() < 5e-7
    for low in range(4):  # rounding averages out
        assert abs(errors[abs(exact) // 1 == low].mean()) < 5e-8
    assert abs(errors[abs(exact) > 4.33]).max() < 1e-14
    assert stats.kstest(normals, "norm").pvalue > 1e-3


def test_inverse_normal_cdf_in_the_tails(kernels):
    p = np.concatenate([np.logspace(-300, -0.4, 600), 1 - np.logspace(-15.9, -0.4, 300)])
    x = kernels.inverse_normal_cdf(p)
    with mp.workdps(40):
        pairs = zip(map(mp.mpf, x), map(mp.mpf, p), strict=True)
        errors = [abs((mp.ncdf(z) - q) / mp.npdf(z) / z) for z, q in pairs]
    assert max(errors) < 8 * EPSILON


def test_normal_cdf_in_the_tails(kernels):
    x = np.linspace(-37, 9, 1501)
    # Rounding x^2 costs x^2 / 4 units in the last place, as does rounding x itself.
    assert (relative_errors(kernels.normal_cdf(x), x, mp.ncdf) < (5 + x**2 / 2) * EPSILON).all()
    assert kernels.normal_cdf([-np.inf, -1e200, 1e200, np.inf]).tolist() == [0, 0, 1, 1]


def test_exp(kernels):
    x = np.concatenate([np.linspace(-708, 709, 1001), np.linspace(-1, 1, 500)])
    assert relative_errors(kernels.exp(x), x, mp.exp).max() < 2 * EPSILON
    np.testing.assert_equal(kernels.exp([-1e9, 0, 710, np.nan]), [0, 1, np.inf, np.nan])


def test_log(kernels):
    x = np.concatenate([np.logspace(-307, 308, 1000), 1 + np.linspace(-0.4, 0.5, 500), [1 + 1e-15]])
    assert relative_errors(kernels.log(x), x, mp.log).max() < 3 * EPSILON


@pytest.mark.parametrize("name", ["exp", "log", "normal_cdf", "inverse_normal_cdf"])
def test_bits_do_not_depend_on_the_place_in_an_array(kernels, name):
    function, x = getattr(kernels, name), np.random.default_rng(1).uniform(size=531)
    assert function(x).tolist() == [function([value])[0] for value in x]


@pytest.mark.parametrize("name", ["power-plant", "down-and-in", "hedged-options", "short-digitals"])
def test_instruction_sets_agree_to_rounding(kernels, monkeypatch, name):
    found = qt.estimate(example(name), 0.95, evaluations=20_000, seed=1, method="plain")
    assert found.instruction_set == kernels.name
    monkeypatch.setenv("QUANTAIL_ISA", "baseline")
    baseline = qt.estimate(example(name), 0.95, evaluations=20_000, seed=1, method="plain")
    assert found[0.95].cvar.value == pytest.approx(baseline[0.95].cvar.value, rel=1e-7)


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("QUANTAIL_ISA", "sse9")
    with pytest.raises(qt.InputError, match=f"'sse9'.*{_core.available_kernels()[-1].name}"):
        qt.estimate(example("short-put"))
