"""Made-up holdings, in the layouts of real brokers."""

import datetime
import math
import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

import quantail as qt
from quantail._portfolio.book import checked
from support import compiled

JUNE = datetime.date(2026, 6, 19)
ASSETS = {"ELM": qt.GBM(spot=50, vol=0.3), "FIR": qt.GBM(spot=20, vol=0.4)}
# Each statement holds these: type, asset, units, strike and maturity.
HELD = {("Stock", "ELM", 200, None, None), ("Put", "ELM", -300, 47.5, JUNE)} | {
    ("Stock", "FIR", -150, None, None)
}
STATEMENTS = {
    "Schwab": """"Positions for account ...123 as of 04:10 PM ET, 2026/03/31"

"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Gain %","Security Type"
"ELM","ELM CORP","200","$50.00","$10,000.00","3%","Equity"
"FIR","FIR TOTAL MARKET","-150","$20.00","-$3,000.00","1%","ETFs & Closed End Funds"
"ELM 06/19/2026 47.50 P","PUT ELM CORP $47.5 EXP 06/19/26","-3","$1.65","-$495.00","9%","Option"
"Cash & Cash Investments","--","--","--","$900.00","--","Cash and Money Market"
"Account Total","--","--","--","$7,405.00","2%","--"
""",
    "Fidelity": """Account Number,Symbol,Description,Quantity,Last Price,Current Value,Type
X1,SPAXX**,HELD IN MONEY MARKET,,,$900.00,Cash,
X1,ELM,ELM CORP,200,$50.00,$10000.00,Cash,
X1,FIR,FIR FUND,-150,$20.00,-$3000.00,Short,
X1, -ELM260619P47.5,ELM JUN 19 2026 $47.50 PUT,-3,$1.65,-$495.00,Margin,
X1,Pending Activity,,,,$12.00,

"The data are for information only, and made up."
""",
    "thinkorswim account": """Account Statement for 123 since 3/30/26 through 3/31/26

Cash Balance
DATE,TIME,TYPE,REF #,DESCRIPTION,Misc Fees,Commissions & Fees,AMOUNT,BALANCE
3/31/26,00:00:00,BAL,,Cash balance at the start of the day,,,,900.00

Account Trade History
,Exec Time,Spread,Side,Qty,Pos Effect,Symbol,Exp,Strike,Type,Price,Net Price,Order Type
,3/31/26 09:30:00,SINGLE,SELL,-3,TO OPEN,ELM,19 JUN 26,47.5,PUT,1.70,1.70,LMT

Equities
Symbol,Description,Qty,Trade Price,Mark,Mark Value
ELM,ELM CORP,+200,41.00,50.00,"$10,000.00"
FIR,FIR FUND,-150,21.00,20.00,"($3,000.00)"
,OVERALL TOTALS,,,,"$7,000.00"

Options
Symbol,Option Code,Exp,Strike,Type,Qty,Trade Price,Mark,Mark Value
ELM,ELM260619P47.5,19 JUN 26,47.5,PUT,-3,1.70,1.65,($495.00)
,OVERALL TOTALS,,,,,,,($495.00)

Profits and Losses
Symbol,Description,P/L Open,P/L %,P/L Day,Mark Value
ELM,ELM CORP,"$1,815.00",+20.0%,$15.00,"$9,505.00"

Account Summary
Net Liquidating Value,"$7,405.00"
""",
    "thinkorswim positions": """Position Statement for 123 on 3/31/26 16:10:00

Equities and Equity Options
Instrument,Qty,Days,Trade Price,Mark,Mrk Chng,P/L Open,P/L Day,BP Effect
ELM,,,,,,"$1,815.00",$15.00,$0.00
ELM CORP COM,+200,,41.00,50.00,+.10,"$1,800.00",$10.00,
100 (Weeklys) 19 JUN 26 47.5 PUT,-3,80,1.70,1.65,-.05,$15.00,$5.00,
FIR,-150,,21.00,20.00,-.10,$150.00,$15.00,$0.00
FIR FUND ETF,-150,,21.00,20.00,-.10,$150.00,$15.00,
Subtotals:,,,,,,"$1,965.00",$30.00,$0.00

Cash & Sweep Vehicle,$900.00
OVERNIGHT FUTURES BP,"$7,000.00"
""",
    "Interactive Brokers": """Statement,Header,Field Name,Field Value
Statement,Data,Period,"March 31, 2026"
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Close,Value
Open Positions,Data,Summary,Stocks,USD,ELM,200,1,50,10000
Open Positions,Data,Lot,Stocks,USD,ELM,200,,50,10000
Open Positions,Data,Summary,Stocks,USD,FIR,-150,1,20,-3000
Open Positions,Total,,Stocks,USD,,,,,7000
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Close,Value
Open Positions,Data,Summary,Equity and Index Options,USD,ELM 19JUN26 47.5 P,-3,100,1.65,-495
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price
Trades,Data,Order,Stocks,USD,ELM,"2026-03-31, 10:00:00",100,49
""",
    "Saxo": """Instrument,L/S,Currency,Amount,Open price,Current price,Symbol,Asset type
Elm Corp.,Long,USD,200,41.00,50.00,ELM:xnas,Stock
Fir Fund,Short,USD,150,21.00,20.00,FIR:xnys,CfdOnEtf
Elm Corp. Jun2026 47.5 P,Short,USD,3,1.70,1.65,ELM/19M26P47.5:xcbf,StockOption
""",
    "Degiro": """Product,Symbool/ISIN,Aantal,Slotkoers,Lokale waarde,,Waarde in EUR
CASH & CASH FUND & FTX CASH (EUR),,,,EUR,"900,00","900,00"
ELM,NL0000000001,200,"50,00",EUR,"10000,00","10000,00"
FIR,NL0000000002,-150,"20,00",EUR,"-3000,00","-3000,00"
ELM P47.50 19JUN26,NLEN00000003,-3,"1,65",EUR,"-495,00","-495,00"
""",
    "tastytrade": """Account,Symbol,Type,Quantity,Exp Date,Strike Price,Call/Put,Mark
1,ELM,STOCK,200,,,,50
1,FIR,STOCK,-150,,,,-20
1,ELM   260619P00047500,OPTION,-3,"Jun 19, 2026",47.5,Put,-1.65
""",
    "long and short columns": """Ticker,Long Qty,Short Qty
ELM,250,50
FIR,,150
ELM Jun 19 '26 $47.50 Put,0,3
""",
    "subtotals": """Desk,Underlying,Put/Call,Strike,Expiry,Position,Qty,Premium,Market Value
A,ELM,,,,Long,200,50,10000
A,ELM,P,47.5,2026-06-19,Short,3,1.65,-495
Subtotal,ELM,,,,Long,203,,9505
B,FIR,,,,Short,150,20,-3000
B,Total FIR,,,,Short,150,,-3000
,,,,,,,,6505
""",
}


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **keys):
        (tmp_path / "export.csv").write_text(text)
        usual = {"horizon": "1bd", "as_of": "2026-03-31", "assets": ASSETS}
        return qt.Book(**usual | {"positions": tmp_path / "export.csv"} | keys)

    return write_and_read


