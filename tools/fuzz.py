"""Fuzz the parsers that quantail has written, with atheris. Only an InputError may escape.

    pip install atheris
    python tools/fuzz.py tables                  # five minutes
    python tools/fuzz.py dates --seconds 30
    python tools/fuzz.py tables --replay FILE    # the traceback of one finding

The seeds are the examples and the fixtures of the tests. A run goes on after a finding, and saves
the first input for each place that raised. It exits with status 1 if it found any.
"""

import argparse
import base64
import datetime
import gzip
import hashlib
import json
import math
import os
import random
import re
import shutil
import struct
import subprocess
import sys
import tempfile
import traceback
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path

import atheris

ROOT = Path(__file__).parents[1]
DATA, EXAMPLES = ROOT / "tests" / "data", ROOT / "python" / "quantail" / "examples"
_BUDGET = 24_000  # evaluations, of which a seed's checkpoint has used two thirds
_ODD_VALUES = (None, True, -1, 0, 2**64, 1e308, "", "nan", "inf", "-1", "0", "1e300", "1 1", [], {})
_ODD_NUMBERS = [struct.pack("<d", x) for x in (0, -1, 1e-320, 1e308, math.inf, math.nan)]
_ODD_NUMBERS += [struct.pack("<Q", n) for n in (1, 2, 33, 2**31, 2**40, 2**64 - 1)]
_SEED_BYTES = 600
_ASSET = {"model": "gbm", "spot": 100, "vol": 0.2}
_ROLES = [
    {"positions": "table"},
    {"assets": "table"},
    {"assets": {"A": {"history": "table"}}},
    {"assets": {"A": _ASSET | {"surface": "table"}}},
    {"assets": {"A": _ASSET | {"curve": "table"}}},
    {"assets": {"A": _ASSET, "B": _ASSET}, "correlation": "table"},
]
_SYMBOLS = """AAPL  260619C00150000|-AAPL260619P150|AAPL_061926C150|AAPL 06/19/2026 150.00 C|\
AAPL US 06/19/26 C150 Equity|AAPL/19M26C150:US|AAPL 100 (Weeklys) 19 JUN 26 150 CALL|\
AAPL 19JUN26 150 P|AAPL Jun 19 '26 $150 Call|AAPL C150 19JUN26|BTC-26JUN26-60000-C|\
XRP_USDC-26JUN26-0D5-P|BTC-PERPETUAL|AAPL JUN2026 150 C [AAPL  260619C00150000 100]|ESM6"""
_DATES = """2027-03-19|19/03/2027|3/19/27|19.03.2027|19-Mar-2027|March 19th, 2027|20270319|46100|\
46100.75|2027-03|2027M03|1805414400|1805414400000|Fri Mar 19 2027 4:15 PM EDT|10bd|0.25|\
2027-03-19T23:00:00Z|2027-03-19 00:00:00+01:00|19.03.2027 00:00 - 19.03.2027 01:00|\
0001-01-01T00:30:00+09:00|9999-12-31T23:30:00Z|20\u0662\u0666-03"""
_SURFACES = """Moneyness,80,100,120;30d,0.31,0.19,0.15;90d,0.3,0.2,0.16|\
Days/Delta,10P,25P,ATM,25C;30,31,25,19,16;90,30,24,19,17|\
Log moneyness,1m,1y;-0.1,0.3,0.28;0,0.2,0.21|\
Expiry,Bid,Ask,IV,Strike,Bid,Ask,IV;2026-06-19,11,12,0.3,90,1,2,0.25;\
2026-06-19,4,5,0.2,100,4,5,0.2;2026-06-19,1,2,0.18,110,0,12,0|\
contractSymbol,strike,bid,ask,impliedVolatility;A260619P00090000,90,1,2,0.25;\
A260619C00100000,100,4,5,0.2;A260619P00100000,100,4,5,0.2;A260619C00110000,110,1,2,0.18"""


def _table_seeds() -> Iterator[bytes]:
    """Yield the start of each sample, after a byte that chooses a role in which it can be read."""
    samples = _SURFACES.replace(";", "\n").encode().split(b"|")
    for file in [*DATA.rglob("*.csv"), *EXAMPLES.rglob("*.csv")]:
        samples.append(file.read_bytes()[:_SEED_BYTES].rpartition(b"\n")[0])
    samples.append(gzip.compress(samples[-1]))
    with tempfile.TemporaryDirectory() as folder:
        for sample, role in product(samples, range(len(_ROLES) + 1)):
            try:
                _read_table(bytes([role]) + sample, Path(folder))
            except Exception as error:  # the run itself reports any that is no InputError
                if "no table was found" in str(error):
                    continue
            yield bytes([role]) + sample


