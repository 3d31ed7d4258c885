"""Follow the statements of a MATPOWER ``.m`` file as far as that is safe, and refuse the rest."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NoReturn

import numpy as np

from pydispatch.errors import CaseError

from .cells import quoted
from .matlab import ASSIGNMENT, literal_rows, number, scalar, squeezed
from .matrices import COLUMNS, NETWORK_MATRICES, RAMP_COLUMNS, Matrix, check_extensions
from .source import Notes

Statements = Sequence[tuple[int, str]]

_KEYWORD = re.compile(r"[A-Za-z_]\w*")
_BLOCKS = ("if", "for", "parfor", "while", "switch", "try", "do", "unwind_protect")
_ENDS = re.compile(r"end(?:if|for|while|switch|function|_try_catch|_unwind_protect)?|until")
_BRANCHES = ("else", "elseif", "case", "otherwise", "catch", "unwind_protect_cleanup")
# These run other code among the file's own variables. So may any bare name, which could be a script.
_RUNS_CODE = ("eval", "evalc", "evalin", "assignin", "load", "run", "source")
_HARMLESS = ("define_constants", "clc", "clear", "close", "format", "tic", "toc", "break", "continue")
_PROCEDURE = re.compile(r"function\s+(\w+)[^=]*")
_DEFINES_CASE = re.compile(r"(\w+\.|)(gen|gencost|baseMVA)\s*=")


def case_prefix(code: Statements) -> str | None:
    """What stands before the names of the case's matrices, such as ``mpc.``; ``None`` if it is no case."""
    found = [match for _, statement in code if (match := _DEFINES_CASE.match(statement))]
    # A script's one matrix may well be called gen.
    prefixes = [match[1] for match in found if match[1] or match[2] != "gen"]
    output = re.match(r"function\s*\[?\s*(\w+)\s*\]?\s*=", code[0][1]) if code else None
    for prefix in (f"{output[1]}." if output else None, "mpc.", *prefixes[:1]):
        if prefix in prefixes:
            return prefix
    return None


def read_matrices(
    code: Statements, prefix: str, notes: Notes, *, loads: bool, network: bool
) -> dict[str, Matrix]:
    """Return a case's matrices; ``loads`` and ``network`` say which of their parts are needed.

    Code that changes them is refused, but for the scaling of whole columns by a constant, with which
    MATPOWER's distribution cases turn kW into MW and ohms into per unit.
    """
    needed = {
        name: set(columns) - {"BASE_KV", "APF", "PF", *RAMP_COLUMNS} for name, columns in COLUMNS.items()
    }
    needed["bus"] -= set() if network else {"GS", "VA"} if loads else {"GS", "VA", "PD"}
    script = _Script(
        prefix, {name: needed[name] for name in needed if network or name not in NETWORK_MATRICES}
    )
    for line, statement, certain in script.running(code):
        script.take(line, statement, certain)
    check_extensions(script.fields, notes)
    return script.matrices


def refuse_code(line: int, statement: str, advice: str) -> NoReturn:
    """Refuse a statement that would have to be run."""
    shown = quoted(" ".join(statement[:200].split()))
    raise CaseError(f"line {line}: {shown} computes the data, and the file is not run; {advice}")


