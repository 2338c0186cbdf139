"""The payments of bonds and swaps are counted before their schedules are built."""

import pytest

import quantail as qt


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("coupon,frequency", "bond,GOV,100,{year}-01-{day:02},0.03,12"),
        ("fixed_rate,floating_frequency", "swap,GOV,100,{year}-01-{day:02},0.03,12"),
    ],
)
def test_a_book_of_too_many_payments_is_refused(header, row, tmp_path):
    rows = [row.format(year=2126 + k % 9, day=1 + k % 28) for k in range(80_000)]
    path = tmp_path / "held.csv"
    path.write_text("\n".join([f"type,asset,quantity,maturity,{header}", *rows]))
    assets = {"GOV": qt.YieldCurve(tenors=["5y"], zero_rates=0.03, vol=0.01)}
    with pytest.raises(qt.InputError, match="payments are past the limit of 20,000,000"):
        qt.Book(horizon="1bd", as_of="2026-03-31", assets=assets, positions=path)