def held(book):
    terms = ("strike", "maturity")
    return [
        (
            type(p).__name__,
            p.asset,
            p.quantity * p.multiplier,
            *(getattr(p, k, None) for k in terms),
        )
        for p in book.positions
    ]


def said(book):
    return "\n".join(checked(book).warnings)


@pytest.mark.parametrize("broker", STATEMENTS)
def test_a_statement_reads_as_saved(read, broker):
    book = read(STATEMENTS[broker])
    cash = {("Cash", None, 900.0, None, None)} if broker == "Schwab" else set()  # it has a type
    assert set(held(book)) == HELD | cash
    assert len(book.positions) == len(HELD | cash)
    assert all(p.price is None or p.price > 0 for p in book.positions)
    assert "times its quantity" not in said(book)


@pytest.mark.parametrize(
    "symbol",
    [
        "ELM260619P00047500",
        "O:ELM260619P00047500",
        "ELM JUN2026 47.5 P [ELM   260619P00047500 100]",
        ".ELM260619P47.5",
        "ELM_061926P47.5",
        "ELM US 06/19/26 P47.5 Equity",
        "ELM 6/19/2026 Put $47.50",
        "ELM Jun19'26 47.5 PUT @AMEX",
    ],
)
def test_a_symbol_gives_the_contract(read, symbol):
    assert held(read(f"Symbol,Qty\n{symbol},-3\n")) == [("Put", "ELM", -300, 47.5, JUNE)]


def test_deribit_prices_in_coins_and_sizes_in_dollars(read):
    book = read(
        "instrument_name,kind,direction,size,mark_price\n"
        "BTC-19JUN26-60000-C,option,sell,-2,0.1\nBTC-PERPETUAL,future,buy,120000,60000\n"
        "BTC-19JUN26,future,sell,-30500,61000\nSOL_USDC-19JUN26-87d5-P,option,buy,10,4\n",
        assets={"BTC": qt.GBM(spot=60000, vol=0.5), "SOL": qt.GBM(spot=90, vol=0.7)},
    )
    assert held(book) == [
        ("Call", "BTC", -2, 60000, JUNE),
        ("Stock", "BTC", 2, None, None),
        ("Future", "BTC", -0.5, None, JUNE),
        ("Put", "SOL", 10, 87.5, JUNE),
    ]


