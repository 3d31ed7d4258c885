"""Buses with their loads, and the lines between them."""

import math
import numbers
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from pydispatch.errors import CaseError
from pydispatch.limits import MAX_BUSES, MAX_LINES

from .fields import LINE, NETWORK, NetworkFields
from .labels import in_one_order, is_labelled, labels_of, texts
from .values import Floats, Indices, UnitName, for_each_unit, read_only, refuse

_LINE_TERMS = tuple(name for name, field in NETWORK.items() if field.by == LINE and field.is_column)


class Network(NetworkFields):
    """An immutable grid for the DC power flow. Give it to `Case`, with each unit's ``bus``.

    A flow is positive from ``line_from`` to ``line_to``. On a line with a reactance, with angles in radians::

        flow = base_power (angle[line_from] − angle[line_to] − line_shift) / line_reactance

    A line without one is a controllable tie, whose flow is free within its limits.
    A keyword for buses or lines takes one number for each, or one for all.

    Attributes:
        buses: their names, which are kept as text.
        load: in MW at each bus, or a mapping from the names of the buses that have one.
        line_from, line_to: the buses at each line's ends.
        line_limit: the most flow in MW; by default infinite.
        line_limit_reverse: the most flow the other way; by default the same. Where both are given,
            one may be negative, which forces a flow.
        line_reactance: per unit on ``base_power``; ``None`` or NaN for a tie.
        line_shift: a transformer's phase shift in degrees.
        base_power: in MVA; by default 100.
        line_names: by default the two ends, as "north-south", then "north-south #2".
        from_index, to_index: each line's ends, as places in ``buses``.

    >>> Network(buses=["north", "south"], load=[300, 550], line_from=["north"], line_to=["south"])
    <Network 2 buses, 1 line, 850 MW>
    """

    from_index: Indices
    to_index: Indices
    _places: dict[str, int]

    def _build(self, keywords: Mapping[str, Any]) -> None:
        keywords = _by_label(keywords)
        given = _names(keywords)
        buses, lines = given["buses"], len(given["line_from"])
        vars(self).update(given, _places=dict(zip(buses, range(len(buses)), strict=True)))
        if len(self._places) < len(buses):
            raise CaseError(
                f"bus {Counter(buses).most_common(1)[0][0]}: buses holds this name more than once"
            )
        given["load"] = self._loads(keywords.get("load"))
        if "line_names" not in given and any(is_labelled(keywords.get(field)) for field in _LINE_TERMS):
            terms = {field: keywords[field] for field in _LINE_TERMS if field in keywords}
            keywords = {**keywords, **in_one_order(terms, _LINE_TERMS, self.line_names, noun="line")}
        for name in _LINE_TERMS:
            if (values := keywords.get(name)) is not None:
                if (null := NETWORK[name].null) is not None and isinstance(values, list | tuple):
                    values = [null if value is None else value for value in values]
                given[name] = NETWORK[name].column(values, lines, self._line_name)
        if "base_power" in keywords:
            given["base_power"] = NETWORK["base_power"].scalar(keywords["base_power"])
        vars(self).update(
            given,
            _given=given,
            from_index=self.places(self.line_from, "line_from", self._line_name, "line"),
            to_index=self.places(self.line_to, "line_to", self._line_name, "line"),
        )
        self._check_lines()

    def __repr__(self) -> str:
        buses, lines = len(self.buses), len(self.line_from)
        size = f"{buses:,} bus{'es' * (buses != 1)}, {lines:,} line{'s' * (lines != 1)}"
        return f"<Network {size}, {self.total_load:,.10g} MW>"

    def _names_by_ends(self) -> tuple[str, ...]:
        seen: dict[str, int] = {}
        names = []
        for name in map("-".join, zip(self.line_from, self.line_to, strict=True)):
            seen[name] = count = seen.get(name, 0) + 1
            names.append(name if count == 1 else f"{name} #{count}")
        return tuple(names)

    @cached_property
    def total_load(self) -> float:
        """The sum of the loads, in MW."""
        return math.fsum(self.load.tolist())

    @cached_property
    def islands(self) -> Indices:
        """For each bus, the number of its island, from 0. Both lines and ties join buses."""
        root = np.arange(len(self.buses))
        while ((one := root[self.from_index]) != (other := root[self.to_index])).any():
            np.minimum.at(root, np.maximum(one, other), np.minimum(one, other))
            while (root[root] != root).any():
                root = root[root]
        return read_only(np.unique(root, return_inverse=True)[1])

    def load_at(self, demand: float) -> Floats:
        """The loads, scaled in proportion so that they add up to ``demand``."""
        if demand == self.total_load:
            return self.load
        if self.total_load == 0:
            raise CaseError(f"the network's loads add up to 0, so they cannot be scaled to {demand:,.10g} MW")
        return self.load * (demand / self.total_load)

    def places(self, buses: Sequence[str], field: str, owner: UnitName, noun: str) -> Indices:
        """Where each of ``buses`` stands. For the error, ``owner`` names the ``noun`` that refers to it."""
        found = np.fromiter(map(self._places.get, buses, repeat(-1)), np.intp, len(buses))
        refuse(found < 0, owner, lambda i: f"{field} is {buses[i]}, which is not a bus of the network", noun)
        return read_only(found)

    def _line_name(self, line: int) -> str:
        return self.line_names[line]

    def _loads(self, given: Any) -> Any:
        if given is None:
            raise CaseError("a network needs load")
        if is_labelled(given) and len(given) < len(self.buses) and _of_some(given, self.buses):
            given = given.to_dict()
        if isinstance(given, Mapping):
            by_bus = dict(zip(texts(given, "load"), given.values(), strict=True))
            given = [by_bus.pop(bus, 0.0) for bus in self.buses]
            if by_bus:
                raise CaseError(f"load names bus {next(iter(by_bus))}, which is not a bus of the network")
        return NETWORK["load"].column(given, len(self.buses), self.buses.__getitem__)

    def _check_lines(self) -> None:
        forward, back, tie = self.line_limit, self.line_limit_reverse, np.isnan(self.line_reactance)
        both = "line_limit_reverse" in self._given
        rules = {
            "it joins a bus to itself": self.from_index == self.to_index,
            "line_limit is {0:g}; it must not be negative": (forward < 0) & (not both),
            "line_limit {0:g} and line_limit_reverse {1:g} leave it no flow": forward < -back,
            "line_reactance is 0; give None for a controllable tie, or merge its two buses": (
                np.abs(self.line_reactance) < 1e-30
            ),
            "line_shift needs a line_reactance": tie & (self.line_shift != 0),
        }
        for problem, bad in rules.items():
            if bad.any():
                line = int(bad.argmax())
                raise CaseError(f"line {self.line_names[line]}: {problem.format(forward[line], back[line])}")


