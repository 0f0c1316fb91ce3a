"""The keywords of one HDU, as astropy parses them."""

from __future__ import annotations

import contextlib
import functools
import math
import re
from typing import Any

from .astropy_modules import astropy

BLOCK, CARD = 2880, 80
_PRINTABLE = bytes(byte if 32 <= byte < 127 else 32 for byte in range(256))
_WITH_VALUE = re.compile(r"\w[\w -]{7}=|CONTINUE |HIERARCH .*=")


class Keywords:
    """Values by keyword, with errors that say where they are from."""

    where: str

    def value(self, keyword: str, default: Any = None) -> Any:
        raise NotImplementedError

    def text(self, keyword: str) -> str:
        return str(self.value(keyword, "")).strip().upper()

    def real(self, keyword: str, default: float | None = None) -> float:
        value = self.value(keyword, default)
        with contextlib.suppress(TypeError, ValueError):
            # Some programs quote their numbers.
            plain = value.upper().replace("D", "E") if isinstance(value, str) else value
            if not isinstance(value, bool) and math.isfinite(number := float(plain)):
                return number
        found = "is missing" if value is None else f"is {value!r}, not a number"
        raise ValueError(f"{self.where} has a damaged header: {keyword} {found}")

    def count(self, keyword: str, default: int | None = None) -> int:
        value = self.real(keyword, default)
        if value < 0 or not value.is_integer():
            raise ValueError(f"{self.where} has a damaged header: {keyword} is {value:g}")
        return int(value)


class Header(Keywords):
    """A card is parsed when it is asked for, so that a flaw matters only where it is used."""

    def __init__(self, where: str, cards: list[Any]) -> None:
        self.where, self.cards = where, cards

    @classmethod
    def parse(cls, where: str, stored: bytes) -> Header:
        """`stored` ends before the END card."""
        text = stored.translate(_PRINTABLE).decode()
        lines = (text[at : at + CARD] for at in range(0, len(text), CARD))
        kept = "".join(_mended(line) for line in lines if _WITH_VALUE.match(line))
        return cls(where, list(astropy("io.fits").Header.fromstring(kept).cards))

    @functools.cached_property
    def _first(self) -> dict[str, Any]:
        first: dict[str, Any] = {}
        for card in self.cards:
            first.setdefault(card.keyword.upper(), card)
        return first

    def keywords(self, pattern: str) -> list[str]:
        """Those that match and have a value, in the header's order."""
        matches = filter(re.compile(pattern).fullmatch, self._first)
        return [name for name in matches if self.value(name) is not None]

    def card(self, keyword: str) -> Any:
        return self._first.get(keyword)

    def value(self, keyword: str, default: Any = None) -> Any:
        if (card := self.card(keyword)) is None:
            return default
        fits = astropy("io.fits")
        try:
            return default if isinstance(card.value, fits.Undefined) else card.value
        except fits.VerifyError:
            raise ValueError(f"{self.where} has a damaged header: cannot read {keyword}") from None

    def without(self, pattern: str) -> Header:
        unwanted = re.compile(pattern).fullmatch
        return Header(self.where, [c for c in self.cards if not unwanted(c.keyword.upper())])

    def filled_from(self, other: Header) -> Header:
        """With the other's cards, for the keywords that this one lacks."""
        lacking = [card for card in other.cards if self.card(card.keyword.upper()) is None]
        return Header(self.where, self.cards + lacking)


def number_card(keyword: str, value: float) -> Any:
    """With every digit, which astropy's own format does not keep."""
    text = str(int(value)) if value.is_integer() and abs(value) < 1e9 else f"{value:.17E}"
    return astropy("io.fits").Card.fromstring(f"{keyword:8}= {text:>20}")


def _mended(line: str) -> str:
    """Without a blank after the equals sign, astropy takes the whole card for a comment."""
    return f"{line[:9]} {line[9:-1]}" if line[8] == "=" and line[9] != " " else line
