"""The one place where the bytes of an input become text."""

import codecs
import stat
from pathlib import Path

from rfmodel.formats.common.limits import MAX_BYTES
from rfmodel.messages import InputError

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")
_DOS_END_OF_FILE = "\x1a"


def read_text(path: str | Path) -> str:
    """A file's text with Unix line ends, from UTF-8, UTF-16, UTF-32 or else Windows-1252."""
    content = read_bytes(Path(path))
    if content.startswith(_ARCHIVES):
        raise InputError(f"{path}: is an archive or a workbook, not text; unpack it or save it as text")
    text = _decode(path, content).replace("\ufeff", "")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: holds binary data, not text")
    head, mark, tail = text.rpartition(_DOS_END_OF_FILE)
    return head.rstrip(mark) if mark and not tail.strip() else text


def read_lenient_text(path: Path) -> str:
    """For a model library, whose comments may hold anything: what is not text becomes a space or a mark."""
    content = read_bytes(path)
    text = content.decode(_wide_encoding(content) or "utf-8", errors="replace")
    return text.replace("\ufeff", "").replace("\0", " ")


def read_bytes(path: Path) -> bytes:
    """An ordinary file's content, within the limit on its size."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: is a folder, not a file")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: is not an ordinary file")
        if status.st_size > MAX_BYTES:
            raise InputError(f"{path}: is larger than the limit of {MAX_BYTES // 2**20} MB")
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{str(path)!r} is not a possible file name") from None


def _decode(path: str | Path, content: bytes) -> str:
    encoding = _wide_encoding(content)
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}: is damaged {encoding.upper()} text: {error.reason}") from None
    # Numbers and keywords are ASCII in every code page, so a wrong one only spoils comments and names.
    # Byte by byte, since a UTF-8 file that was edited on Windows may hold both.
    return content.decode("utf-8", errors="surrogateescape").translate(_WINDOWS_1252)


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every second byte of its ASCII characters.
    even, odd = content[0:4096:2], content[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None
