"""Tables as people and their programs save them."""

import csv
import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import polars as pl
import pytest
import xlwt
from hypothesis import HealthCheck, given, settings, strategies as st

import quantail as qt
from quantail._io.delimited import any_sheet
from quantail._io.regular_text import regular_sheet

ASSETS = {"Société": qt.GBM(spot=1821.09, vol=0.2), "7203": qt.GBM(spot=30, vol=0.3)}
EXPIRY = datetime.date(2027, 3, 19)
HEADER = ["type", "asset", "quantity", "strike", "maturity", "implied_vol"]
ROWS = [["call", "Société", -1200, 1821.09, EXPIRY, 0.2], ["stock", "7203", 15, None, None, None]]
POSITIONS = (
    qt.Call(asset="Société", quantity=-1200, strike=1821.09, maturity=EXPIRY, implied_vol=0.2),
    qt.Stock(asset="7203", quantity=15),
)


def book(positions, **keys):
    return qt.Book(
        **{
            "horizon": "10bd",
            "as_of": "2027-01-04",
            "assets": ASSETS,
            "positions": positions,
            **keys,
        }
    )


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, saved_as="utf-8", **keys):
        (tmp_path / "export.csv").write_bytes(text.encode(saved_as))
        return book(tmp_path / "export.csv", **keys)

    return write_and_read


def warnings_of(built):
    return "\n".join(qt.estimate(built, evaluations=5000, seed=1).warnings)


TITLES = [
    ("type", "Instrument Type"),
    ("asset", "Symbol", "UNDERLYING"),
    ("quantity", "Qty"),
    ("strike", "Strike Price"),
    ("maturity", "Expiry"),
    ("implied_vol", "ImpliedVol"),
]
DATES = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%y",
    "%d.%m.%Y",
    "%d-%b-%Y",
    "%B %d, %Y",
    "%Y%m%d",
    "%Y-%m-%d 00:00:00",
]
cents = st.integers(1, 10**9).map(lambda n: n / 100)
options = st.builds(
    qt.Put,
    asset=st.sampled_from(list(ASSETS)),
    quantity=st.integers(-(10**7), 10**7),
    strike=cents,
    maturity=st.dates(datetime.date(2027, 2, 1), datetime.date(2040, 1, 1)),
    implied_vol=st.none() | st.integers(1, 99).map(lambda n: n / 100),
)


