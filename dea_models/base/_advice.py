"""Messages that name options, which Python, the command line and the page spell differently."""

import string
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self, TypeAlias

# Writes an option, from its name and the value that is advised, or None for any value.
Spelling: TypeAlias = Callable[[str, object], str]


def _as_keyword(name: str, value: object) -> str:
    """Spell an option as Python does."""
    if value is None:
        return f"{name}="
    return f"{name}={value!r}"


class _Option(NamedTuple):
    name: str
    value: object


class _OptionFormatter(string.Formatter):
    """Fills a template, in which each named field is an option."""

    def __init__(self, spelling: Spelling) -> None:
        self.spelling = spelling

    def get_value(self, key: int | str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> object:
        if isinstance(key, str):
            return _Option(key, kwargs.get(key))
        if isinstance(args[key], Advice):
            return respell(args[key], self.spelling)
        return args[key]

    def format_field(self, value: object, spec: str) -> str:
        if isinstance(value, _Option):
            return self.spelling(value.name, spec or value.value)
        return format(value, spec)


class Advice(str):
    """A message for Python's users, which remembers the options that it names.

    In the template, ``{}`` takes the next of the ``texts``, which may be users' own. ``{unit}``
    names an option, with any value in ``options``, and ``{rts:crs}`` one with a fixed value.
    ``plain`` replaces the template on the command line and the page, if Python's remedy is not
    available there.
    """

    _template: str
    _texts: tuple[object, ...]
    _options: dict[str, object]

    def __new__(cls, template: str, *texts: object, plain: str = "", **options: object) -> Self:
        message = _OptionFormatter(_as_keyword).vformat(template, texts, options)
        advice = super().__new__(cls, message)
        advice._template = plain or template
        advice._texts = texts
        advice._options = options
        return advice

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return str, (str(self),)  # Saved results hold an ordinary string.


def respell(message: object, spelling: Spelling) -> str:
    """Write a message, an error or a warning with its options in another spelling."""
    if isinstance(message, Exception) and len(message.args) == 1:
        message = message.args[0]
    if not isinstance(message, Advice) or spelling is _as_keyword:
        return str(message)
    return _OptionFormatter(spelling).vformat(message._template, message._texts, message._options)