def _by_label(keywords: Mapping[str, Any]) -> Mapping[str, Any]:
    """Pair the pandas objects for the buses with each other, and those for the lines."""
    for key, fields, noun, limit in (
        ("buses", ("load",), "bus", MAX_BUSES),
        ("line_names", ("line_from", "line_to", *_LINE_TERMS), "line", MAX_LINES),
    ):
        if any(is_labelled(keywords.get(field)) for field in fields):
            keywords = in_one_order(keywords, fields, texts(keywords.get(key, ()), key, limit), key, noun)
    return keywords


def _of_some(load: Any, buses: Sequence[str]) -> bool:
    """Whether a Series is labelled by some of the buses, each once."""
    labels = labels_of(load) or ()
    return load.ndim == 1 and 0 < len(labels) == len(set(labels) & set(buses))


def _names(keywords: Mapping[str, Any]) -> dict[str, Any]:
    given = {
        field: texts(keywords.get(field, ()), field, limit)
        for field, limit in (("buses", MAX_BUSES), ("line_from", MAX_LINES), ("line_to", MAX_LINES))
    }
    if not given["buses"]:
        raise CaseError("a network needs at least one bus")
    if "line_names" in keywords:
        given["line_names"] = names = texts(keywords["line_names"], "line_names", MAX_LINES)
        if len(set(names)) < len(names):
            raise CaseError(f"line {Counter(names).most_common(1)[0][0]}: line_names holds it more than once")
    lines = len(given["line_from"])
    for field in ("line_to", "line_names"):
        if field in given and len(given[field]) != lines:
            raise CaseError(f"{field} has {len(given[field])} values, but line_from has {lines}")
    return given


def place_units(given: Mapping[str, Any], units: int, unit_name: UnitName) -> dict[str, Any]:
    """Check the ``network`` and ``bus`` of a case, and return them in their stored form."""
    if "network" not in given:
        if "bus" in given:
            raise CaseError("bus needs a network, which holds the buses and their loads")
        return {}
    network = given["network"]
    if not isinstance(network, Network):
        raise CaseError(f"network must be a Network, not {type(network).__name__}")
    if "bus" not in given:
        raise CaseError("a case with a network needs bus, the bus of each unit")
    bus = given["bus"]
    if isinstance(bus, str | numbers.Real):
        bus = texts([bus], "bus") * units
    else:
        entries = for_each_unit(bus.tolist() if hasattr(bus, "tolist") else bus, "bus", units, unit_name)
        refuse(
            np.array([isinstance(entry, tuple) for entry in entries]),
            unit_name,
            lambda _: "bus gives it no bus",
        )
        bus = texts(entries, "bus")
    _check_islands(network, network.places(bus, "bus", unit_name, "unit"))
    return {"network": network, "bus": bus}


def _check_islands(network: Network, unit_buses: Indices) -> None:
    islands = network.islands
    load = np.bincount(islands, network.load)
    stranded = np.abs(load) > 1e-12 * np.bincount(islands, np.abs(network.load))
    stranded[islands[unit_buses]] = False
    if stranded.any():
        members = np.flatnonzero(islands == stranded.argmax())
        listed = ", ".join(network.buses[bus] for bus in members[:5])
        more = f" and {len(members) - 5:,} more" if len(members) > 5 else ""
        raise CaseError(
            f"the island of bus{'es' * (len(members) > 1)} {listed}{more} has a load of "
            f"{load[stranded.argmax()]:,.10g} MW but no unit, and no line joins it to one"
        )
