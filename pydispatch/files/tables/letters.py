"""Read the literature's letters, which stand for different terms in different papers."""

import itertools
import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from pydispatch.files.formats.headings import parse_heading
from pydispatch.model.values import Floats

from .table import Table

# Each reading gives the field of some columns, by their index.
Reading = dict[int, str]

# In the order in which they are taken for the cost.
_TRIPLES = (("a", "b", "c"), ("A", "B", "C"), ("alpha", "beta", "gamma"))
_VALVE_PAIRS = (("d", "e"), ("e", "f"))
_EXP_PAIRS = tuple(itertools.product(("zeta", "xi", "eta", "epsilon"), ("lambda", "delta")))
_POWERS = ("quadratic", "linear", "constant")
_SQUARED = re.compile(r"w\)?h?\)?(\^|\*\*)?2", re.IGNORECASE)

# Bounds for the median unit. In the published systems the quadratic part at full output is at most a few
# times the rest, and a unit has at most about a hundred valve points; swapping letters gives thousands.
_MOST_CURVATURE = 100.0
_LEAST_CONSTANT = 1e-3
_MOST_ARCHES = 300.0


class Letters:
    """The columns of a table that are headed by letters, and the ways to read them."""

    def __init__(self, table: Table, letters: Mapping[str, int], fields: Reading, *, has_cost: bool) -> None:
        self._table = table
        self._letters = letters
        self._taken = set(fields.values()) | ({"cost_linear"} if has_cost else set())
        column_of = {field: column for column, field in fields.items()}
        self._high = self._values(column_of["p_max"])
        self._low = self._values(column_of["p_min"]) if "p_min" in column_of else np.zeros(len(table))

    def readings(self) -> list[Reading]:
        """Every plausible reading. One that leaves a letter out has no field for it."""
        return [
            {column: field for part in parts for column, field in part.items()}
            for curves in self._curve_roles()
            for parts in itertools.product(
                *(self._orders(triple, curve) for curve, triple in curves.items()),
                self._valves(curves),
                self._exponentials(curves),
            )
        ]

    def _groups(self, groups: tuple[tuple[str, ...], ...]) -> list[list[int]]:
        present = (group for group in groups if all(letter in self._letters for letter in group))
        return [[self._letters[letter] for letter in group] for group in present]

    def _values(self, column: int) -> Floats:
        return np.nan_to_num(self._table.numbers(column))

    def _curve_roles(self) -> list[dict[str, list[int]]]:
        """Which three letters are the cost and which the emission."""
        free = [
            curve for curve in ("cost", "emission") if not self._taken & {f"{curve}_{p}" for p in _POWERS}
        ]
        triples = self._groups(_TRIPLES)
        roles = [dict(zip(free, triples, strict=False))]
        if len(free) == len(triples) == 2 and not self._rises(triples[0]) and self._rises(triples[1]):
            roles.append(dict(zip(free, triples[::-1], strict=True)))
        if "emission" in free and "emission" not in roles[0]:
            roles += [roles[0] | {"emission": triple} for triple in self._groups((("d", "e", "f"),))]
        return roles

    def _rises(self, triple: list[int]) -> bool:
        """Whether the curve rises from every unit's least output, as a cost does and an emission need not."""
        quadratic = next(iter(self._orders(triple, "cost")[0]))
        return bool((2 * self._values(quadratic) * self._low + self._values(triple[1]) >= 0).all())

    def _orders(self, triple: list[int], curve: str) -> list[Reading]:
        """Whether the quadratic term comes first or last."""
        orders = [triple, triple[::-1]]
        declared = [
            order for order in orders if _SQUARED.search(parse_heading(self._table.header[order[0]]).measure)
        ]
        plausible = declared or [order for order in orders if self._is_plausible(*map(self._values, order))]
        return [
            {column: f"{curve}_{p}" for column, p in zip(order, _POWERS, strict=True)}
            for order in plausible or orders
        ]

    def _is_plausible(self, quadratic: Floats, linear: Floats, constant: Floats) -> bool:
        size = np.maximum(np.abs(self._low), np.abs(self._high))
        curved, straight, fixed = np.abs(quadratic) * size**2, np.abs(linear) * size, np.abs(constant)
        if curved.any():
            return _most((curved <= _MOST_CURVATURE * (straight + fixed))[curved > 0])
        # With no quadratic term and a tiny constant, that "constant" is more likely the quadratic term.
        return bool(straight.any()) and _most((fixed >= _LEAST_CONSTANT * straight)[fixed > 0])

    def _valves(self, curves: dict[str, list[int]]) -> list[Reading]:
        """The earlier letter is the amplitude, unless only the later one can be."""
        used = {column for triple in curves.values() for column in triple}
        readings = []
        for first, second in self._groups(_VALVE_PAIRS):
            if not used & {first, second} and not self._taken & {"valve_amplitude", "valve_frequency"}:
                if not self._is_frequency(second) and self._is_frequency(first):
                    first, second = second, first
                readings.append({first: "valve_amplitude", second: "valve_frequency"})
        return readings or [{}]

    def _is_frequency(self, column: int) -> bool:
        arches = np.abs(self._values(column) * (self._high - self._low)) / np.pi
        return _most(arches[arches > 0] <= _MOST_ARCHES)

    def _exponentials(self, curves: dict[str, list[int]]) -> list[Reading]:
        emits = "emission" in curves or any(f"emission_{power}" in self._taken for power in _POWERS)
        if not emits or self._taken & {"emission_exp_scale", "emission_exp_rate"}:
            return [{}]
        pairs = self._groups(_EXP_PAIRS)
        return [{scale: "emission_exp_scale", rate: "emission_exp_rate"} for scale, rate in pairs] or [{}]


def _most(passed: NDArray[np.bool_]) -> bool:
    return 2 * int(passed.sum()) >= len(passed)