@pytest.mark.parametrize(
    ("title", "long", "short"),
    [
        ("Transaction", "Buy", "Sell"),
        ("Action", "Buy to Open", "Sell to Open"),
        ("", "B", "S"),
        ("Richtung", "Kauf", "Verkauf"),
        ("Type", "BOT", "SLD"),
        ("Sign", "+", "-"),
    ],
)
def test_sides_stand_under_any_title(read, title, long, short):
    book = read(f"Symbol,{title},Qty\nELM,{long},1\nFIR,{short},2\n")
    assert [p.quantity for p in book.positions] == [1, -2]


@pytest.mark.parametrize("column", ["Term,Long,Short", "Rating,Buy,Sell"])
def test_words_that_are_no_sides(read, column):
    title, first, second = column.split(",")
    book = read(f"Symbol,{title},Qty\nELM,{first},1\nFIR,{second},2\n")
    assert [p.quantity for p in book.positions] == [1, 2]


PUT = "Type,Symbol,Qty,Strike,Expiry,{}\nput,ELM,-3,47.5,2026-06-19,{}\n"


@pytest.mark.parametrize(
    ("text", "message", "columns"),
    [
        (
            "Depot,Titel,Bestand\nA,ELM,5\n",
            "columns = {quantity",
            {"asset": "titel", "quantity": "Bestand"},
        ),
        (
            PUT.format("Kontraktgröße", 100),
            "looks like multiplier",
            {"multiplier": "Kontraktgröße"},
        ),
        (PUT.format("multiplir", 100), "looks like multiplier", {"multiplier": False}),
        (PUT.format("Size", 100), "looks like multiplier", {"multiplier": "Size"}),
        (PUT.format("Vol", 3), "may be the day's volume", {"implied_vol": False}),
        ("Symbol,Qty,Ccy\nELM,1,USD\nFIR,1,EUR\n", "several currencies", {"currency": False}),
        ("Symbol,Qty,Devise\nELM,1,GBP\nFIR,1,GBp\n", "several currencies", {"currency": False}),
        ("Symbol,Qty,Price\nELM,1,$50\nFIR,1,£20\n", "several currencies", {"currency": False}),
        ("Symbol,Qty,X\nELM,-1,Buy\nFIR,1,Sell\n", "contradicts", {"side": False}),
        ("Symbol,Qty,Price,Market Value\nELM,1,50,-50\n", "is negative", {"market_value": False}),
    ],
)
def test_what_would_change_the_answer_is_refused_and_the_fix_works(read, text, message, columns):
    with pytest.raises(qt.InputError, match=message):
        read(text)
    assert read(text, columns=columns).positions


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Type,Symbol,Qty\nOPT,ELM,1\n", "does not say whether it is a call or a put"),
        ("Type,Symbol,Qty\nEquity Swap,ELM,1\n", "'Equity Swap' is not supported"),
        ("Type,Symbol,Qty\nFixed Income,912828XY1,1000\n", "is valued on a yield curve"),
        ("Symbol,Qty,Strike\nELM260619P00047500,1,45\n", "contradicts the symbol"),
        ("Symbol,Qty,Right\nELM260619P00047500,1,C\n", "the symbol names a put"),
        ("Underlying,Symbol,Qty\nELM,ELM1  260619P00047500,1\n", "was adjusted"),
        ("Symbol,X,Qty\nELM,Buy,1\nELM,Sell,1\nELM,Lent,1\n", "side = 'Lent'"),
        ("type,asset,against,qty,strike,expiry,iv\nspread,ELM,FIR,1,5,1y,0.3\n", "'implied_vol'"),
        ("type,asset,against,qty,strike,expiry,style\nspread,ELM,FIR,1,5,1y,A\n", "'exercise'"),
    ],
)
def test_a_cell_that_cannot_be_used_is_refused(read, text, message):
    with pytest.raises(qt.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("columns", "message"),
    [({"quantity": "Aantal"}, "'Aantal' is not a title"), ({"qantity": "Qty"}, "mean 'quantity'")],
)
def test_a_wrong_mapping_is_refused(read, columns, message):
    with pytest.raises(qt.InputError, match=message):
        read("Symbol,Qty\nELM,1\n", columns=columns)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PUT.format("IV", "1e-5"), "row 2: implied_vol = 1e-05 was taken for a placeholder"),
        (PUT.format("Vol %", 0.25), "row 2: implied_vol = 0.0025 is far from the vol of 'ELM'"),
        (PUT.format("Vol,Open Int", "3,120"), "taken for the day's volume"),
        (PUT.format("Mark,Market Value", "1.65,-49.5"), "shows 10 units in a contract"),
        (PUT.format("Desk", "A").replace("Qty", "Contracts"), "counts contracts"),
        (
            "Symbol,Qty,Price,Value\nELM,10,50,700\n",
            "row 2: the market value of 'ELM', 700.00, is 1.4",
        ),
        ("Symbol,Qty,Price,Value\nELM,1000,50,500\n", "pence"),
        ("Symbol,Qty,Last\nELM,10,0.5\n", "row 2: the price of 'ELM' is 0.5 here.*pence"),
        ("Symbol,Qty,Market Value\nELM,10,200\n", "the price of 'ELM' is 20 here.*another asset's"),
        ("Symbol,Qty,Ccy,Type\nELM,1,USD,STK\nEUR,9,EUR,CASH\n", "exchange rates move is left out"),
        ("Symbol,Weight\nELM,60\nFIR,40\n", "the weights sum to 100"),
    ],
)
def test_a_doubt_names_its_row_and_its_cause(read, text, message):
    assert re.search(message, said(read(text)))


