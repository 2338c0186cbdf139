"""Compressed files, known by their first bytes and not by their names."""

import bz2
import copy
import importlib
import io
import lzma
import zipfile
import zlib
from pathlib import PurePosixPath

from quantail._base import limits
from quantail._base.errors import InputError, listed, shown, suggestion
from quantail._base.names import Names

ZIP = b"PK\x03\x04"
_STREAMS = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\x00": "lzma"} | {
    b"BZh%d1AY&SY" % level: "bz2" for level in range(1, 10)
}
# An xz file states the size of its dictionary, and a false one ends in a MemoryError.
_DAMAGE = (
    *(OSError, EOFError, RuntimeError, ValueError, OverflowError, MemoryError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile),
)
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}


def unpacked(data: bytes, member: str | None) -> tuple[bytes, str | None]:
    """The content, and `member` again if it did not name a file in an archive."""
    try:
        if module := next((name for mark, name in _STREAMS.items() if data.startswith(mark)), None):
            with importlib.import_module(module).open(io.BytesIO(data)) as stream:
                content = stream.read(limits.FILE_BYTES + 1)
            _require_within_limit(len(content))
            return content, member
        if data.startswith(ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
                    chosen = archive.getinfo(_chosen(archive.namelist(), member))
                    _require_within_limit(chosen.file_size)
                    return member_content(archive, chosen), None
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"this archive or workbook cannot be unpacked ({error}). Save it again, with no "
            "password."
        ) from None
    return data, member


def member_content(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Return a member's bytes, without ever unpacking more than the size that it states.

    The module zipfile does not bound the output of bzip2 or LZMA, so it reads only the raw bytes.
    """
    raw = copy.copy(member)
    raw.compress_type, raw.file_size = zipfile.ZIP_STORED, member.compress_size
    del raw.CRC  # which is that of the content
    content, most = archive.read(raw), member.file_size + 1
    if member.compress_type == zipfile.ZIP_DEFLATED:
        content = zlib.decompressobj(-zlib.MAX_WBITS).decompress(content, most)
    elif member.compress_type == zipfile.ZIP_BZIP2:
        content = bz2.BZ2Decompressor().decompress(content, most)
    elif member.compress_type == zipfile.ZIP_LZMA:
        # A zip has a version and a length before the five bytes of properties. The format .lzma
        # has the content's size after them, and this one stands for an unknown size.
        stream = content[4:9] + b"\xff" * 8 + content[9:]
        content = lzma.LZMADecompressor(lzma.FORMAT_ALONE).decompress(stream, member.file_size)
    elif member.compress_type != zipfile.ZIP_STORED:
        raise zipfile.BadZipFile("its compression is not supported")
    if len(content) != member.file_size or zlib.crc32(content) != member.CRC:
        raise zipfile.BadZipFile(f"{shown(member.filename)} lacks its stated size or checksum")
    return content


def _require_within_limit(size: int) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(
            f"unpacked, the file is past the limit of {limits.FILE_BYTES >> 20} MB. Trim it."
        )


def _chosen(names: list[str], member: str | None) -> str:
    files = [
        name
        for name in names
        if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")
    ]
    if member:
        by_base = {PurePosixPath(name).name: name for name in files} | dict(
            zip(files, files, strict=True)
        )
        if (found := Names(by_base).find(member)) is None:
            raise InputError(f"it holds no file {shown(member)}. {suggestion(member, files)}")
        return by_base[found]
    if len(files) != 1:
        raise InputError(
            f"this archive holds {listed(list(map(shown, files))) or 'no file'}. Name one after "
            'the path, like "prices.zip#oil.csv".'
        )
    return files[0]