def _read_table(content: bytes, folder: Path) -> None:
    """Read the bytes after the first as a table. The first chooses its role."""
    import quantail as qt

    (folder / "table").write_bytes(content[1:])
    if (role := int.from_bytes(content[:1]) % (len(_ROLES) + 1)) == len(_ROLES):
        qt.LoanBook(folder=folder, loans="table", lgd=0.5)
    else:
        book = {"horizon": "1bd", "as_of": "2026-03-31", "assets": {"A": _ASSET}, "positions": []}
        qt.Book(folder=folder, **book | _ROLES[role])


def _read_symbols(content: bytes, folder: Path) -> None:
    from quantail._io.columns import Cells
    from quantail._portfolio.exports.symbols import contracts

    # The reader of text takes zero bytes out of every cell.
    contracts(Cells.of(content.decode(errors="replace").replace("\0", "").split("|")))


def _read_dates(content: bytes, folder: Path) -> None:
    """Read the texts as single values, and then as the dates of a history."""
    from quantail import InputError
    from quantail._base import values
    from quantail._io.reader import Reader
    from quantail._io.series import Prices

    texts = content.decode(errors="replace").split("|")
    for text in texts:
        with suppress(InputError):
            when = values.checked("time", text, values.time)
            values.checked("time", when, lambda t: values.years(t, datetime.date(2026, 3, 31)))
    table = "".join(f"{text}\t{row}.5\n" for row, text in enumerate(texts))
    contents = {Path("table"): f"Date\tA\n{table}".encode()}
    for zone in (None, "Asia/Tokyo"):
        with suppress(InputError):
            Prices("table", "history", Reader(timezone=zone, contents=contents)).series("A")


@cache
def _stored_book(name: str) -> object:
    import quantail as qt

    return qt.load(DATA / name / "book.toml")


