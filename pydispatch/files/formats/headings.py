"""What the headings of a table mean."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from pydispatch.errors import CaseError

Vocabulary = Mapping[str, str]

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*(?:\([^()]*\)[^()\[\]]*)*)[)\]]")
_MEASURE_WORD = (
    r"(?:[kmg]?wh?(?:\^?2)?(?:h|yr|th|el?)?|p\.?u\.?|[$€£]\S*+|usd|eur(?:os?)?|gbp|dollars?|per|h|hrs?|hours?"
    r"|yr|year|m{0,2}btu|[kmg]j|[kg]cal|th|kg|lbs?|tons?|tonnes?|%|pct|percent(?:age)?|mva|ohms?|km|deg(?:rees?)?"
    r"|minutes|mins|days|seconds|(?:(?<=per.)|(?<=/))(?:(?:\d+ ?)?min(?:ute)?|s|sec|t)"
    r"|(?:[tg]|kg)(?:co2)?(?=.per|/))"
)
_BARE_MEASURE = re.compile(
    rf"(?:[\s_/,-]in)?(?:(/)|[\s_,-])({_MEASURE_WORD}(?:[\s_/*·-]++{_MEASURE_WORD})*)$", re.IGNORECASE
)
_JOINED_MEASURE = re.compile(r"(?<=[a-z\d])(?=MW|Per[A-Z])|(?<=Per)(?=[A-Z])")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+")
_LATEX_FONT = re.compile(r"\\(?:math|text)?(?:rm|it|bf)\b|\\(?:text|operatorname)\b")
# C+ and C− are other columns than C.
_SIGN = re.compile(r"(?<=[\w^{}])[+−-](?=[}$]*$)")
_FOREIGN = re.compile(
    r"(?<![a-z])(?:[kg]?wh?|(?:kilo|giga)?watts?|p\.? ?u|per.unit|deg(?:rees?)?"
    r"|k[$€£]|cents?|thousands?)(?![a-z])"
    r"|(?:/|per)[ _]?(?:min|s\b)|pct|percent|[%°¢]|10 ?(?:\^|\*\*|[-−]\d)|\de[+-]?\d|100|'000"
)
GREEK = str.maketrans(
    {"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "epsilon"}
    | {"ζ": "zeta", "η": "eta", "λ": "lambda", "ξ": "xi"}
)


class Heading(NamedTuple):
    """A heading split into its bare ``word`` and its unit of ``measure``."""

    word: str
    measure: str


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    """Split a heading such as ``P_Min (MW)`` into ``pmin`` and ``MW``."""
    text = unicodedata.normalize("NFKD", text[:200])
    measures = _BRACKETS.findall(text)
    text = _JOINED_MEASURE.sub(" ", _LATEX_FONT.sub("", _BRACKETS.sub("", text))).strip()
    if bare := _BARE_MEASURE.search(text):
        measures.append((bare[1] or "") + bare[2])
        text = text[: bare.start()]
    word = "".join(filter(str.isalnum, text.lower().translate(GREEK)))
    if word and (sign := _SIGN.search(text)):
        word += sign[0]
    return Heading(word or ("#" if text == "#" else ""), " ".join(measures).strip())


def spaced_words(text: str) -> str:
    """The words of a heading outside its brackets, in lower case, with a space on each side of each."""
    return f" {' '.join(_WORD.findall(_BRACKETS.sub('', text[:200]))).lower()} "


def meaning(text: str, words: Vocabulary) -> str:
    """The field that the heading ``text`` names, or ""."""
    return words.get(parse_heading(text).word, "")


def foreign_measure(text: str) -> str:
    """The heading's unit of measure if its numbers would need converting, as for kW or per unit."""
    word, measure = parse_heading(text)
    measure = text if word in ("kw", "gw", "kwh", "gwh", "pu") else measure
    return measure if is_foreign(measure) else ""


def is_foreign(measure: str) -> bool:
    """Whether numbers in this unit of measure would need converting."""
    return bool(_FOREIGN.search(measure.lower()))


def require_megawatts(text: str, place: str) -> None:
    """Refuse a column whose numbers would need converting."""
    if measure := foreign_measure(text):
        raise CaseError(in_other_measure(place, measure))


def in_other_measure(place: str, measure: str) -> str:
    """The complaint about a column whose numbers would need converting."""
    return (
        f"{place}: its numbers are in {measure}, and pydispatch works in MW, hours and radians "
        "without scale factors; convert them"
    )


def vocabulary(**spellings: str) -> dict[str, str]:
    """The field of each word, from the words for each field. A field's own name is one of them."""
    return {
        word: field
        for field, words in spellings.items()
        for word in (parse_heading(field).word, *words.split())
    }
