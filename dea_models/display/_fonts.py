"""Fonts for letters that matplotlib's default lacks, without a change to its settings.

Given a list of families, matplotlib draws each letter in the first that has it. It does not say
which installed families to list, and it logs a complaint about each one that is not installed.
"""

import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from typing import ParamSpec

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from ..base._checks import listing
from ..base._warnings import warn
from ..base.exceptions import FontWarning

Arguments = ParamSpec("Arguments")


def _missing_from(path: str, letters: set[str]) -> set[str]:
    """Return the letters that the font in this file lacks."""
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):  # It has been removed, or is damaged.
        return letters
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def _installed_fonts() -> Iterator[font_manager.FontEntry]:
    """Yield the fonts that matplotlib lists, sans-serif first, and then any installed since.

    matplotlib lists the fonts once, so it would not see one that was installed on our advice.
    """
    manager = font_manager.fontManager
    listed = list(manager.ttflist)
    yield from sorted(listed, key=lambda font: ("Sans" not in font.name, font.name))
    unlisted = set(font_manager.findSystemFonts()) - {font.fname for font in listed}
    for path in sorted(unlisted):
        with suppress(OSError, RuntimeError, ValueError):  # Such as a font of bitmaps.
            manager.addfont(path)
    yield from manager.ttflist[len(listed) :]


def _fallback_families(letters: set[str]) -> tuple[list[str], set[str]]:
    """Return families that have the letters, and the letters that no family has."""
    families = []
    for font in _installed_fonts():
        if font.name.startswith("Last Resort"):  # It has a box for every letter.
            continue
        missing = _missing_from(font.fname, letters)
        if missing != letters:
            families.append(font.name)
            letters = missing
        if not letters:
            break
    return families, letters


def _list_as_regular(family: str) -> None:
    """Keep matplotlib from logging, for each size of text, that a family has no regular weight."""
    listed = font_manager.fontManager.ttflist
    faces = [font for font in listed if font.name == family]
    if not any(font.weight in (400, "normal", "regular") for font in faces):
        listed.append(replace(faces[0], weight=400))


def _warn_of_missing(letters: set[str]) -> None:
    scripts = {unicodedata.name(letter, "unnamed").split()[0] for letter in letters}
    if "FULLWIDTH" in scripts:  # The punctuation of Chinese and Japanese.
        scripts = (scripts - {"FULLWIDTH"}) or {"CJK"}
    warn(
        f"No installed font has the {listing(sorted(scripts))} letters of some labels, so plots "
        "show boxes in their place. Install a Noto font for that script, such as Noto Sans CJK for "
        "Chinese, Japanese and Korean (fonts-noto-cjk on Debian and Ubuntu).",
        FontWarning,
    )


def _add_fallback_fonts(figure: Figure) -> None:
    """Extend the texts' lists of families to cover their letters, or warn that no font does."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    if not texts:
        return
    letters = {letter for text in texts for letter in text.get_text() if letter.isprintable()}
    default_font = font_manager.findfont(font_manager.FontProperties())
    letters = _missing_from(default_font, letters)
    if not letters:
        return
    families, missing = _fallback_families(letters)
    for family in families:
        _list_as_regular(family)
    for text in texts:
        own = text.get_fontfamily()
        text.set_fontfamily([*own, *(family for family in families if family not in own)])
    if missing:
        _warn_of_missing(missing)


def with_fonts(plot: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Decorate a plot that shows users' text, so that its figure gets the fonts for that text."""

    @wraps(plot)
    def plot_with_fonts(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        figure = plot(*args, **kwargs)
        _add_fallback_fonts(figure)
        return figure

    return plot_with_fonts