def _checkpoint_seeds() -> Iterator[bytes]:
    """Yield checkpoints of both formats, without their digests, for runs that must go on."""
    import quantail as qt

    with tempfile.TemporaryDirectory() as folder:
        fresh = Path(folder, "checkpoint")
        qt.estimate(_stored_book("format-2"), evaluations=_BUDGET * 2 // 3, checkpoint=fresh)
        for file in [*DATA.glob("format-1/checkpoint*"), fresh]:
            body = file.read_bytes()[: -hashlib.sha256().digest_size]
            yield re.sub(rb'"evaluations": \d+', b'"evaluations": %d' % _BUDGET, body, count=1)


def _resume(content: bytes, folder: Path) -> None:
    """Give the bytes a true digest, so that they reach the parser and the core."""
    import quantail as qt

    name = "format-1" if b'"format": 1' in content[:100] else "format-2"
    (folder / "checkpoint").write_bytes(content + hashlib.sha256(content).digest())
    qt.estimate(
        _stored_book(name), evaluations=_BUDGET, threads=1, checkpoint=folder / "checkpoint"
    )


def _proposal_seeds() -> Iterator[bytes]:
    """Yield the JSON of proposals, as it is before compression."""
    import quantail as qt

    for name in ("long-call", "short-straddle", "short-strangles", "hedged-options"):
        result = qt.estimate(qt.load(EXAMPLES / f"{name}.toml"), evaluations=50_000, seed=1)
        yield zlib.decompress(base64.b64decode(result.proposal))


def _warm_start(content: bytes, folder: Path) -> None:
    """Start the core from the proposal, on a loss with the coordinates that it names."""
    import quantail as qt

    book, result = _small_run()
    with suppress(ValueError, TypeError, LookupError, RecursionError):
        saved, names = json.loads(content), _coordinates(result.proposal)
        saved["coordinates"][: len(names)] = names[: len(saved["coordinates"])]
        content = json.dumps(saved).encode()
    earlier = replace(result, proposal=base64.b64encode(zlib.compress(content)).decode())
    qt.estimate(book, evaluations=4096, threads=1, seed=1, warm_start=earlier)


def _coordinates(proposal: str) -> list[str]:
    return json.loads(zlib.decompress(base64.b64decode(proposal)))["coordinates"]


@cache
def _small_run() -> tuple:
    import quantail as qt

    book = qt.load(EXAMPLES / "short-straddle.toml")
    return book, qt.estimate(book, evaluations=20_000, seed=1)


def _mutated(content: bytes, most: int, seed: int) -> bytes:
    """Change one value of the JSON, or one number after it. Most other changes fail at once."""
    choose = random.Random(seed)
    start = content.find(b"{")
    text, newline, arrays = content[start:].partition(b"\n")
    if len(arrays) > 8 and choose.random() < 0.5:
        place = 8 * choose.randrange(len(arrays) // 8) + choose.choice((0, 0, 0, 1))
        number = choose.choice([*_ODD_NUMBERS, choose.randbytes(8)])
        arrays = arrays[:place] + number + arrays[place + 8 :]
        return (content[:start] + text + newline + arrays)[:most]
    with suppress(ValueError, RecursionError):
        if choose.random() < 0.9 and (slots := list(_slots(tree := json.loads(text)))):
            parent, key = choose.choice(slots)
            other, other_key = choose.choice(slots)
            words = str(parent[key]).split() or [""]
            words[choose.randrange(len(words))] = str(choose.choice((*_ODD_VALUES, 1, 2, 3, 8)))
            options = [choose.choice(_ODD_VALUES), " ".join(words), deepcopy(other[other_key])]
            parent[key] = choose.choice(options)
            if choose.random() < 0.1:
                del parent[key]
            return (content[:start] + json.dumps(tree).encode() + newline + arrays)[:most]
    return atheris.Mutate(content, most)


def _slots(tree: object) -> Iterator[tuple]:
    """Yield each list or dict in a tree of JSON, with each of its keys."""
    if isinstance(tree, dict | list):
        for key in tree if isinstance(tree, dict) else range(len(tree)):
            yield tree, key
            yield from _slots(tree[key])


def _texts(joined: str) -> Callable[[], list[bytes]]:
    return lambda: [joined.encode(), *(text.encode() for text in joined.split("|"))]


TARGETS = {
    "tables": (_table_seeds, _read_table),
    "symbols": (_texts(_SYMBOLS), _read_symbols),
    "dates": (_texts(_DATES), _read_dates),
    "checkpoints": (_checkpoint_seeds, _resume),
    "proposals": (_proposal_seeds, _warm_start),
}


def _fuzz(target: str, seconds: int, findings: Path, folder: Path) -> None:
    """Run libFuzzer, which ends the process."""
    with atheris.instrument_imports(include=["quantail"]):
        import quantail as qt

        _ = qt.Book, qt.LoanBook, qt.estimate, qt.load  # each is imported at its first use
        import quantail._methods.auto.run
        import quantail._methods.running.checkpoint

    seeds, read = TARGETS[target]
    (corpus := folder / "corpus").mkdir()
    for number, seed in enumerate(seeds()):
        (corpus / str(number)).write_bytes(seed)

    def test(content: bytes) -> None:
        try:
            read(content, folder)
        except qt.InputError:
            pass
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            last = [frame for frame in frames if "quantail" in frame.filename][-1]
            name = f"{target}-{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}"
            if not (findings / name).exists():
                (findings / name).write_bytes(content)
                print(f"FOUND {name}: {error!s:.200}", flush=True)

    options = {"max_total_time": seconds, "timeout": 30, "rss_limit_mb": 2048, "len_control": 0}
    options |= {"artifact_prefix": f"{findings}{os.sep}{target}-", "print_final_stats": 1}
    options |= {"max_len": 2 * _SEED_BYTES} if target in ("tables", "symbols", "dates") else {}
    flags = [f"-{key}={value}" for key, value in options.items()]
    mutator = {"custom_mutator": _mutated} if target in ("checkpoints", "proposals") else {}
    atheris.Setup([sys.argv[0], str(corpus), *flags], test, **mutator)
    atheris.Fuzz()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--seconds", type=int, default=300)
    parser.add_argument("--findings", type=Path, default=ROOT / "build" / "fuzz")
    parser.add_argument("--replay", type=Path, help="run this one input")
    parser.add_argument("--within", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    warnings.simplefilter("error", RuntimeWarning)  # as the tests have it
    if args.within:
        _fuzz(args.target, args.seconds, args.findings, args.within)
    folder = Path(tempfile.mkdtemp())
    try:
        if args.replay:
            TARGETS[args.target][1](args.replay.read_bytes(), folder)
            return 0
        args.findings.mkdir(parents=True, exist_ok=True)
        for old in args.findings.glob(f"{args.target}-*"):
            old.unlink()
        child = subprocess.run([sys.executable, *sys.argv, "--within", str(folder)], check=False)
    finally:
        shutil.rmtree(folder)
    found = sorted(args.findings.glob(f"{args.target}-*"))
    print(f"{len(found)} finding(s)", *found, sep="\n")
    return int(bool(found or child.returncode))


if __name__ == "__main__":
    sys.exit(main())
