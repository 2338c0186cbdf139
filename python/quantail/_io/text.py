"""The one place where a file is read, and where its bytes become text."""

import codecs
import re
from pathlib import Path

from quantail._base import limits
from quantail._base.errors import InputError, nearest, shown
from quantail._base.findings import Finding

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_SAMPLE = 1 << 16


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)  # a pipe or a device has no size to ask for
    except FileNotFoundError:
        raise InputError(f"there is no such file. {_nearest_file(path)}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot be read ({reason}). Give the path of a readable file.") from None
    if len(data) > limit:
        raise InputError(f"the file is past the limit of {limit >> 20} MB. Split it, or trim it.")
    return data


def decode(data: bytes, encoding: str | None, notes: list[Finding]) -> str:
    """The text, with every line end as a newline. `encoding` serves text that is not Unicode."""
    unicode = next(
        (name for mark, name in _MARKS if data.startswith(mark)), _bare_unicode(data, encoding)
    )
    name = unicode or encoding or _guess_code_page(data, notes)
    try:
        text = data.decode(name)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} is not {name} text. Set encoding to the file's own, like "
            '"cp932" for Shift-JIS, or save the file as UTF-8.'
        ) from None
    if "\0" in text:
        raise InputError("this is not text: it holds zero bytes. Save the file as UTF-8.")
    text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    return text.rstrip("\x1a")


def encoding_name(value: object) -> str:
    try:
        b"a".decode(str(value), "ignore")
    except (LookupError, ValueError):
        raise ValueError('is not an encoding. Write one like "cp1252".') from None
    return str(value)


def _bare_unicode(data: bytes, stated: str | None) -> str | None:
    start = data[:_SAMPLE]
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return name
    try:
        data.decode()
    except UnicodeDecodeError:
        # A code page is rarely valid UTF-8 by chance, so this may be UTF-8 with a damaged byte.
        read = data.decode(errors="replace")
        damaged = read.count("\ufffd")
        return (
            "utf-8" if len(re.findall(r"[^\0-\x7f]", read)) >= 3 * damaged and not stated else None
        )
    return "utf-8"


def _guess_code_page(data: bytes, notes: list[Finding]) -> str:
    """Digits are the same in every code page, so a wrong guess can only garble a name."""
    words = re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", data)[:1000]
    guess = "cp1252"
    if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):  # unused in cp1252
        guess = "cp1250"
    is_latin = not any(re.search(rb"[\x80-\xff]{4}", word) for word in words)
    if not is_latin or not _decodes(data, guess):
        from charset_normalizer import from_bytes

        # A character's second byte may be punctuation, so whole lines are judged.
        lines = re.findall(rb"(?m)^.*[\x80-\xff].*$", data)[:1000]
        fitting = [page for page in _CODE_PAGES if _decodes(data, page)] or [guess]
        best = from_bytes(b"\n".join(lines), cp_isolation=fitting).best()
        guess = best.encoding if best else guess
    notes.append(
        Finding(
            "guessed-encoding",
            f"the file is not UTF-8, and was read as {guess}, which gives "
            f"{shown(words[0].decode(guess, 'replace'))}. If that is wrong, set encoding, or save "
            "it as UTF-8.",
        )
    )
    return guess


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _nearest_file(path: Path) -> str:
    try:
        meant = nearest(path.name, [entry.name for entry in path.parent.iterdir()])
    except OSError:
        meant = None
    return f"Did you mean {meant!r}?" if meant else "Check the path."
