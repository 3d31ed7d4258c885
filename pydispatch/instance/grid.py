"""A case with a network, as variables and linear rows.

The variables are the units' outputs and then the ties' flows. The rows are the balance of each area
but one, which the fleet's own balance implies, and then some of the lines.
"""

import threading
import time
from typing import NamedTuple

import numpy as np

from pydispatch._core import Fleet
from pydispatch.errors import CaseError
from pydispatch.limits import MAX_NETWORK_NUMBERS, MAX_NETWORK_ROWS
from pydispatch.model.case import Case
from pydispatch.model.pieces import Pieces
from pydispatch.model.values import Floats, Indices

from .power_flow import PowerFlow

# The shares of its limit by which a feasible result, and the core, may overload a line.
OVERLOAD = 1e-9
_ALLOWANCE = 1e-11
# A limit of 0 cannot be held relatively, so none counts as less than this share of the power in the network.
_LEAST_LIMIT = 1e-5
# PTDFs have an entry for each bus, so they are found for few lines at a time.
_LINES_AT_ONCE = 16
_building = threading.Lock()


class LinearRows(NamedTuple):
    """As the core's `Fleet` takes them."""

    slopes: Floats
    limits: Floats  # the floor, the cap, their rise for each MW of demand, and the allowance

    def plus(self, other: "LinearRows") -> "LinearRows":
        return LinearRows(np.vstack((self.slopes, other.slopes)), np.vstack((self.limits, other.limits)))


def grid_of(case: Case) -> "Grid":
    """The case's grid, which is built once."""
    with _building:
        if "grid" not in case._kept:
            case._kept["grid"] = Grid(case)
    grid: Grid = case._kept["grid"]
    return grid