@pytest.mark.parametrize("title", ["value", "Market Value", "Weight"])
def test_values_stand_in_for_quantities(read, title):
    book = read(f"Symbol,{title}\nELM,125%\nFIR,-25%\n")
    assert [terms["quantity"] for _, terms in checked(book).definition.positions.terms] == [
        1.25 / 50,
        -0.25 / 20,
    ]


def test_a_known_asset_is_never_cash_or_a_total(read):
    assets = dict.fromkeys(["CASH", "USD", "Total SE"], ASSETS["ELM"])
    assert len(read("Symbol,Qty\nCASH,1\nUSD,1\nTotal SE,2\n", assets=assets).positions) == 3


MIXED = ASSETS | {"OAK": qt.Bachelier(spot=5, vol=9), "ASH": qt.GBM(spot=9, vol=0.3, curve={1: 9})}
FLAWS = [
    *({"strike": -1}, {"maturity": "2020-01-01"}, {"maturity": "2y"}, {"price": -1}),
    *({"implied_vol": 7}, {"implied_vol": "700%"}, {"multiplier": 0}, {"quantity": "x"}),
    *({"asset": "BOX"}, {"maturity": "1d", "exercise": "american"}, {"dividend_yield": 0.02}),
]


@given(st.integers(0, 10**6), st.lists(st.sampled_from(FLAWS), max_size=3))
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@pytest.mark.slow
def test_columns_give_the_terms_and_the_faults_that_rows_do(read, seed, flaws):
    rng, rows = np.random.default_rng(seed), []
    for kind in rng.choice(["call", "put", "future"], 400).tolist():
        row = {
            "type": kind,
            "asset": rng.choice(list(MIXED)).item(),
            "quantity": rng.integers(1, 99),
        }
        row |= {"strike": rng.integers(5, 60), "maturity": f"{rng.integers(5, 300)}d"}
        rows.append(row | {"multiplier": rng.integers(1, 9), "price": rng.integers(1, 9)})
    for flaw, row in zip(flaws, rng.choice(400, 3, replace=False), strict=False):
        rows[row] |= {"type": "put"} | flaw
    keys = list(dict.fromkeys(key for row in rows for key in row))
    rows = [{key: str(cell) for key, cell in row.items()} for row in rows]
    text = "\n".join(map(",".join, [keys, *([row.get(key, "") for key in keys] for row in rows)]))

    def outcome(first_row, **keys):
        try:
            book = read(text, assets=MIXED, **keys)
        except qt.InputError as error:
            lines = [line for line in str(error).splitlines() if not line.startswith("Note")]
            pairs = [line.split(": ", 1) for line in lines]
            return sorted((int(place.split()[-1]) - first_row, fault) for place, fault in pairs)
        return (
            checked(book).definition.positions.terms,
            book.positions,
            "matures by the horizon" in said(book),
        )

    assert outcome(2) == outcome(1, positions=rows)


def test_a_run_makes_no_position_objects(read):
    book = read("Type,Symbol,Qty\n" + "stock,ELM,2\n" * 100)
    assert math.isclose(compiled(book).value_today, 100 * 2 * 50)
    assert qt.estimate(book, evaluations=1000).assumptions["Positions"] == "100 stock"
    assert "positions" not in vars(checked(book).definition.positions)


@pytest.mark.parametrize(
    "column",
    [
        "Description,Cash America,Vanguard Total",
        "Asset Class,Bond,Cash Equivalent",
        "Multiple,15.2,9.1",
        "Exp,0.05%,0.2%",
        "Exercised,no,no",
        "Cap,L,S",
        "Market Value,1.200,n.m.",
    ],
)
def test_a_column_that_changes_nothing_does_no_harm(read, column):
    title, first, second = column.split(",")
    book = read(f"Symbol,Qty,{title}\nELM,5,{first}\nFIR,5,{second}\n")
    assert held(book) == [("Stock", name, 5, None, None) for name in ASSETS]
