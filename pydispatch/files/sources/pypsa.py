"""Build a case from a PyPSA folder, under the rules of the release that wrote it."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from pydispatch import limits
from pydispatch.errors import CaseError
from pydispatch.files.formats.source import Notes, listed
from pydispatch.files.tables.fields import SKIP, Columns, named_columns
from pydispatch.files.tables.table import counts_from
from pydispatch.files.tables.units import NoDemandError
from pydispatch.model.case import Case
from pydispatch.model.fields import UNIT_COLUMNS
from pydispatch.model.horizon import Horizon
from pydispatch.model.values import Flags, Floats

from .infinite_limits import finite_limits
from .pypsa_folder import ComponentTable, Folder, in_file, scaled
from .pypsa_network import BRANCHES, network_at, topology

_SHARE = "× p_nom"


def case_from_folder(
    path: str,
    demand: float | None,
    columns: Columns | None,
    notes: Notes,
    *,
    network: bool,
    encoding: str | None,
) -> Case:
    """The generators, with the loads and the generators' limits in each snapshot as the horizon."""
    if not os.path.isfile(os.path.join(path, "generators.csv")):
        raise CaseError("cannot read it: it is a folder, and has no generators.csv as one of PyPSA does")
    folder = Folder(path, encoding, notes)
    generators, hours = _generators(folder), _period_length(folder)
    loads = -folder["loads"].static("sign") * folder["loads"].series("p_set", "demand")
    if not (loads.size or demand is not None):
        raise NoDemandError("it has no loads; give a demand in MW with --demand (demand= in Python)")
    if not network:
        _as_one_bus(folder, loads)
    named = _named(generators, columns)
    units = _GeneratorRules(folder, generators)
    total = np.broadcast_to(loads.sum(axis=1), len(units.low))
    demand = float(total.max()) if demand is None else demand
    keywords = units.keywords(max(abs(demand), np.abs(total).max())) | _emission(folder, hours) | named
    if network:
        peak = int(total.argmax())
        keywords["network"] = network_at(folder, loads[: peak + 1][-1], peak)
        keywords["bus"] = generators.texts("bus")
    if loads.size:
        unnamed = counts_from(folder.labels, 0) or folder.labels == ["now"]
        labels = None if unnamed else folder.labels
        keywords["horizon"] = Horizon(total, labels=labels, hours_per_period=hours, **units.hourly())
    elif any(units.hourly().values()):
        folder.unmodelled.append("the generators' series, since there are no loads")
    folder.report(() if network else BRANCHES)
    names = None if counts_from(generators.names, 1) else generators.names
    return Case(demand=demand, name=os.path.basename(os.path.abspath(path)), names=names, **keywords)


def _generators(folder: Folder) -> ComponentTable:
    """The generators, if the table is of them. The defaults would make one of any row, even a total."""
    generators = folder["generators"]
    if not len(generators):
        raise CaseError("generators.csv: it has no active generator")
    if "p_nom" not in generators and "p_nom_opt" not in generators:
        raise CaseError(
            "generators.csv: its first row has no heading p_nom; give the file itself to read another layout"
        )
    homeless = np.array([not bus for bus in generators.texts("bus")])
    generators.refuse(homeless & ~homeless.all(), "bus", "it names no bus, so the row is no generator")
    generators.refuse(generators.is_set("sign"), "sign", "a sign other than 1 is not modelled")
    return generators


def _named(generators: ComponentTable, columns: Columns | None) -> dict[str, Floats]:
    """Remove the columns that the user skips, and return those that the user gives a keyword of `Case`."""
    if columns is not None and not isinstance(columns, Mapping):
        raise CaseError("PyPSA's columns have their own headings; name one with --column NAME=HEADING")
    with in_file("generators"):
        names = {generators.table.header[c]: n for c, n in named_columns(generators.table, columns).items()}
    for name in set(names.values()) - {SKIP, *UNIT_COLUMNS}:
        raise CaseError(
            f"a column of PyPSA's cannot be {name}; the names are {listed([*UNIT_COLUMNS, SKIP])}"
        )
    named = {name: generators.static(heading, name) for heading, name in names.items() if name != SKIP}
    generators.table.remove(*(heading for heading, name in names.items() if name == SKIP))
    return named


def _period_length(folder: Folder) -> float:
    """The hours that each snapshot counts for, which PyPSA does not take from the labels."""
    snapshots = folder["snapshots"]
    weights = snapshots.static("weightings" if "weightings" in snapshots else "objective", "hours_per_period")
    if len(weights) and np.ptp(weights):
        raise CaseError("snapshots.csv: its snapshots have different weights, and periods are of one length")
    return float(weights[0]) if len(weights) else 1.0