class _Script:
    """What the statements so far have defined."""

    def __init__(self, prefix: str, needed: dict[str, set[str]]) -> None:
        self.matrices: dict[str, Matrix] = {}
        # The fields of the case's structure that hold anything.
        self.fields: set[str] = set()
        self._prefix = prefix
        self._needed = needed
        self._variables: dict[str, float] = {}
        # Columns that the script changed and that the case does not need. Their values are unknown.
        self._changed: set[str] = set()
        self._nested: set[str] = set()

    def running(self, code: Statements) -> Iterator[tuple[int, str, bool]]:
        """The statements that may run, and whether each is certain to run once."""
        # For each open block, whether it is known never to run.
        blocks: list[bool] = []
        may_have_returned = False
        # Functions that return nothing are called for what they do to their parent's variables.
        self._nested = {found[1] for _, statement in code[1:] if (found := _PROCEDURE.fullmatch(statement))}
        for place, (line, statement) in enumerate(code):
            word = found[0] if (found := _KEYWORD.match(statement)) else ""
            rest = statement[len(word) :].strip()
            if word == "function":
                blocks += [True] if place else []
                continue
            if word in _BLOCKS:
                blocks.append(word == "if" and self._value(rest) == 0)
            elif _ENDS.fullmatch(word):
                del blocks[-1:]
                continue
            elif word in _BRANCHES and blocks:
                blocks[-1] = False
            if any(blocks):
                continue
            if word in _BLOCKS or word in _BRANCHES:
                # A statement may follow the keyword, or its condition, with no comma between them.
                statement, word = (rest if "=" in rest or rest == "return" else ""), rest
            if word == "return" and not blocks:
                return
            may_have_returned |= word == "return"
            if statement and word != "return":
                yield line, statement, not (blocks or may_have_returned)

    def take(self, line: int, statement: str, certain: bool) -> None:
        """Follow one statement."""
        if parts := ASSIGNMENT.fullmatch(statement):
            followed = self._assign(line, squeezed(parts[1]), parts[2], statement, certain)
        else:
            followed = self._call(statement)
        if not followed:
            refuse_code(line, statement, "load the case in MATPOWER and write it out with savecase")

    def _call(self, statement: str) -> bool:
        word = found[0] if (found := _KEYWORD.search(statement)) else ""
        if statement.endswith(("++", "--")) or statement.startswith(("++", "--")):
            self._variables[word] = math.nan
            return not self._touches_case(statement.strip("+-"))
        is_script = word == statement and word not in (*_HARMLESS, *self._variables, self._prefix[:-1])
        if is_script or word in _RUNS_CODE or word in self._nested:
            self._variables = dict.fromkeys(self._variables, math.nan)
            return not self.matrices
        return True

    def _touches_case(self, target: str) -> bool:
        """Whether assigning to ``target`` could change a matrix that is needed."""
        outside = re.sub(r"\([^()]*\)", "()", target)
        for variable, rest in re.findall(r"(?<![\w.])(\w+)(?=(\.?\w*))", outside):
            if not self._prefix and variable in self._needed:
                return True
            if f"{variable}." == self._prefix and (rest[1:] in self._needed or len(rest) < 2):
                return True
        return False

    def _assign(self, line: int, target: str, value: str, statement: str, certain: bool) -> bool:
        if self._prefix and (field := re.match(rf"{re.escape(self._prefix)}(\w+)", target)):
            emptied = certain and field[0] == target and squeezed(value) == "[]"
            self.fields = self.fields - {field[1]} if emptied else self.fields | {field[1]}
        if not self._touches_case(target):
            if not re.fullmatch(r"idx_\w+(?:\(\))?", value.strip()):
                known = self._value(value) if certain and re.fullmatch(r"[\w.]+", target) else math.nan
                names = re.findall(r"[A-Za-z][\w.]*", re.sub(r"\([^()]*\)", "", target))
                self._variables |= dict.fromkeys(names, known)
            return True
        name, bracket, index = target.removeprefix(self._prefix).partition("(")
        if name not in self._needed or not target.startswith(self._prefix):
            return not self.matrices and f"{target}." == self._prefix
        if bracket:
            return self._change(name, index, target, squeezed(value), certain)
        if certain and name in ("baseMVA", "version"):
            self.matrices[name] = Matrix(name, np.array([[self._value(value.strip(" []"))]]), [line])
            return True
        rows = literal_rows(name, line, statement) if certain else None
        if rows is not None:
            self.matrices[name] = _matrix(name, rows)
        return rows is not None

    def _change(self, name: str, index: str, target: str, value: str, certain: bool) -> bool:
        """Apply a change to part of a matrix, if it is a scaling or touches nothing that is read."""
        rows, _, columns = index.removesuffix(")").partition(",")
        words = columns.strip("[],").split(",")
        named = all(re.fullmatch(r"[A-Z][A-Z_0-9]*", word) and word not in self._variables for word in words)
        if name == "gencost" or value == "[]" or not named:
            return False
        self._changed |= set(words) - self._needed[name]
        touched = [COLUMNS[name][word] for word in self._needed[name].intersection(words)]
        if not touched:
            return True
        scaling = re.fullmatch(r"\.?([*/])([\w.^]+|\([^()]*\)|[\d.]+e[+-]\d+)", value.removeprefix(target))
        if not (scaling and value.startswith(target) and rows == ":" and certain and name in self.matrices):
            return False
        factor, values = self._value(scaling[2]), self.matrices[name].values
        if not 0 < abs(factor) < math.inf or max(touched) >= values.shape[1]:
            return False
        with np.errstate(over="ignore"):
            values[:, touched] = (np.multiply if scaling[1] == "*" else np.divide)(values[:, touched], factor)
        return True

    def _value(self, code: str) -> float:
        return scalar(squeezed(code[:1000]), self._lookup)

    def _lookup(self, variable: str, row: float = 1.0, column: str | None = None) -> float:
        name = variable.removeprefix(self._prefix) if variable.startswith(self._prefix) else ""
        if name not in self.matrices:
            return self._variables.get(variable, math.nan) if column is None else math.nan
        matrix, column = self.matrices[name], column or name
        known = column in COLUMNS[name] and column not in self._changed and column not in self._variables
        if not (known and matrix.has(column) and row.is_integer() and 1 <= row <= len(matrix.values)):
            return math.nan
        return float(matrix.values[int(row) - 1, COLUMNS[name][column]])


def _matrix(name: str, rows: Iterator[tuple[int, list[str]]]) -> Matrix:
    """Parse the columns that are read. The others may hold expressions."""
    read = None if name == "gencost" else sorted(COLUMNS[name].values())
    lines, values = [], []
    for line, cells in rows:
        lines.append(line)
        values.append(
            [number(cells[i]) for i in read if i < len(cells)] if read else list(map(number, cells))
        )
    parsed = np.array(values, ndmin=2)
    if not read or not parsed.size:
        return Matrix(name, parsed, lines)
    whole = np.full((len(values), min(len(cells), read[-1] + 1)), np.nan)
    whole[:, read[: parsed.shape[1]]] = parsed
    return Matrix(name, whole, lines)
