"""The cards of a WCS's projection and distortion, in a form that astropy reads."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from .astropy_modules import astropy
from .fits_header import Header, number_card
from .images import Image
from .remedies import warn

PV, SIP = r"PV\d+_\d+", r"[AB]_(ORDER|\d+_\d+)"
_PLATE = r"PLT(RA[HMS]|DEC[DMS])|PPO\d|AMD[XY]\d+|CNPIX\d|[XY]PIXELSZ"
_TABLES = r"(CPDIS|CPERR|D2IMDIS|D2IMERR)\d|AXISCORR|(DP|D2IM)\d\..*"
_POLYNOMIALS = r"(CQDIS|CQERR)\d|DQ\d\..*"  # As astropy writes IRAF's, and a plate solution.
_WAT_LENGTH = 68
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?"


def has_plate_solution(header: Header) -> bool:
    """That of the Digitized Sky Survey, which takes the place of any other WCS."""
    return all(header.value(keyword) is not None for keyword in ("AMDX1", "AMDY1", "PLTRAH"))


class Distortion(NamedTuple):
    code: str
    """What follows the first four letters of CTYPE. Without it, the axes are linear."""
    unused: str
    """A pattern for the keywords to leave out."""
    cards: list[Any]
    tables: Any


def read_distortion(image: Image, header: Header, axes: tuple[int, int]) -> Distortion:
    """`axes` are those of longitude and latitude."""
    if has_plate_solution(header):
        cards = [number_card(keyword, header.real(keyword)) for keyword in header.keywords(_PLATE)]
        cards.append(astropy("io.fits").Card("PLTDECSN", header.text("PLTDECSN") or "+"))
        return Distortion("-TAN", f"{PV}|{SIP}", cards, None)
    code, unused = _sip_or_pv(header, _projection(header, axes), axes[1])
    tables = _lookup_tables(image, header)
    kept = _POLYNOMIALS if tables is None else f"{_POLYNOMIALS}|{_TABLES}"
    cards = [header.card(keyword) for keyword in header.keywords(kept)]
    return Distortion(code, unused, cards + _iraf_cards(header, code), tables)


def _projection(header: Header, axes: tuple[int, int]) -> str:
    types = [header.text(f"CTYPE{axis}") for axis in axes]
    first, second = (kind[4:].rstrip("-") for kind in types)
    if first[:4] != second[:4] or not re.fullmatch(r"(-\w{3}){0,2}", first):
        raise ValueError(f"its CTYPEs, {' and '.join(types)}, do not name one projection")
    return first


def _sip_or_pv(header: Header, code: str, latitude: int) -> tuple[str, str]:
    """A converter between the two polynomials leaves both, and SCAMP wrote PV under a plain TAN."""
    has_sip = header.real("A_ORDER", 0) > 1
    if code.startswith("-TAN"):
        # astropy knows SCAMP's terms by their number, as TAN itself has none past the fourth.
        many = any(int(keyword.partition("_")[2]) > 4 for keyword in header.keywords(PV))
        few = not many and any(map(header.real, header.keywords(rf"PV{latitude}_\d+")))
        prefers_sip = has_sip and (few or code == "-TAN-SIP")
        if few:
            fate = "left out in favour of SIP" if has_sip else "read as TPV"
            warn(
                f"{header.where} has PV terms under TAN that can only be SCAMP's, though astropy "
                f"would not read them so; they are {fate}"
            )
        if many or few:
            return ("-TAN-SIP", PV) if prefers_sip else ("-TPV", SIP)
    if code == "-TPV" or not has_sip:
        return code, SIP
    if not code:
        raise ValueError("it has SIP distortion terms, but its CTYPEs name no projection")
    if not code.endswith("-SIP"):
        warn(
            f"{header.where} has SIP distortion terms but no -SIP in CTYPE; they are applied, "
            "so give the pixel scale if the image is already free of distortion"
        )
    return f"{code[:4]}-SIP", ""


def _iraf_cards(header: Header, code: str) -> list[Any]:
    """IRAF's TNX and ZPX keep their terms in a text, which is cut up over the WAT cards."""
    texts = [
        "".join(
            str(header.value(keyword)).upper().ljust(_WAT_LENGTH)
            for keyword in sorted(header.keywords(rf"WAT{axis}_\d{{3}}"))
        )
        for axis in (1, 2)
    ]
    if not any(re.match(r"\s*WTYPE\s*=\s*(TNX|ZPX).*(COR|PROJP)", text) for text in texts):
        if code.startswith(("-TNX", "-ZPX")):
            warn(f"{header.where} has CTYPE {code[1:4]}, but no terms of distortion in WAT cards")
        return []
    card = astropy("io.fits").Card.fromstring
    return [
        card(f"WAT{axis}_{number:03}= '{piece}'")
        for axis, text in enumerate(texts, 1)
        for number, piece in enumerate(_iraf_pieces(header, axis, text), 1)
    ]


