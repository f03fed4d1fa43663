"""From the bytes of a text file to its text."""

import re
from itertools import islice

import cchardet

from ..base._advice import Advice
from ..base._checks import listing

_CONTROL_CHARACTER = re.compile("[\x00-\x08]")
_ACCENTED_WORD = re.compile(r"[A-Za-z]{0,12}[^\x00-\x7f]\w{0,12}")


def decode(content: bytes, given: str | None) -> tuple[str, list[str]]:
    """Return the text, in the encoding that is given or detected, and a warning about a guess."""
    encoding = given or cchardet.detect(content)["encoding"] or "utf-8"
    try:
        text = content.decode(encoding)
    except LookupError:
        message = (
            "The encoding {!r} is not known. Set {encoding}, to a name such as utf-8 or cp1252."
        )
        raise ValueError(Advice(message, encoding)) from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        message = (
            "Row {} is not {} text. Save the table as CSV in UTF-8, or name its encoding: "
            "{encoding:cp1252} is that of Excel in Western Europe and the Americas."
        )
        raise ValueError(Advice(message, line, encoding)) from None
    text = text.lstrip("\ufeff")  # A byte-order mark.
    text = text.rstrip("\x1a\x00")  # DOS's mark for the end of a file, and padding.
    if _CONTROL_CHARACTER.search(text[:10_000]):
        message = (
            "This is not a CSV file, or a table in another known format. Save it as CSV, or if it "
            "is text, set {encoding}."
        )
        raise ValueError(Advice(message))

    if given or encoding.lower().startswith("utf") or text.isascii():
        return text, []
    examples = dict.fromkeys(match[0] for match in islice(_ACCENTED_WORD.finditer(text), 100))
    message = (
        "The file is not in UTF-8, and was read as {}, which gives {}. If that is misspelt, set "
        "{encoding}: cp1252 is that of Excel in Western Europe and the Americas."
    )
    return text, [Advice(message, encoding, listing(examples, 3))]
