"""Numbers in percent that are small enough to pass for fractions."""

import pandas as pd
import pytest

import quantail as qt

GRADES = ["AA-", "A", "Baa2", "BB+"]


def codes(book, severity):
    found = book._checked.warnings
    return [each.code for each in found if each.severity == severity]


def tape(**columns):
    return pd.DataFrame(columns).assign(EAD=100.0)


def loans(frame, **keys):
    return qt.LoanBook(loans=frame, lgd=1, loading=0.4, **keys)


@pytest.mark.parametrize("pds", [[0.02, 0.05, 0.16, 0.62], [0.03, 0.08, 0.3, 1.1]])
def test_agency_ratings_show_that_pds_are_in_percent(pds):
    scale = dict(zip(GRADES, pds, strict=True))
    for book in (loans(tape(Rating=GRADES, PD=pds)), loans(tape(Rating=GRADES), ratings=scale)):
        assert book.expected_loss == pytest.approx(sum(pds))
        assert "unit-inferred" in codes(book, "note")
        assert not codes(book, "error")


@pytest.mark.parametrize(
    ("grades", "pds", "expected_loss"),
    [
        (GRADES, [0.0002, 0.0005, 0.0016, 0.0062], 0.85),
        (GRADES, ["2%", "5%", "16%", "62%"], 85),
        (list("WXYZ"), [0.1, 0.3, 0.5, 0.9], 180),
        (list("ABCD"), [0.05, 0.1, 0.15, 0.25], 55),
    ],
)
def test_fractions_and_stated_units_are_kept(grades, pds, expected_loss):
    book = loans(tape(Rating=grades, PD=pds))
    assert book.expected_loss == pytest.approx(expected_loss)
    assert not codes(book, "error")


@pytest.mark.parametrize(
    "columns",
    [
        {"PD": [0.1, 0.3, 0.5, 0.9] * 5},
        {"PD": [0.03, 0.07, 0.12, 0.8] * 5},
        {"PD": [0.003, 0.009, 0.03, 0.1], "Rating": GRADES},
    ],
)
def test_pds_that_may_be_in_percent_are_an_error_whose_advice_works(columns):
    assert codes(loans(tape(**columns)), "error") == ["pd-unit"]
    titled = loans(tape(**columns).rename(columns={"PD": "PD %"}))
    assert not codes(titled, "error")
    assert titled.expected_loss == pytest.approx(sum(columns["PD"]))


def test_a_tape_with_unknown_titles_is_told_of_columns():
    frame = pd.DataFrame({"Saldo": [100], "Ausfall": [0.01]})
    with pytest.raises(qt.InputError, match=r"columns = \{exposure = "):
        loans(frame)
    with pytest.raises(qt.InputError, match=r"among Ausfall, write columns = \{pd = "):
        loans(frame, columns={"exposure": "Saldo"})
    assert loans(frame, columns={"exposure": "Saldo", "pd": "Ausfall"}).expected_loss == 1


def rates_book(position=None, zero_rates=0.03, **keys):
    assets = {"GOV": qt.YieldCurve(tenors=["5y"], zero_rates=zero_rates, vol=0.01)}
    held = {"type": "bond", "asset": "GOV", "quantity": 100, "maturity": "5y"}
    return qt.Book(
        horizon="1bd", assets=assets, positions=[held | (position or {"coupon": 0.03})], **keys
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda rate: rates_book({"coupon": rate}),
        lambda rate: rates_book({"type": "swap", "fixed_rate": rate}),
        lambda rate: rates_book(zero_rates=rate),
        lambda rate: rates_book(rate=rate),
    ],
)
def test_a_low_rate_in_percent_is_an_error_until_it_has_its_sign(make):
    assert codes(make(0.25), "error") == ["rate-unit"]
    assert not codes(make("0.25%"), "error")
    assert not codes(make("25%"), "error")


def test_a_high_rate_that_its_market_explains_is_no_error():
    assert not codes(rates_book({"coupon": 0.125, "price": 101}), "error")
    assert not codes(rates_book({"coupon": 0.3}, 0.35, rate=0.4, currency="TRY"), "error")
