"""From bytes to text, in whichever encoding the file was saved."""

import codecs
import re
from collections.abc import Mapping
from itertools import islice

from expert.errors import InputError

MARKS = (  # the longer marks first: UTF-32's begins like UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
WESTERN = "cp1252"
CODE_PAGES = [WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp932", "gbk", "cp949"]
SAMPLE_BYTES = 1 << 16
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][@-~\x80-\xff]{0,200}")  # a second byte can be from @ up


def decode_all(files: Mapping[str, bytes]) -> tuple[dict[str, str], list[str]]:
    """Decode files that were saved together, by label. A code page is a guess, so it comes with a note."""
    texts, legacy, notes = {}, {}, []
    for label, data in files.items():
        encoding = _marked_encoding(data)
        try:
            texts[label] = data.decode(encoding or "utf-8")
        except UnicodeDecodeError as error:
            if encoding or _is_mostly_utf8(data):
                line, name = data.count(b"\n", 0, error.start) + 1, (encoding or "utf-8").upper()
                raise InputError(f"{label}: line {line}: is not {name} like the rest; save it again as UTF-8") from None
            legacy[label] = data
    if legacy:
        words = [found[0] for data in legacy.values() for found in islice(_FOREIGN_WORD.finditer(data), 500)]
        page = _guess_code_page(list(dict.fromkeys(words)))
        for label, data in legacy.items():
            try:
                texts[label] = data.decode(page)
            except UnicodeDecodeError as error:
                line = data.count(b"\n", 0, error.start) + 1
                raise InputError(f"{label}: line {line}: the text encoding is not known; save it as UTF-8") from None
        example = words[0].decode(page, "replace")
        notes.append(
            f"{', '.join(legacy)}: not UTF-8, so read as code page {page}, giving {example!r}; "
            "if names look wrong, save as UTF-8."
        )
    if binary := [label for label, text in texts.items() if "\0" in text[:SAMPLE_BYTES]]:
        raise InputError(f"{label}: holds NUL bytes, so it is not a text file" for label in binary)
    return {label: text.lstrip("\ufeff").rstrip("\x1a") for label, text in texts.items()}, notes


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]  # without a mark, UTF-16 and UTF-32 show in where the zero bytes of ASCII characters fall
    zeros = tuple(head[n::4].count(0) > len(head) / 8 for n in range(4))
    patterns = {
        (0, 1, 0, 1): "utf-16-le",
        (1, 0, 1, 0): "utf-16-be",
        (0, 1, 1, 1): "utf-32-le",
        (1, 1, 1, 0): "utf-32-be",
    }
    return patterns.get(zeros)  # type: ignore[arg-type]


def _is_mostly_utf8(data: bytes) -> bool:
    """Text in a code page is hardly ever valid UTF-8 by chance."""
    text = data.decode(errors="replace")
    bad = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - bad >= bad


def _guess_code_page(words: list[bytes]) -> str:
    """A few names are little to go on, so the commonest code page wins unless it reads them badly."""
    try:
        western = [word.decode(WESTERN) for word in words]
        if not any(
            re.search(
                r"[^\0-\x7f]{3}|[A-Za-z][\xa1-\xbf][A-Za-z]|[\u0192\u02c6\u02dc\u2020\u2021]", word.replace("\xa0", " ")
            )
            for word in western
        ):
            return WESTERN
    except UnicodeError:
        pass
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=CODE_PAGES).best()
    return best.encoding if best else WESTERN
