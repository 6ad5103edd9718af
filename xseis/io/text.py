"""Users' text, XML and JSON files, however they were saved."""

import codecs
import io
import json
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import charset_normalizer
from defusedxml import DefusedXmlException, ElementTree

from xseis.core.errors import InputError, located
from xseis.core.files import FilePath, read_bytes

MAXIMUM_XML_DEPTH = 100
MAXIMUM_XML_ELEMENTS = 2_000_000

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "mac_roman"]
# Western text has an accent here and there; other scripts read as cp1252 give runs of them.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")
_KANA = re.compile(rb"(?:\x82[\x9f-\xf1]|\x83[\x40-\x96]){2}")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")


def read_text(path: FilePath, *, encoding: str | None = None) -> str:
    """Read a text file, with ``\\n`` for every line end and no byte-order mark.

    Without `encoding`, it is found from the mark, or else is UTF-8, UTF-16 or a legacy code page.
    Digits are the same in every code page, so a wrong one can only garble a name.
    """
    content = read_bytes(path)
    with located(path):
        return decode(content, encoding)


def decode(content: bytes, encoding: str | None = None) -> str:
    """Decode a file's bytes as `read_text` does."""
    chosen = encoding or _marked_encoding(content) or _unmarked_encoding(content)
    try:
        text = content.decode(chosen, "strict")
    except LookupError:
        raise InputError(f'{chosen!r} is not an encoding; try encoding="cp1252"') from None
    except UnicodeError as error:
        raise InputError(
            f"is not valid {chosen} text at byte {getattr(error, 'start', 0)}; save it as UTF-8"
        ) from None
    # DOS ended files with Ctrl-Z, and some programs pad them with NUL.
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if _CONTROL.search(text):
        raise InputError("is not a text file; check that it is the file you meant")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_xml(path: FilePath) -> Element:
    """Parse an XML file and return its root. Entity declarations are refused, never expanded."""
    content = read_bytes(path)
    declared = None if _marked_encoding(content) else _DECLARATION.match(content)
    encoding = declared[1].decode() if declared and b"utf" not in declared[1].lower() else None
    with located(path):
        text = decode(content, encoding).lstrip()
        if text.count("<") - text.count("</") > MAXIMUM_XML_ELEMENTS:
            raise InputError(f"has over {MAXIMUM_XML_ELEMENTS:,} XML elements, the limit; split it")
        try:
            return _parse_xml(text)
        except DefusedXmlException:
            raise InputError(
                "declares XML entities, which are refused because they can expand without limit "
                "or read other files; write their values in place and remove the DOCTYPE"
            ) from None
        except ParseError as error:
            raise InputError(f"is not well-formed XML ({error}); correct it there") from None


def parse_json(text: str) -> Any:
    """Parse JSON text, refusing it with the place of the mistake."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON ({error}); download or save it again") from None


def _parse_xml(text: str) -> Element:
    depth = 0
    events = ElementTree.iterparse(io.StringIO(text), ("start", "end"))
    for event, _ in events:
        depth += 1 if event == "start" else -1
        if depth > MAXIMUM_XML_DEPTH:
            raise InputError(
                f"nests XML elements over {MAXIMUM_XML_DEPTH} deep, the limit; "
                "check that it is the file you meant"
            )
    return events.root


def _marked_encoding(content: bytes) -> str | None:
    return next((name for mark, name in _MARKS if content.startswith(mark)), None)


def _unmarked_encoding(content: bytes) -> str:
    start = content[:4096].rstrip(b"\x00")
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > min(even, odd) * 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        # The second byte of a Japanese character may be a backslash, which TOML would trip on.
        if _KANA.search(content) and "\ufffd" not in content.decode("cp932", "replace"):
            return "cp932"
        if not _NOT_WESTERN.search(content):
            return "cp1252"
        best = charset_normalizer.from_bytes(content, cp_isolation=_CODE_PAGES).best()
        return best.encoding if best else "latin-1"
    return "utf-8"
