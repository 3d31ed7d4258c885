"""Build a case from the matrices of MATPOWER and PYPOWER."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pydispatch import limits
from pydispatch.errors import CaseError
from pydispatch.files.formats.explanation import ColumnUse, explain_columns
from pydispatch.files.formats.matrices import COLUMNS, RAMP_COLUMNS, Matrix
from pydispatch.files.formats.source import Notes
from pydispatch.files.tables.segments import curve_keywords, straight_pieces
from pydispatch.model.case import Case
from pydispatch.model.fuel import Fuel
from pydispatch.model.values import Floats, Indices

from .infinite_limits import finite_limits
from .matpower_network import connected_buses, network_from

_PIECEWISE, _POLYNOMIAL = 1, 2
_FIRST_COST = COLUMNS["gencost"]["COST"]
_TERMS = ("cost_constant", "cost_linear", "cost_quadratic")
_USES = (
    ("gen: GEN_STATUS", "in_service"),
    ("gen: PMIN", "p_min"),
    ("gen: PMAX", "p_max"),
    ("gencost: COST", "the cost", "a polynomial, or points joined by lines"),
    ("bus: PD", "demand", "summed"),
)
_NETWORK_USES = (
    ("gen: GEN_BUS", "bus"),
    ("bus: GS", "demand", "added to PD"),
    ("branch: BR_STATUS", "in_service"),
    ("branch: BR_X", "line_reactance", "× TAP"),
    ("branch: SHIFT", "line_shift"),
    ("branch: RATE_A", "line_limit", "0 is none; narrowed by ANGMIN and ANGMAX"),
)
_HOLDS = {"gen": "generators", "gencost": "costs", "bus": "demand"}


def case_from_matrices(
    matrices: Mapping[str, Matrix], demand: float | None, name: str | None, notes: Notes, *, network: bool
) -> Case:
    """The generators in service, named by their rows, meeting the load of the connected buses."""
    for needed in ("gen", "gencost") if demand is not None and not network else _HOLDS:
        if needed not in matrices or not matrices[needed].values.size:
            raise CaseError(f"it has no {needed} matrix, and so no {_HOLDS[needed]}")
    gen, gencost, bus = matrices["gen"], matrices["gencost"], matrices.get("bus")
    limits.check_limit(len(gen.values), limits.MAX_UNITS, "units")
    # A second block of rows prices reactive power.
    if len(gencost.values) not in (len(gen.values), 2 * len(gen.values)):
        raise CaseError(f"gencost has {len(gencost.values)} rows for {len(gen.values)} generators")
    rows = _in_service(gen, bus)
    keywords: dict[str, Any] = {}
    if network:
        keywords = {"network": network_from(matrices, notes), "bus": gen.column("GEN_BUS", rows)}
        demand = keywords["network"].total_load if demand is None else demand
    else:
        notes.append(_what_is_ignored(matrices, len(rows), shunts=demand is None))
    if demand is None:
        demand = math.fsum(matrices["bus"].column("PD", connected_buses(matrices["bus"])))
    low, high = _limits(gen, gencost, rows, demand, notes)
    pieces = [
        _pieces(gencost, *unit) for unit in zip(rows.tolist(), low.tolist(), high.tolist(), strict=True)
    ]
    explain_columns(ColumnUse(*use) for use in (*_USES, *_NETWORK_USES * network))
    names = None if rows[-1] == len(rows) - 1 else list(map(str, rows + 1))
    keywords |= curve_keywords(pieces, _TERMS)
    return Case(demand=demand, name=name, names=names, p_min=low, p_max=high, **keywords)


def _in_service(gen: Matrix, bus: Matrix | None) -> Indices:
    running = gen.column("GEN_STATUS") > 0
    if bus:
        running &= ~np.isin(gen.column("GEN_BUS"), np.delete(bus.column("BUS_I"), connected_buses(bus)))
    if not running.any():
        raise CaseError("no generator is in service")
    return np.flatnonzero(running)


def _what_is_ignored(matrices: Mapping[str, Matrix], running: int, *, shunts: bool) -> str:
    parts = "its line limits and losses"
    if shunts and (bus := matrices["bus"]).has("GS"):
        drawn = np.nansum(bus.values[connected_buses(bus), COLUMNS["bus"]["GS"]])
        parts = (
            f"its line limits, its losses and the {drawn:,.6g} MW that its shunts draw" if drawn else parts
        )
    note = f"the network is ignored, with {parts}; --network (network=True in Python) reads it"
    if matrices["gencost"].values[:, 1:3].any():
        note += "; start-up and shut-down costs are not read"
    gen = matrices["gen"]
    if any(gen.has(ramp) and (gen.values[:, COLUMNS["gen"][ramp]] > 0).any() for ramp in RAMP_COLUMNS):
        note += "; ramp rates are not read"
    units = len(gen.values)
    return note + (f"; {units - running:,} of {units:,} generators are out of service" * (running < units))


def _limits(
    gen: Matrix, gencost: Matrix, rows: Indices, demand: float, notes: Notes
) -> tuple[Floats, Floats]:
    """The units' limits. An infinite one gives way to a number that the demand keeps the unit within."""
    low, high = gen.column("PMIN", rows, endless=-math.inf), gen.column("PMAX", rows, endless=math.inf)
    for row in rows[low > high][:1]:
        raise gen.error(row, "PMIN", "it is above PMAX")
    endless = np.isinf(low) | np.isinf(high)
    # One unit could buy without end what another sells. That gains nothing only if their prices are the same.
    if np.isinf(low).any() and np.isinf(high).any() and endless.sum() > 1:
        curves = [_pieces(gencost, row, -math.inf, math.inf) for row in rows[endless].tolist()]
        prices = {(piece.cost_quadratic, piece.cost_linear) for pieces in curves for piece in pieces}
        if len(prices) > 1 or next(iter(prices))[0] < 0:
            problem = (
                "it is infinite, as is another unit's PMAX, so the demand bounds neither; give a finite limit"
            )
            raise gen.error(rows[np.isinf(low)][0], "PMIN", problem)
    return finite_limits(low, high, demand, notes)


