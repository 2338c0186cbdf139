"""A checkpoint with a true digest and a false content is refused, as fuzzing has found them."""

import hashlib
import re
from pathlib import Path

import pytest

import quantail as qt

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (rb'\{"format"', b"{format"),
        (rb'"format"', b'"\xee"'),
        (rb'"format"', b'"other"'),
        (rb'"seed": \d+', b'"seed": "7"'),
        (rb'"seed"', b'"other"'),
        (rb'"run": \{.*?\}', b'"run": 1.5'),
        (rb'"loss": \{.*?\}', b'"loss": ""'),
        (rb'"definition"', b'"other"'),
        (rb'"values": \[\]', b'"values": [{}]'),
        (rb'"values": \[\]', b'"values": [], "fits": ["-1"]'),
        (rb'"values": \[\]', b'"values": [], "fits": [1.0, 2.0]'),
        (rb'"state"', b'"other"'),
        (rb'"block_summaries": \[\]', b'"block_summaries": ["a"]'),
        (rb'"<f8 4 0"', b'"nan 4 0"'),
        (rb'"<f8 4 0"', b'"<f8"'),
        (rb'"<f8 4 0"', b'"<f8 4000000 0"'),
        (rb'"<f8 4 0"', b'"<f8 18446744073709551616 0"'),
        (rb'"<f8 4 0"', b"{}"),
    ],
)
def test_a_forged_header_is_refused(pattern, replacement, tmp_path):
    with pytest.raises(qt.InputError, match=r"this checkpoint is (damaged|from another book)"):
        resume_forged(pattern, replacement, tmp_path)


@pytest.mark.parametrize("name", [b"direction", b"values", b"points_drawn", b"counts"])
def test_an_array_that_is_too_short_is_refused_before_the_core_reads_it(name, tmp_path):
    with pytest.raises(qt.InputError, match="a saved state does not fit this run"):
        resume_forged(rb'("%b": "<[fu]8) [1-9]\d*' % name, rb"\1 0", tmp_path)


def resume_forged(pattern, replacement, tmp_path):
    body = (DATA / "format-2" / "checkpoint").read_bytes()[:-32]
    forged, count = re.subn(pattern, replacement, body, count=1)
    assert count == 1
    (path := tmp_path / "checkpoint").write_bytes(forged + hashlib.sha256(forged).digest())
    book = qt.load(DATA / "format-2" / "book.toml")
    qt.estimate(book, evaluations=2**20, checkpoint=path)