def _as_one_bus(folder: Folder, loads: Floats) -> None:
    """Say what is lost without the network, and leave out the generators that can reach no load."""
    generators, buses, notes = folder["generators"], folder["buses"], folder.notes
    lost = ["the network"] * any(len(folder[kind]) for kind in BRANCHES)
    if len(buses) > 1 and "bus" in generators and "bus" in folder["loads"]:
        grid = topology(folder)
        island = dict(zip(grid.buses, grid.islands.tolist(), strict=True))
        homes = np.array([island[bus] for bus in generators.texts("bus")])
        sinks = generators.series("p_min_pu").min(axis=0) < 0
        served = {island[bus] for bus in folder["loads"].texts("bus")} | set(homes[sinks].tolist())
        if loads.any() and (reaches := np.isin(homes, list(served))).any():
            generators.keep(reaches, "that no branch joins to a load")
        lost += [f"its division into {len(served):,} islands"] * (len(served) > 1)
        used = {*generators.texts("bus"), *folder["loads"].texts("bus")}
        carriers = {
            c or "AC" for bus, c in zip(buses.names, buses.texts("carrier"), strict=True) if bus in used
        }
        if len(carriers) > 1 and carriers != {"AC", "DC"}:
            lost.append(f"the difference between its carriers ({listed(sorted(carriers))})")
    if lost:
        also = f", as is {' and '.join(lost[1:])}" * (len(lost) > 1)
        notes.append(f"{lost[0]} is ignored{also}; --network (network=True in Python) reads it")


def _emission(folder: Folder, hours: float) -> dict[str, Floats]:
    """The CO2 of each MWh. PyPSA adds it up with the snapshots' ``generators`` weights."""
    generators, carriers, snapshots = folder["generators"], folder["carriers"], folder["snapshots"]
    rates = dict(zip(carriers.names, carriers.static("co2_emissions", "emission_linear"), strict=True))
    if "carrier" not in generators or not any(rates.values()):
        return {}
    rate = np.array([rates.get(carrier, 0.0) for carrier in generators.texts("carrier")])
    efficiency = generators.series("efficiency", "emission_linear", "divides the carrier's co2_emissions")
    generators.refuse((rate != 0) & (efficiency <= 0).any(axis=0), "efficiency", "it must be positive")
    weights = np.full(1, hours)
    if "generators" in snapshots:
        weights = snapshots.static("generators", "the weight of the emission")
    if np.ptp(weights) or np.ptp(efficiency[:, rate != 0], axis=0).any():
        folder.unmodelled.append("efficiencies or weights of the emission that vary, whose means are taken")
    elif weights[0] != hours:
        folder.notes.append(
            f"a snapshot's emission counts for {weights[0]:g} h, and its cost for {hours:g} h"
        )
    return {"emission_linear": rate / np.where(rate, efficiency.mean(axis=0), 1) * (weights.mean() / hours)}