class Grid:
    """It never changes, so threads share it. Arrays have one column for each dispatch.

    Attributes:
        ties, tie_ends: their places among the network's lines, and two rows with their buses.
        floor, cap: each line's least and most flow.
        size: what each line's overload is measured against.
        balances: the rows that every problem has.
    """

    def __init__(self, case: Case) -> None:
        assert case.network is not None
        self.network = network = case.network
        self.units, self._unit_buses = len(case), case.bus_index
        self.ties = np.flatnonzero(np.isnan(network.line_reactance))
        self.tie_ends = np.array([network.from_index[self.ties], network.to_index[self.ties]])
        self.floor, self.cap = -network.line_limit_reverse, network.line_limit
        total = network.total_load
        self.load_share = network.load / total if total else np.zeros(len(network.buses))
        self._fixed_load = network.load if total == 0 else np.zeros(len(network.buses))

        power = np.abs(network.load_at(case.demand)).sum()
        nearer = np.minimum(np.abs(self.floor), np.abs(self.cap))
        self.size = np.maximum(np.where(nearer < np.inf, nearer, 0), _LEAST_LIMIT * power or 1)
        self._area_allowance = _ALLOWANCE * _LEAST_LIMIT * power
        self.power_flow = PowerFlow(network, OVERLOAD / 10 * self.size.min(initial=np.inf))
        areas = np.unique(self.power_flow.area[np.concatenate((self._unit_buses, *self.tie_ends))])
        self._first_area, self.balanced_areas = areas[0], areas[1:]
        self.check_size(0)
        self.balances = self._balance_rows()

    def _balance_rows(self) -> LinearRows:
        area = self.power_flow.area
        units, out_of, into = (
            area[buses] == self.balanced_areas[:, None] for buses in (self._unit_buses, *self.tie_ends)
        )
        slopes = np.hstack((units, into.astype(float) - out_of))
        fixed, share = (
            np.bincount(area, load)[self.balanced_areas] for load in (self._fixed_load, self.load_share)
        )
        return LinearRows(
            slopes, np.column_stack((fixed, fixed, share, np.full(len(fixed), self._area_allowance)))
        )

    def line_rows(self, lines: Indices, deadline: float, refined: bool = False) -> LinearRows:
        """The rows that hold these lines to their limits. Raises `TimeoutError` after the deadline."""
        slopes, limits = np.empty((len(lines), self.units + len(self.ties))), np.empty((len(lines), 4))
        for start in range(0, len(lines), _LINES_AT_ONCE):
            if time.time() > deadline:
                raise TimeoutError
            part = slice(start, start + _LINES_AT_ONCE)
            some = lines[part]
            weights = np.zeros((len(self.cap), len(some)))
            weights[some, np.arange(len(some))] = 1
            rise = self.power_flow.ptdf(weights, refined)
            offset = np.einsum("b,bl", self._fixed_load, rise) - self.power_flow.shifted[some]
            share = np.einsum("b,bl", self.load_share, rise)
            slopes[part] = np.vstack(
                (rise[self._unit_buses], rise[self.tie_ends[1]] - rise[self.tie_ends[0]])
            ).T
            limits[part].T[:] = (
                self.floor[some] + offset,
                self.cap[some] + offset,
                share,
                _ALLOWANCE * self.size[some],
            )
        return LinearRows(slopes, limits)

    def check_size(self, lines: int) -> None:
        """Refuse more rows than the core should hold, before they are made."""
        rows, variables = len(self.balanced_areas) + 1 + lines, self.units + len(self.ties)
        if rows > MAX_NETWORK_ROWS or rows * variables > MAX_NETWORK_NUMBERS:
            raise CaseError(
                f"the network has {len(self.balanced_areas) + 1:,} areas and {lines:,} overloaded lines, "
                f"for {variables:,} units and ties; the limit is {MAX_NETWORK_ROWS:,} areas and such lines "
                f"together, or {MAX_NETWORK_NUMBERS:,} for their product with the units and ties"
            )

    def fleet(self, pieces: Pieces, rows: LinearRows, home: Floats | None) -> Fleet:
        """To the fleet's balance, a tie is a free unit that loses all its output."""
        table, first, lost, factor, room = pieces.table, pieces.first, None, 0.0, 0.0
        if len(self.ties):
            # The search needs limits, so no tie may carry more than the sum of all outputs, loads and limits.
            limits, factor = np.column_stack((self.floor, self.cap)), 1 + np.abs(self.load_share).sum()
            room = sum(
                np.abs(x).sum()
                for x in (self._fixed_load, limits[np.isfinite(limits)], self.power_flow.shifted)
            )
            most = factor * np.abs(pieces.ends).max(axis=0).sum() + room
            added = np.zeros((len(self.ties), table.shape[1]))
            added[:, :2] = np.clip(limits[self.ties], -most, most)
            table, first = np.vstack((table, added)), np.append(first, first[-1] + 1 + np.arange(len(added)))
            lost = np.repeat([0.0, 1.0], [self.units, len(added)])
        return Fleet(table, first, lost, 0.0, None, None, *rows, home, (len(self.ties), factor, room))

    def injections(self, variables: Floats, demand: Floats | None) -> Floats:
        """The MW into each bus; without the loads if there is no ``demand``."""
        net = np.zeros((len(self.load_share), variables.shape[1]))
        if demand is not None:
            net -= self._fixed_load[:, None] + self.load_share[:, None] * demand
        np.add.at(net, self._unit_buses, variables[: self.units])
        np.add.at(net, self.tie_ends[1], variables[self.units :])
        np.subtract.at(net, self.tie_ends[0], variables[self.units :])
        return net

    def flows(self, variables: Floats, demand: Floats) -> Floats:
        """On every line and tie."""
        flows = self.power_flow.flows(self.injections(variables, demand))
        flows[self.ties] = variables[self.units :]
        return flows

    def overloads(self, flows: Floats) -> Floats:
        """How far each flow is beyond its limits, as a share of them; negative where it has room."""
        return np.maximum(flows - self.cap[:, None], self.floor[:, None] - flows) / self.size[:, None]

    def bus_prices(self, balance: Floats, areas: Floats, lines: Floats) -> Floats:
        """LMPs, from the prices of the balance, the areas and all lines. NaN where no unit can reach."""
        by_area = np.full((self.power_flow.area.max() + 1, len(balance)), np.nan)
        by_area[self._first_area], by_area[self.balanced_areas] = balance, balance - areas
        return by_area[self.power_flow.area] - self.power_flow.ptdf(lines)