def _pieces(gencost: Matrix, row: int, low: float, high: float) -> list[Fuel]:
    model, data = _cost_data(gencost, row)
    if model == _POLYNOMIAL:
        if any(data[:-3]):
            raise gencost.error(row, "COST", "the cost is cubic or higher, and only quadratics are modelled")
        terms: dict[str, Any] = dict(zip(_TERMS, data[::-1], strict=False))
        return [Fuel(p_min=low, p_max=high, **terms)]
    outputs, costs = zip(*dict.fromkeys(zip(data[::2], data[1::2], strict=True)), strict=True)
    if sorted(set(outputs)) != list(outputs):
        raise gencost.error(row, "COST", "the outputs of a piecewise-linear cost must rise")
    if len(outputs) == 1 and low < high:
        raise gencost.error(row, "COST", "one point gives no cost for a unit whose output can vary")
    return straight_pieces(outputs, low, high, cost=costs)


def _cost_data(gencost: Matrix, row: int) -> tuple[float, list[float]]:
    values: list[float] = gencost.values[row].tolist()
    if not gencost.has("NCOST"):
        raise gencost.error(row, "NCOST", "the row ends before it")
    model, count = (values[COLUMNS["gencost"][column]] for column in ("MODEL", "NCOST"))
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise gencost.error(row, "MODEL", f"{model:g} is neither 1 (piecewise linear) nor 2 (polynomial)")
    least, size = (1, 2 * count) if model == _PIECEWISE else (0, count)
    room = len(values) - _FIRST_COST
    if not count.is_integer() or count < least or size > room:
        raise gencost.error(row, "NCOST", f"{count:g} does not fit a cost of this model with {room} numbers")
    data = values[_FIRST_COST : _FIRST_COST + int(size)]
    if not all(abs(value) <= limits.MAX_MAGNITUDE for value in data):
        raise gencost.error(row, "COST", "each coefficient must be a finite number")
    return model, data
