"""A file's bytes, and the encoding that makes them text."""

import codecs
import io
import re
from pathlib import Path

from marketdata.tables.options import ReadOptions
from products.core.errors import Problem, RefusedError

LARGEST_FILE_BYTES = 1024**3
UPLOAD_FOLDER_SUFFIX = ".swapbook-upload"  # of a folder that holds an uploaded file, which its sender never saw
_PIECE_BYTES = 1024**2
# UTF-32 comes first, since its mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {b"%PDF": "a PDF", b"\x1f\x8b": "compressed", b"PK\3\4": "a zip file", b"SQLite f": "a database"}
# In Windows-1252 text, accents and punctuation come singly or in pairs. Other code pages break that pattern.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{3}|[^\x00-\x7f\x80\x85\x91-\x94\x96\x97\x9c\xa0\xa3\xa5\xa7\xa9\xae\xb0\xc0-\xff]"
    rb"|[\x80\x85\x9c\xa3\xa5][a-z\xc0-\xff]"
)
# A declaration that can be read as ASCII is not in a wide encoding, whatever it says.
_XML_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["'](?!utf-?(?:16|32))([\w.-]+)""", re.I)
_ACCENTED_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,20}")


def shown(path: Path) -> str:
    """The name that the user gave, in a form that can be stored even if it is not valid Unicode."""
    name = path.name if path.parent.name.endswith(UPLOAD_FOLDER_SUFFIX) else str(path)
    return name.encode(errors="backslashreplace").decode()


def read_bytes(path: Path) -> bytes:
    """The whole of a file or a pipe, up to the limit."""
    too_large = RefusedError("is larger than the limit of 1 GB. Split it.").at(str(path))
    try:
        if path.stat().st_size > LARGEST_FILE_BYTES:
            raise too_large
        if path.is_file():
            return path.read_bytes()
        with path.open("rb") as pipe, io.BytesIO() as held:
            while piece := pipe.read(_PIECE_BYTES):
                held.write(piece)
                if held.tell() > LARGEST_FILE_BYTES:
                    raise too_large
            return held.getvalue()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise RefusedError(f"cannot be read ({cause}). Check the path.").at(str(path)) from None


def _fits(data: bytes, encoding: str) -> bool:
    """Whether all of the data is text in that encoding."""
    try:
        with io.TextIOWrapper(io.BytesIO(data), encoding, newline="") as stream:
            while piece := stream.read(_PIECE_BYTES):
                if "\0" in piece:
                    return False
    except UnicodeError:
        return False
    return True


def _xml_encoding(data: bytes) -> str | None:
    """The encoding that an XML declaration names, if the data is valid in it."""
    match = _XML_ENCODING.match(data[:200])
    try:
        return match[1].decode() if match and _fits(data, match[1].decode()) else None
    except (LookupError, ValueError):
        return None


def encoding_of(data: bytes, name: str, given: str | None, notices: list[str]) -> str:
    """An encoding in which all of `data` is text. A byte-order mark outranks the option."""
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise RefusedError(f"is {kind}, not text. Give the file that holds the data.").at(name)
    marked = next((encoding for mark, encoding in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    if declared := marked or given or _xml_encoding(data):
        try:
            if _fits(data, declared):
                return declared
        except (LookupError, ValueError):
            text = f"{declared[:60]!r} is not an encoding. Try cp1252 or shift_jis."
            raise RefusedError(text, field="encoding") from None
        raise RefusedError(f"is not valid {declared} text. It is damaged, cut short or in another encoding.").at(name)
    if b"\0" in data:
        # UTF-16 with no mark has a zero in every other byte of plain text.
        even_zeros = data[:400:2].count(0)
        odd_zeros = data[1:400:2].count(0)
        wide = "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
        if abs(odd_zeros - even_zeros) > len(data[:400]) / 4 and _fits(data, wide):
            return wide
        raise RefusedError("holds zero bytes, so it is damaged or is not text. Save it again.").at(name)
    return "utf-8" if _fits(data, "utf-8") else _code_page(data, name, notices)


def _code_page(data: bytes, name: str, notices: list[str]) -> str:
    """For text that is not UTF-8. Only Windows-1252 is guessed, and then with a warning."""
    start = next(re.finditer(rb"[\x80-\xff]", data)).start()
    word = next(_ACCENTED_WORD.finditer(data, max(start - 20, 0)))[0]
    line = data.count(b"\n", 0, start) + 1
    if re.search(rb"[\xc2\xc3][\x80-\xbf]", data):
        remedy = "Parts of it are, so it may join two files. Save it as UTF-8, or name its encoding with `encoding`."
    elif not _NOT_WESTERN.search(data):
        notices.append(
            f"{name} is not UTF-8, and was read as Windows-1252: line {line} has {word.decode('cp1252')!r}. "
            "If that is wrong, name its encoding with `encoding`."
        )
        return "cp1252"
    else:
        from charset_normalizer import from_bytes

        whole_lines = data[max(start - 1000, 0) : start + 50_000].rpartition(b"\n")[0]
        likely = from_bytes(whole_lines or data[:50_000]).best()
        remedy = f"Name its encoding with `encoding`; it may be {likely.encoding if likely else 'cp1252'}."
    raise RefusedError(Problem(f"is not UTF-8. {remedy}", place=f"{name}, line {line}"))


def read_text(path: Path, options: ReadOptions, notices: list[str] | None = None) -> str:
    """A file that is not a table, such as TOML, without any byte-order mark."""
    data = read_bytes(path)
    encoding = encoding_of(data, shown(path), options.encoding, [] if notices is None else notices)
    return data.decode(encoding).lstrip("\ufeff")
