"""Split a MATLAB or Octave file into statements, and read its numbers. Nothing in the file is run."""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterator
from typing import Any

from pydispatch import limits
from pydispatch.errors import CaseError

from .sheet import MAX_CELLS

# A quote that follows a value is MATLAB's transpose, and starts no string.
_IGNORED = re.compile(r"""[%#].*|'(?<![\w)\]}.']')[^'\n]*'|"[^"\n]*"|(\.\.\.).*""")
_NAMED_FIELD = re.compile(r"""\.\( *(['"])(\w+)\1 *\)""")
_VERSION = re.compile(r"""(\.version *= *)(['"])(\d)\2""")
_PUNCTUATION = re.compile(r"[\[\]{}();,\n]|\.\.\.\n")
_BRACKETS = re.compile(r"[\[\]{}]")
_LITERAL = re.compile(r"[\s.]*\[([^\[\]]*)\]")
_OPERATORS = frozenset("+-*/^")
_ARITHMETIC: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_NUMBER = r"[+-]?(?:(?:\d++\.?+\d*+|\.\d++)(?:[eEdD][+-]?\d++)?|[Ii]nf)"
_QUOTIENT = re.compile(rf"({_NUMBER})(?:/({_NUMBER}))?")
_LONGEST_EXPRESSION = 200

ASSIGNMENT = re.compile(r"([^=]*)(?<![<>~!])=(?!=)(.*)", re.DOTALL)
# Gives the value of a variable, or of one entry of a matrix, or NaN.
Lookup = Callable[..., float]


def statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement, without comments and with its strings emptied, and the line that it starts on."""
    limits.check_limit(text.count("\n"), MAX_CELLS, "lines")
    text = _without_comments(_NAMED_FIELD.sub(r".\2", text)) + "\n"
    line, start, position, parentheses, brackets = 1, 0, 0, 0, 0
    while found := (_BRACKETS if brackets else _PUNCTUATION).search(text, position):
        mark, position = found[0], found.end()
        brackets = max(0, brackets + (mark in "[{") - (mark in "]}"))
        parentheses = 0 if mark == "\n" else parentheses + (mark == "(") - (mark == ")")
        if mark in ";,\n" and parentheses <= 0:
            if statement := text[start : found.start()].strip():
                yield line, statement
            line, start = line + text.count("\n", start, position), position
    if brackets:
        raise CaseError(f"line {line}: a bracket is never closed")


def _without_comments(text: str) -> str:
    """Blank the comments and empty the strings, keeping every line in its place. A version stays a number."""
    text = _VERSION.sub(r"\1\3", text)
    if "%{" in text or "#{" in text:
        lines, depth = text.split("\n"), 0
        for index, line in enumerate(lines):
            depth += line.strip() in ("%{", "#{")
            if depth:
                lines[index] = ""
                depth -= line.strip() in ("%}", "#}")
        text = "\n".join(lines)
    return _IGNORED.sub(lambda found: found[1] or ("" if found[0][0] in "%#" else "''"), text)


def squeezed(code: str) -> str:
    """Code without its spaces; between two names in brackets, a space is a comma."""
    return re.sub(r"\s+", "", re.sub(r"(?<=\w)\s+(?=\w)", ",", code.replace("...", " ")))


def literal_rows(name: str, line: int, statement: str) -> Iterator[tuple[int, list[str]]] | None:
    """The line and the cells of each row, if the statement assigns a matrix that is written out."""
    literal = _LITERAL.fullmatch(statement, statement.index("=") + 1)
    if not literal:
        return None
    body = literal[1]
    limits.check_limit(max(body.count(";"), body.count("\n")) - 1, 2 * limits.MAX_UNITS, f"rows of {name}")
    return _even_rows(name, _rows(body, line + statement.count("\n", 0, literal.start(1))))


def _rows(body: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    carried: list[str] = []
    for line, text in enumerate(body.replace(",", " ").split("\n"), first_line):
        *ended, rest = (text.removesuffix("...") if text.endswith("...") else text + ";").split(";")
        for part in ended:
            if cells := carried + part.split():
                yield line, cells
            carried = []
        carried += rest.split()


def _even_rows(name: str, rows: Iterator[tuple[int, list[str]]]) -> Iterator[tuple[int, list[str]]]:
    width = 0
    for count, (line, cells) in enumerate(rows, 1):
        width = width or len(cells)
        limits.check_limit(count * width, MAX_CELLS, "cells")
        place = f"line {line}, {name} row {count}"
        if len(cells) != width:
            raise CaseError(f"{place}: it has {len(cells)} values, and the first row has {width}")
        if not _OPERATORS.isdisjoint(cells):
            raise CaseError(f"{place}: it holds arithmetic, and the file is not run; write the result")
        yield line, cells


def number(text: str) -> float:
    """A number or a quotient of two; anything else is NaN."""
    if text.removeprefix("-").replace(".", "", 1).isdecimal():
        return float(text)
    found = _QUOTIENT.fullmatch(text)
    if not found:
        return math.nan
    top, bottom = (float(part.lower().replace("d", "e")) for part in found.groups("1"))
    return top / bottom if bottom else math.nan


def scalar(code: str, lookup: Lookup) -> float:
    """The value of arithmetic on numbers and known variables; anything else is NaN."""
    # Python groups a chain of powers from the other end.
    if len(code) > _LONGEST_EXPRESSION or code.count("^") > 1 or "**" in code or not code.isascii():
        return math.nan
    if not math.isnan(value := number(code)):
        return value
    if not re.fullmatch(r"[\w.,()+*/^-]+", code) or re.search(r"(?<![\w.])[\d.]+[a-df-zA-DF-Z_]", code):
        return math.nan
    try:
        return _value(ast.parse(code.replace("^", "**"), mode="eval").body, lookup)
    except (SyntaxError, ArithmeticError, ValueError, KeyError):
        return math.nan


def _value(node: Any, lookup: Lookup) -> float:
    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.UnaryOp():
            return _ARITHMETIC[type(node.op)](_value(node.operand, lookup))
        case ast.BinOp():
            return _ARITHMETIC[type(node.op)](_value(node.left, lookup), _value(node.right, lookup))
        case ast.Call(args=[row, column]):
            return lookup(ast.unparse(node.func), _value(row, lookup), ast.unparse(column))
    return lookup(ast.unparse(node))
