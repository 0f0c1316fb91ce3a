"""Typed access to an astropy header, with errors that name the file and the keyword."""

from __future__ import annotations

import contextlib
import functools
import math
import re
from typing import Any

from .libraries import astropy, silence_astropy


class Keywords:
    """A source of values by keyword, such as a header or a row of a table."""

    where: str
    """The file and the HDU, for messages."""

    def value(self, keyword: str, default: Any = None) -> Any:
        """The keyword's value, or `default` if it is absent or blank."""
        raise NotImplementedError

    def text(self, keyword: str) -> str:
        """The value as stripped, upper-case text. It is empty if the keyword is absent."""
        return str(self.value(keyword, "")).strip().upper()

    def real(self, keyword: str, default: float | None = None) -> float:
        """The value as a finite number. Without a `default`, an absent keyword is an error."""
        value = self.value(keyword, default)
        with contextlib.suppress(TypeError, ValueError):
            # Some programs write their numbers in quotes.
            plain = value.upper().replace("D", "E") if isinstance(value, str) else value
            if not isinstance(value, bool) and math.isfinite(number := float(plain)):
                return number
        found = "is missing" if value is None else f"is {value!r}, not a number"
        raise ValueError(f"{self.where} has a damaged header: {keyword} {found}")

    def count(self, keyword: str, default: int | None = None) -> int:
        """The value as an integer that is not negative."""
        value = self.real(keyword, default)
        if value < 0 or not value.is_integer():
            raise ValueError(f"{self.where} has a damaged header: {keyword} is {value:g}")
        return int(value)


class Header(Keywords):
    """A list of astropy cards. If a keyword is repeated, its first card counts.

    A damaged card is an error only when its value is asked for. Each `pattern` is a regular
    expression that must match a whole keyword.
    """

    def __init__(self, where: str, cards: list[Any]) -> None:
        self.where, self.cards = where, cards

    @functools.cached_property
    def _first_cards(self) -> dict[str, Any]:
        first: dict[str, Any] = {}
        with silence_astropy():
            for card in self.cards:
                first.setdefault(card.keyword.upper(), card)
        return first

    def keywords(self, pattern: str) -> list[str]:
        """The keywords that match `pattern` and have a value, in the header's order."""
        matches = filter(re.compile(pattern).fullmatch, self._first_cards)
        return [name for name in matches if self.value(name) is not None]

    def card(self, keyword: str) -> Any:
        """The keyword's astropy card, or None."""
        return self._first_cards.get(keyword)

    def value(self, keyword: str, default: Any = None) -> Any:
        if (card := self.card(keyword)) is None:
            return default
        fits = astropy("io.fits")
        with contextlib.suppress(fits.VerifyError):
            # If no blank follows the "=", astropy returns the rest of the card unparsed.
            if not str(card.value).startswith("="):
                return default if isinstance(card.value, fits.Undefined) else card.value
        raise ValueError(f"{self.where} has a damaged header: astropy cannot parse {keyword}")

    def without(self, pattern: str) -> Header:
        """A copy without the cards whose keywords match `pattern`."""
        unwanted = re.compile(pattern).fullmatch
        return Header(self.where, [c for c in self.cards if not unwanted(c.keyword.upper())])

    def filled_from(self, other: Header) -> Header:
        """A copy that also has the cards of `other` whose keywords this header lacks."""
        lacking = [card for card in other.cards if self.card(card.keyword.upper()) is None]
        return Header(self.where, self.cards + lacking)
