"""Input at the edge of what a parser can hold. Only an InputError may escape."""

import pytest

import quantail as qt


@pytest.mark.parametrize(
    ("first", "words"),
    [
        ("0001-01-01T00:30:00+12:00", "row 2: in its time zone, this date is outside"),
        ("9999-12-31T23:30:00Z", "row 2: in its time zone, this date is outside"),
        ("20\u0662\u0666-03", "too little history"),
    ],
)
def test_a_date_that_python_cannot_hold_is_refused(first, words, tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text(f"Date,A\n{first},1\n2026-03-02T10:00:00Z,2\n", encoding="utf-8")
    with pytest.raises(qt.InputError, match=words):
        qt.Book(horizon="1bd", assets={"A": {"history": path}}, positions=[], timezone="Asia/Tokyo")


def test_a_table_of_positions_with_one_word_is_refused(tmp_path):
    (path := tmp_path / "held.csv").write_text("a\n")
    with pytest.raises(qt.InputError):
        qt.Book(horizon="1bd", assets={"A": qt.GBM(spot=1, vol=0.2)}, positions=path)