def _iraf_pieces(header: Header, axis: int, text: str) -> list[str]:
    """A full card for each word, since WCSLIB loses the rest after one that ends in a blank."""
    found = re.match(
        rf'\s*WTYPE\s*=\s*(TNX|ZPX)\b.*COR\s*=\s*"((?:\s*{_NUMBER}(?=[\s"]))+)\s*"', text
    )
    words = found[2].split() if found else []
    if found is None or len(words) < 8 or len(words) != 8 + _term_count(*map(float, words[:4])):
        raise ValueError(f"its WAT{axis} cards do not hold a whole TNX or ZPX polynomial")
    terms = [float(word) for word in words[8:]]
    if 0 in terms and any(terms[terms.index(0) :]):
        warn(
            f"{header.where} has a zero among the terms of WAT{axis}, after which astropy may "
            "leave out the rest; write a tiny number in its place"
        )
    radial = re.findall(rf"PROJP(\d+)\s*=\s*({_NUMBER})", text)
    first, *others = (word.zfill(_WAT_LENGTH - 1) for word in words)
    return [
        f"wtype={found[1].lower()} ".ljust(_WAT_LENGTH, "_"),
        *(f"projp{power}={value}".rjust(_WAT_LENGTH) for power, value in radial),
        f'"{first}',
        *(f" {word}" for word in others),
        ' "',
    ]


def _term_count(kind: float, nx: float, ny: float, cross: float) -> float:
    """Of a surface with nx and ny powers, and none, all or half of the cross terms."""
    fewer = min(nx, ny)
    counts = {0.0: nx + ny - 1, 1.0: nx * ny, 2.0: nx * ny - fewer * (fewer - 1) / 2}
    return counts.get(cross, np.nan) if kind in (1, 2, 3) and fewer >= 1 else np.nan


def _lookup_tables(image: Image, header: Header) -> Any:
    """Hubble's tables of distortion, which are in other HDUs."""
    for keyword in header.keywords(r"(CPDIS|D2IMDIS)\d"):
        if header.text(keyword) != "LOOKUP":
            raise ValueError(f"astropy does not apply its {keyword} = {header.value(keyword)!r}")
    wanted = {"WCSDVARR": r"CPDIS\d", "D2IMARR": r"D2IMDIS\d|AXISCORR"}
    names = {name for name, pattern in wanted.items() if header.keywords(pattern)}
    if not names:
        return None
    fits = astropy("io.fits")
    found = [hdu for hdu in image.file if hdu.name in names]
    if missing := names - {hdu.name for hdu in found}:
        warn(
            f"{header.where} refers to tables of distortion ({', '.join(sorted(missing))}) that "
            "the file lacks; they are left out, so give the pixel scale if they matter"
        )
        return None
    tables = fits.HDUList([fits.PrimaryHDU()])
    for hdu in found:
        keywords = hdu.header.keywords(r"(CRPIX|CRVAL|CDELT)\d|EXTVER")
        cards = fits.Header([number_card(key, hdu.header.real(key)) for key in keywords])
        stored = np.frombuffer(hdu.data(), f">f{abs(int(hdu.header.real('BITPIX'))) // 8}")
        values = stored.reshape(hdu.image_lengths()[::-1]).astype(np.float32)
        tables.append(fits.ImageHDU(values, cards, name=hdu.name))
    return tables
