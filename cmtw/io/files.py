"""Bytes in and bytes out: the one place that opens, decodes and replaces files."""

import codecs
import gzip
import io
import os
import re
import stat
import sys
import zlib
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast

from cmtw.io import limits
from cmtw.model import InputError, values
from cmtw.model.errors import at as at

FilePath = str | os.PathLike[str]

_CHUNK = 1 << 22
_WESTERN = ("cp1252", "mac_roman", "cp850")
_USUAL_LETTER = re.compile(
    r"[äöüßéèêàâçñåøæáíóúãõôîïë€°µ–]|(?<![a-zA-Z])[ÄÖÜÉÈÀÇÅØÆÁÍÓÚÑ]|(?<=\b\w)’|’(?=s\b)"
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def name_of(source: Any) -> str:
    """How a message names a source; empty for data that came from no file."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fsdecode(source)
    name = getattr(source, "name", "") if hasattr(source, "read") else ""
    return name if isinstance(name, str) else ""


def path_name(path: Any, place: str = "path") -> str:
    """The text of a path. Anything else is refused."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{place} must be a file name, not {values.shown(path)}")
    return os.fsdecode(path)


def load(source: Any) -> bytes:
    """The content of a path, of "-" (standard input), of an open file, or of bytes."""
    try:
        if isinstance(source, bytes | bytearray):
            _check_size(len(source))
            return bytes(source)
        if hasattr(source, "read"):
            return _drain(source)
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"expected a path or an open file, not {values.shown(source)}")
        if source == "-":
            return _drain(sys.stdin.buffer)
        with Path(source).open("rb") as file:
            _check_size(os.fstat(file.fileno()).st_size)
            return _drain(file)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {_cause(error)}") from None


def unzipped(content: bytes) -> bytes:
    """What a gzip file holds, or else the content itself."""
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        with gzip.open(io.BytesIO(content)) as file:
            return _drain(cast(IO[bytes], file))
    except (OSError, EOFError, zlib.error):
        raise InputError("is a gzip file that is damaged or cut short") from None


def _drain(file: IO[Any]) -> bytes:
    chunks, size = [], 0
    while chunk := file.read(_CHUNK):
        chunks.append(chunk.encode() if isinstance(chunk, str) else chunk)
        size += len(chunk)
        _check_size(size)
    return b"".join(chunks)


def _check_size(size: int) -> None:
    limits.at_most(limits.FILE_BYTES, size, "bytes")


def _cause(error: Exception) -> str:
    cause = getattr(error, "strerror", None) or str(error)
    return cause[:1].lower() + cause[1:]


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, with plain line ends, and the code page if it had to be guessed."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(content)
    guessed = None
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"encoding {encoding!r} is unknown") from None
    except UnicodeError as error:
        if known:
            place = f" at byte {error.start}" if isinstance(error, UnicodeDecodeError) else ""
            raise InputError(f"is cut off or is not {known} text{place}") from None
        text, guessed = _guess(content)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line} holds a NUL byte: this is not text, nor a workbook (.xlsx)")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.startswith("```"):  # Copied from Markdown with its fence.
        text = re.sub(r"^```\w*$", "", text, flags=re.MULTILINE)
    return text, guessed


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) < len(head) / 4 or min(even, odd) > len(head) / 20:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _guess(content: bytes) -> tuple[str, str]:
    """Text that is not all UTF-8, and the code page in which the rest was read."""
    text = content.decode(errors="surrogateescape")
    foreign = re.findall(r"[^\x00-\x7f]", text[:_CHUNK])
    if 2 * sum("\udc80" <= letter <= "\udcff" for letter in foreign) <= len(foreign):
        strays = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
        return text.translate(strays), "cp1252"
    page = _code_page(content)
    return content.decode(page, errors="replace"), page


def _code_page(content: bytes) -> str:
    """A western code page, unless the text reads clearly better in another."""
    from charset_normalizer import from_bytes

    lines = content[:_CHUNK].splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii())[:50_000]
    others = ["cp1250", "cp1251", "cp932", "gb18030", "cp949"]
    matches = from_bytes(sample, cp_isolation=[*_WESTERN, *others])
    best = matches.best()
    if best is not None and not any(
        set(_WESTERN) & set(match.could_be_from_charset) and match.chaos <= best.chaos + 0.02
        for match in matches
    ):
        return best.encoding

    # A few names are too little text for the detector to tell the western pages apart.
    def usual_letters(page: str) -> int:
        return len(_USUAL_LETTER.findall(sample.decode(page, errors="replace")))

    return max(_WESTERN, key=usual_letters)


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Replace the file in one step, so that it is whole or untouched. Text is written as UTF-8."""
    name = path_name(path)
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(data)  # A pipe or a device must not be replaced.
        else:
            _replace(Path(os.path.realpath(path)), data)
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot be written: {_cause(error)}") from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            with suppress(OSError):
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