class _GeneratorRules:
    """The generators' rules. ``low`` and ``high`` are their limits while running, by snapshot."""

    def __init__(self, folder: Folder, generators: ComponentTable) -> None:
        self._folder, self._generators = folder, generators
        self._capacity = generators.capacity("p_nom", "p_max")
        self._stops = generators.switches("committable", "can_stop")
        low, high = (
            scaled(generators.series(f"{p}_pu", p, _SHARE), self._capacity) for p in ("p_min", "p_max")
        )
        fixed = generators.set_points()
        pinned = self._stops & ~np.isnan(fixed).all(axis=0)
        generators.refuse(pinned, "p_set", "a set point for a committable generator is not modelled")
        generators.refuse(
            self._stops & np.isinf(self._capacity), "p_nom", "a committable one needs a finite p_nom"
        )
        shape = (max(1, len(folder.labels)), len(generators))
        limits.check_limit(shape[0] * shape[1], limits.MAX_UNIT_PERIODS, "periods times units")
        self.low = np.broadcast_to(np.fmax(low, fixed), shape).copy()
        self.high = np.broadcast_to(np.fmin(high, fixed), shape).copy()
        generators.name_unmodelled("e_sum_min", "e_sum_max", "maintainable")
        generators.name_unmodelled("shut_down_cost", "p_nom_mod", among=self._stops)

    def keywords(self, demand: float) -> dict[str, Any]:
        """The keywords of `Case`. An infinite limit becomes one that ``demand`` keeps the unit within."""
        generators = self._generators
        keywords: dict[str, Any] = {
            "cost_quadratic": generators.constant("marginal_cost_quadratic", "cost_quadratic"),
            "cost_linear": generators.constant("marginal_cost", "cost_linear"),
        }
        takes, gives = np.isinf(self.low).any(axis=0), np.isinf(self.high).any(axis=0)
        if takes.any() and gives.any() and (takes | gives).sum() > 1:
            raise CaseError("generators.csv: one generator can take without limit what another gives")
        self.low, self.high = finite_limits(self.low, self.high, demand, self._folder.notes)
        if self._stops.any():
            keywords |= self._commitment()
        keywords |= self._ramps(keywords.get("initial_status", np.ones(len(generators))) > 0)
        never = self._stops & (self.low > self.high).all(axis=0)
        self.low[:, never] = self.high[:, never] = 0
        return keywords | {"p_min": self.low.min(axis=0), "p_max": self.high.max(axis=0)}

    def hourly(self) -> dict[str, Any]:
        """The keywords of `Horizon` for the limits that vary."""
        names = self._generators.names
        return {
            field: {names[unit]: limit[:, unit] for unit in np.flatnonzero(np.ptp(limit, axis=0))} or None
            for field, limit in (("p_min", self.low), ("p_max", self.high))
        }

    def _commitment(self) -> dict[str, Any]:
        generators, stops = self._generators, self._stops
        attributes = {"min_up": "min_up_time", "min_down": "min_down_time"}
        attributes |= {"start_cost": "start_up_cost", "cost_constant": "stand_by_cost"}
        terms = {
            term: np.where(stops, generators.constant(name, term), 0) for term, name in attributes.items()
        }
        up, down = (generators.static(f"{state}_time_before", "initial_status") for state in ("up", "down"))
        # Where both times are given, the time off holds from release 1.4 on. Before, the unit counts as on,
        # and must still rest for what is left of its minimum time off.
        on = (up > 0) & ((down <= 0) | (self._folder.version < (1, 4)))
        self.high[0, stops & on & (down > 0) & (down < terms["min_down"])] = 0
        off_for = np.where(down > 0, down, np.maximum(terms["min_down"], 1))
        tied = (terms["start_cost"] > 0) | (terms["min_up"] > 1) | (terms["min_down"] > 1)
        idle = ((self.low <= 0) & (self.high == 0)).any(axis=0) & (self.high > 0).any(axis=0)
        self._differs(stops & tied & idle, "lets a generator stay on where p_max_pu is 0")
        return terms | {"can_stop": stops, "initial_status": np.where(stops, np.where(on, up, -off_for), 1)}

    def _ramps(self, on: Flags) -> dict[str, Floats]:
        """The limits that tie one snapshot to the next. ``on`` marks the units that ran before the first."""
        generators, stops, recent = self._generators, self._stops, self._folder.version >= (1, 1)
        attributes = {
            "ramp_up": "up",
            "start_ramp": "start_up",
            "ramp_down": "down",
            "stop_ramp": "shut_down",
        }
        share = {term: generators.constant(f"ramp_limit_{a}", term, _SHARE) for term, a in attributes.items()}
        if not recent and (share["ramp_up"] == 1).all() and (share["ramp_down"] == 1).all():
            return {}
        ramps: dict[str, Floats] = {}
        floor = np.zeros(len(generators))
        for ramp, switch in (("ramp_up", "start_ramp"), ("ramp_down", "stop_ramp")):
            # One constraint holds both limits, and a blank one is p_nom. Before 1.1 it needs the ramp.
            limited = ~np.isnan(share[ramp]) | (recent & ~np.isnan(share[switch]))
            filled = {term: np.where(np.isnan(share[term]), 1, share[term]) for term in (ramp, switch)}
            for term, holds in ((ramp, limited), (switch, limited & stops)):
                ramps[term] = np.where(holds, scaled(filled[term], self._capacity), np.inf)
            # In the other direction, that constraint is a least output just before a stop or after a start.
            excess = scaled(filled[switch] - filled[ramp], self._capacity)
            floor = np.maximum(floor, np.where(limited & stops, excess, 0))
        most = self.high.max(axis=0)
        self._differs(
            floor > np.maximum(self.low.min(axis=0), 0) + 1e-9 * most,
            "keeps the output before a stop above ramp_limit_start_up − ramp_limit_up, and that after "
            "a start above ramp_limit_shut_down − ramp_limit_down",
        )
        if recent:
            ramps |= self._first_ramp(ramps, on)
        else:
            late = ~on & (ramps["start_ramp"] < self.high[0])
            self._differs(late, "waives ramp_limit_start_up in the first snapshot")
        return {term: values for term, values in ramps.items() if np.isfinite(values).any()}

    def _first_ramp(self, ramps: Mapping[str, Floats], on: Flags) -> dict[str, Floats]:
        """``p_previous`` if every unit with a ramp has one, and otherwise narrower first limits."""
        before = np.where(on, self._generators.static("p_init", "p_previous"), 0.0)
        known, up, down = ~np.isnan(before), ramps["ramp_up"], ramps["ramp_down"]
        if "p_init" not in self._generators:
            return {}
        if (known | (np.isinf(up) & np.isinf(down))).all():
            return {"p_previous": np.nan_to_num(before)}
        self._generators.refuse(
            known & (before > ramps["stop_ramp"]),
            "p_init",
            "it forbids a stop at once, which is modelled only if every generator with a ramp has a p_init. "
            "To leave every one free in the first snapshot (columns= in Python):\n    --column skip=p_init",
        )
        ran = known & on
        self.low[0, ran] = np.maximum(self.low[0], before - down)[ran]
        self.high[0, ran] = np.minimum(self.high[0], before + up)[ran]
        return {}

    def _differs(self, units: Flags, rule: str) -> None:
        if units.any():
            names = self._generators.listed(units)
            self._folder.notes.append(
                f"PyPSA {rule}; that is not modelled, so its optimum may differ: {names}"
            )