@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(options, max_size=5), st.data())
@pytest.mark.slow
def test_any_dialect_gives_the_same_book(read, others, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    # The first row settles the order of day and month, and the decimal mark.
    positions = (POSITIONS[0], *others)
    delimiter, date_format, case = (
        pick(",", ";", "\t", "|"),
        pick(*DATES),
        pick(str, str.upper, str.lower),
    )
    decimal, thousands = pick(
        (".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")
    )
    negative, currency, blank, pad = (
        pick("-{}", "({})", "{}-"),
        pick("{}", "${}", "{} €"),
        pick("", "N/A", "-"),
        pick("", " "),
    )
    in_percent = pick(False, True)

    def number(value, digits):
        plain = f"{abs(value):,.{digits}f}".translate({ord(","): thousands, ord("."): decimal})
        return negative.format(plain) if value < 0 else plain

    def cells(p):
        vol = p.implied_vol and (
            f"{100 * p.implied_vol:.0f}%" if in_percent else number(p.implied_vol, 2)
        )
        kind, strike = type(p).__name__, currency.format(number(p.strike, 2))
        return [
            case(kind),
            case(p.asset),
            number(p.quantity, 0),
            strike,
            p.maturity.strftime(date_format),
            vol or blank,
            "x",
        ]

    order = data.draw(st.permutations(range(7)))
    rows = [[*(pick(*titles) for titles in TITLES), "Trader"], *map(cells, positions)]
    rows += pick([], [[""] * 7, ["Total", "", number(123456, 0), "", "", "", ""]])
    out = io.StringIO()
    writer = csv.writer(
        out,
        delimiter=delimiter,
        lineterminator=pick("\n", "\r\n"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    )
    writer.writerows(pick([], [["Position report, as of today"], []]))
    writer.writerows([pad + row[k] + pad for k in order] for row in rows)
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")
    assert read(out.getvalue(), encoding).positions == positions


def test_workbooks_and_frames_give_the_same_book(tmp_path):
    modern, legacy = openpyxl.Workbook(), xlwt.Workbook()
    modern.active.append(["Read me first"])
    sheets = modern.create_sheet("Export"), legacy.add_sheet("Export")
    rows = [["Positions"], [], HEADER, ROWS[0], ["stock", 7203, 15], ["Total", None, -1185]]
    for i, row in enumerate(rows):
        sheets[0].append(row)
        for j, cell in enumerate(row):
            sheets[1].write(
                i,
                j,
                cell,
                xlwt.easyxf(num_format_str="yyyy-mm-dd" if cell == EXPIRY else "General"),
            )
    modern.save(tmp_path / "a.xlsx")
    legacy.save(tmp_path / "a.xls")
    frames = [pd.DataFrame(ROWS, columns=HEADER), pl.DataFrame(ROWS, HEADER, orient="row")]
    for source in (tmp_path / "a.xlsx", tmp_path / "a.xls", *frames):
        assert book(source).positions == POSITIONS
    modern.copy_worksheet(sheets[0])
    modern.save(tmp_path / "a.xlsx")
    with pytest.raises(qt.InputError, match=r"a\.xlsx#Export"):
        book(tmp_path / "a.xlsx")
    assert book(tmp_path / "a.xlsx#export").positions == POSITIONS


def test_an_exports_own_columns_are_folded_in(read):
    built = read(
        "Product,Put/Call,Ticker,Buy/Sell,Qty,Strike,Expiry,Vol (%)\n"
        "Option,C,société,Sell,1200,1821.09,46465,20\nEquity,,7203,Buy,15,0,,0\n"
    )
    assert built.positions == POSITIONS


def test_what_is_left_out_is_named(read):
    built = read(
        "type,asset,quantity,grop,ccy\nstock,7203,1,a,JPY\nstock,7203,1,b,JPY\n"
        "Subtotal,7203,2\nSource: desk\n"
    )
    shown = warnings_of(built)
    assert len(built.positions) == 2
    assert "'grop' (did you mean 'group'?)" in shown
    assert "4 ('Subtotal'), 5 ('Source: desk')" in shown


def test_a_company_may_be_called_total_or_na(read):
    assets = dict.fromkeys(["TOTAL", "NA"], qt.GBM(spot=1, vol=0.2))
    built = read("type,asset,quantity\nstock,NA,1\nstock,TOTAL,2\n", assets=assets)
    assert [position.asset for position in built.positions] == ["NA", "TOTAL"]


@pytest.mark.parametrize(
    ("name", "page"),
    [("Газпром нефть", "cp1251"), ("トヨタ自動車株式会社", "cp932"), ("Česká", "cp1250")],
)
def test_a_code_page_can_be_named(read, name, page):
    keys = {"assets": {name: qt.GBM(spot=1, vol=0.2)}, "encoding": page}
    assert read(f"type,asset,qty\nstock,{name},1\n", page, **keys).positions[0].asset == name


def test_an_accent_may_be_a_mark_of_its_own(read):
    assert read("type,asset,qty\nstock,Socie\u0301te\u0301,1\n").positions[0].asset == "Société"


def test_one_damaged_byte_does_not_garble_the_rest(read):
    with pytest.raises(qt.InputError, match="line 3 is not utf-8"):
        read("type,asset,qty\nstock,Société,1\nstock,7203,\xff1\n".replace("é", "Ã©"), "latin-1")


def test_a_guessed_code_page_is_named(read):
    assert "read as cp1252" in warnings_of(read("type,asset,qty\nstock,Société,1\n", "cp1252"))


@pytest.mark.parametrize(
    ("row", "message", "key", "settled"),
    [
        (
            "put;7203;1;30;03/04/2027",
            "row 2: expiry = '03/04/2027' could be 2027-04-03 or 2027-03-04.*date_order",
            {"date_order": "mdy"},
            {"maturity": datetime.date(2027, 3, 4)},
        ),
        (
            "put;7203;1.200;30;3m",
            "row 2: qty = '1.200' could be 1.200 or 1200.*decimal",
            {"decimal": ","},
            {"quantity": 1200},
        ),
    ],
)
def test_what_is_ambiguous_names_the_key_that_settles_it(read, row, message, key, settled):
    text = f"type;asset;qty;strike;expiry\n{row}\n"
    with pytest.raises(qt.InputError, match=message):
        read(text)
    assert dict(read(text, **key).positions[0]).items() >= settled.items()


def test_a_column_of_two_conventions_is_refused(read):
    with pytest.raises(qt.InputError, match="different conventions"):
        read("type;asset;qty\nstock;7203;1.5\nstock;7203;2,5\n")


def test_all_of_a_files_faults_come_at_once(read):
    with pytest.raises(qt.InputError) as caught:
        read(
            "type,asset,qty,strike,expiry,iv\nput,7203,1,30,2026-12-01\nput,XYZ,1,30,1y\nput,7203,1,30,1y,20\n,7203,4\n"
        )
    for expected in (
        "row 2: maturity = 2026-12-01",
        "expired",
        "row 3: asset = 'XYZ'",
        "row 4: implied_vol = 20",
        "row 5: type is missing",
    ):
        assert expected in str(caught.value)


def test_a_price_far_from_the_models_is_flagged():
    stale = [qt.Call(asset="7203", quantity=10, strike=30, maturity="1y", price=9)]
    assert "differ from the model's" in warnings_of(book(stale))


@pytest.mark.parametrize(("cell", "message"), [("#REF!", "#REF!"), ("=10*10", "no saved result")])
def test_a_failed_cell_does_not_take_the_default(tmp_path, cell, message):
    workbook = openpyxl.Workbook()
    workbook.active.append(["type", "asset", "qty", "multiplier", "price"])
    workbook.active.append(["stock", "7203", 1, cell, "#N/A"])
    workbook.save(tmp_path / "p.xlsx")
    with pytest.raises(qt.InputError, match=f"row 2: multiplier = .*{message}"):
        book(tmp_path / "p.xlsx")
    workbook.active["D2"] = 100
    workbook.save(tmp_path / "p.xlsx")
    assert book(tmp_path / "p.xlsx").positions == (
        qt.Stock(asset="7203", quantity=1, multiplier=100),
    )


def test_a_workbook_that_would_fill_the_memory_is_refused(tmp_path):
    sparse = openpyxl.Workbook()
    sparse.active["A1"], sparse.active["XFD1048576"] = "type", 1
    sparse.save(tmp_path / "sparse.xlsx")
    with pytest.raises(qt.InputError, match=r"cells in .* is past the limit"):
        book(tmp_path / "sparse.xlsx")
    with (
        zipfile.ZipFile(
            tmp_path / "large.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive,
        archive.open("xl/workbook.xml", "w") as member,
    ):
        for _ in range(513):
            member.write(bytes(2**20))
    with pytest.raises(qt.InputError, match="bytes unpacked is past the limit"):
        book(tmp_path / "large.xlsx")


@pytest.mark.parametrize("name", ["ソニー", "日立", "トヨタ自動車"])
def test_shift_jis_is_read_or_the_key_is_named(read, name):
    try:
        built = read(f"type,asset,qty,desk\nstock,7203,1,{name}\n", "cp932")
    except qt.InputError as error:
        message = str(error)
    else:
        message = "encoding" if built.positions[0].group == name else warnings_of(built)
    assert "encoding" in message


def test_frames_in_levels_and_lazy_frames_are_positions():
    frame = pd.DataFrame(ROWS, columns=HEADER)
    for source in (
        frame.set_index(["type", "asset"]),
        pd.concat({"Terms": frame}, axis=1),
        pd.concat({"Terms": frame}, axis=1).swaplevel(axis=1),
        pl.DataFrame(ROWS, HEADER, orient="row").lazy(),
    ):
        assert book(source).positions == POSITIONS


@settings(max_examples=500)
@given(
    st.lists(
        st.sampled_from([*'aé1 ,,\n\n"', '""', '"a,\nb"', "a long cell of many words"]), max_size=30
    )
)
def test_numpy_splits_text_as_the_csv_module_does(pieces):
    if (fast := regular_sheet("".join(pieces), ",")) is not None:
        slow = any_sheet("".join(pieces), ",")
        assert (list(fast), fast.empty_rows) == (list(slow), slow.empty_rows)


def test_a_long_table_is_split_rightly_whatever_its_columns_repeat():
    text = "".join(f'{k},{k % 3},"x{k // 4500},", é{k % 2000}\n' for k in range(9000))
    assert list(regular_sheet(text, ",")) == list(any_sheet(text, ","))
