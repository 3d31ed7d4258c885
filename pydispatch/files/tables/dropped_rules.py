"""Refuse a table if a column that would be left out looks like a constraint or a cost."""

import re
from typing import NamedTuple

from pydispatch.files.formats.cells import cell_text, is_blank
from pydispatch.files.formats.headings import meaning, parse_heading, spaced_words
from pydispatch.files.formats.source import listed

from .fields import Choice, Fields, skipping
from .measures import is_yearly, per
from .service import flag_of
from .vocabulary import COMMITMENT_WORDS


class RuleWords(NamedTuple):
    """Patterns for the start of a heading's word. A column that is 0, or a factor that is 1, is no rule."""

    amounts: str
    factors: str
    harmless: str


# A maximum of a million or more stands for none.
_NO_LIMIT = re.compile(r"[1-9]\d{6,}(?:\.0*)?|9{6}|1e\+?(?:0?[6-9]|\d\d)")
_LABELS = r"date|year|yr\b|note|comment|name|id\b|source"
_INVESTMENT = (
    r"capital|capex|inv|overnight|annu(?!\w* \w+ (?:lim|max|budget))"
    r"|fom\b|fixed ?o ?m|lcoe|leveli|build|construct|decommis|retire|expan|reinf"
)
STARTS_AND_STOPS = r"start|shut|stop|a[bn](?:schalt|fahr)|arranque|parada|demarrage"
# What ties periods together, or fixes a unit's output.
OPERATING_RULES = (
    r"\w*ramp|gradient|d(?:elta)? ?p\b|(?:max\w*|load) change|r ?(?:[ig] )?[ud]\b|r?(?:up|dn|down)\b"
    r"|must(?!a)|mr $|forced(?! ?out(?:age| ))|always|inflex|self ?sched|(?:de)?commit"
    rf"|(?:hot|cold|warm|max|min)?start|{STARTS_AND_STOPS}|cycl|c?s[ud][clr]?\b|c?off\b"
    r"|(?:min|max)\w* ?(?:up|d\w*n|on(?:line)?\b|off|run|oper)"
    r"|(?:up|down|run|on) ?time|(?:mu|md|sc|ton|toff) $|init|ini\b|prohib|forbid|poz"
    r"|e sum|(?:max|min)\w* (?:\w+ )?(?:energy|fuel|cf )|"
    r"(?:energy|fuel|water|emis\w*|co 2) (?:max|min|lim|budget|cap )|fixed (?:out|gen)"
    r"|(?:max\w*|lim\w*) (?:reserv|spin)|(?:reserv|spin)\w* (?:max|lim|cap)"
)
UNIT_RULES = RuleWords(
    amounts=rf"{OPERATING_RULES}|\w*cost|\w*price|tax(?!o)|penalt|tarif|kosten|custo",
    factors=r"derat|availab|controllab|dispatchab|loss (?:fac|mult)",
    harmless=rf"{_LABELS}|{_INVESTMENT}|(?:black|quick|fast) ?start|combined|reactive"
    r"|(?:total|average) (?!start|shut|ramp|energy)|efor?\b|price zone|cost (?:rank|cent|code)"
    r"|(?:reserv|rsv|reg|spin).*(?:cost|price)|(?:cost|price).*(?:reserv|rsv|reg|spin)"
    r"|(?:reserv|rsv|reg|eff)\w* (?:up|dn|down) $",
)
LINE_RULES = RuleWords(
    amounts=r"loss|\w*cost|price|tarif|hurdle|wheel|\w*ramp|min|p ?min|rev|back|ang|v ang|shift|phase|fixed",
    factors=r"eff|derat|availab|parallel|circuits|num|tap",
    harmless=rf"{_LABELS}|{_INVESTMENT}|(?:line|branch|circuit|bus) num|num\w* $|tap (?:side|pos)",
)
BUS_RULES = RuleWords(
    amounts=r"\w*load|\w*demand|consum|export|import|gs\b|mw shunt|shunt g",
    factors=r"scal",
    harmless=rf"{_LABELS}|q|mvar|reactive|zone|area|type|share|factor",
)
_OF_RAMPS = re.compile(r"ramp|gradient")
_OF_STOPS = re.compile(
    r"^(?=.* (?:\w*start|shut|stop|s[ud] )).*(?:up |cost|fuel|heat|ramp|lim|starts)"
    r"| min\w* ?(?:up|d\w*n|on|off) ?(?:time|h|min|$)| init\w* (?:stat|cond|h|time)"
)


def refuse_dropped_rules(fields: Fields, words: RuleWords, *, stops: bool = True, ramps: bool = True) -> None:
    """Refuse the columns that would lose a rule, until the user names or skips them.

    Where the rules of ``stops`` or of ``ramps`` cannot change the answer, their columns get only a warning.
    """
    table = fields.table
    # For each column that looks like a rule, the yes (1) or the no (0) with which it changes nothing.
    idle = dict.fromkeys(fields.unread_rules, False)
    for column in fields.unknown():
        text, measure = spaced_words(table.header[column]), parse_heading(table.header[column]).measure
        amount, factor, harmless = (re.search(rf" (?:{pattern})", text) for pattern in words)
        if (amount or factor) and not (harmless or is_yearly(measure) or per(measure) == ["kw"]):
            idle[column] = not amount
    lost = []
    for column in (column for column in sorted(idle) if _binds(fields, column, idle[column])):
        if not stops and _is_of_stops(table.header[column]):
            fields.set_aside(column, "it matters only in a schedule in which units stop")
        elif not ramps and _OF_RAMPS.search(table.word(column)):
            fields.set_aside(column, "it matters only in a schedule, or beside p_previous")
        else:
            lost.append(column)
    if not lost:
        return
    reasons = [fields.unread_rules.get(column, ("", "")) for column in lost]
    places = [
        table.column_place(c) + f" ({why})" * bool(why) for c, (why, _) in zip(lost, reasons, strict=True)
    ]
    reading: Choice = {column: name for column, (_, name) in zip(lost, reasons, strict=True) if name}
    raise fields.refusal(
        f"{listed(places)} may hold a constraint or a cost, which would be left out",
        *[("If this is what it holds", reading)] * bool(reading),
        ("To solve without it", skipping(lost)),
    )


def _is_of_stops(heading: str) -> bool:
    """Whether it heads a minimum time, an initial status, or a rule or a cost of starts or stops."""
    if field := meaning(heading, COMMITMENT_WORDS):
        return field not in ("can_stop", "must_run", "gives_reserve")
    return bool(_OF_STOPS.search(spaced_words(heading)))


def _binds(fields: Fields, column: int, idle: bool) -> bool:
    """Whether some cell is neither blank, nor without limit, nor ``idle``."""
    texts = {cell_text(cell) for cell in set(fields.table.cells(column)) if not is_blank(cell)}
    if "max" in fields.table.word(column):
        texts = {text for text in texts if not _NO_LIMIT.fullmatch(text)}
    return any(flag_of(text) is not idle and text.lstrip("-").lower() != "inf" for text in texts)
