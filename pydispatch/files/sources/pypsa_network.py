"""The buses and branches of a PyPSA folder, under its linear power flow."""

import re
from typing import Any

import numpy as np

from pydispatch.model.network import Network
from pydispatch.model.values import Floats

from .pypsa_folder import ComponentTable, Folder, scaled

BRANCHES = ("lines", "transformers", "links")
_BASE_POWER = 100.0


def topology(folder: Folder) -> Network:
    """The buses that the branches join, without loads or limits."""
    buses = folder["buses"].names
    pairs = [
        (start, end)
        for branches in (folder[kind] for kind in BRANCHES)
        for port in _ports(branches)
        for start, end in zip(branches.texts("bus0"), branches.texts(port), strict=True)
        if start != end and start and end
    ]
    named = [bus for kind in ("generators", "loads") for bus in folder[kind].texts("bus")]
    buses = list(dict.fromkeys([*buses, *named, *(bus for pair in pairs for bus in pair)]))
    return Network(buses=buses, load=0, line_from=[a for a, _ in pairs], line_to=[b for _, b in pairs])


def _ports(branches: ComponentTable) -> list[str]:
    return [heading for heading in branches.table.header if re.fullmatch(r"bus[1-9]\d*", heading)]


def network_at(folder: Folder, loads: Floats, snapshot: int) -> Network:
    """The network in one snapshot. ``loads`` has the MW of each of the folder's loads."""
    by_bus: dict[str, float] = {}
    for bus, load in zip(folder["loads"].texts("bus"), loads.tolist(), strict=True):
        by_bus[bus] = by_bus.get(bus, 0.0) + load
    parts = [_passive(folder, folder[kind]) for kind in BRANCHES[:2]] + [_links(folder["links"])]
    # A term has a row for each snapshot, or one for all.
    lines: dict[str, Any] = {
        term: np.concatenate([np.atleast_2d(part[term])[: snapshot + 1][-1] for part in parts])
        for term in parts[0]
    }
    passive = ~np.isnan(lines["line_reactance"])
    if not (lines["line_reactance"][passive].any() or lines["line_shift"].any()):
        # Without any impedance, Kirchhoff's voltage law holds for every flow.
        lines["line_reactance"][passive] = np.nan
    for term, port in (("line_from", "bus0"), ("line_to", "bus1")):
        lines[term] = [bus for kind in BRANCHES for bus in folder[kind].texts(port, term)]
    names = [name for kind in BRANCHES for name in folder[kind].names]
    lines["line_names"] = names if len(set(names)) == len(names) else None
    return Network(buses=folder["buses"].names, load=by_bus, **(lines if names else {}))


@np.errstate(all="ignore")
def _passive(folder: Folder, branches: ComponentTable) -> dict[str, Floats]:
    """Lines or transformers. Between buses that are not AC, resistance takes the place of reactance."""
    typed = np.array([bool(name) for name in branches.texts("type")], bool)
    branches.refuse(typed, "type", "standard types are not read; give it a reactance x and no type")
    if branches.some_inactive and folder.version < (1, 4):
        folder.notes.append(
            f"PyPSA before 1.4 holds equal angles across inactive {branches.kind} in a loop, "
            "so its optimum may differ"
        )
    buses = folder["buses"]
    places = {bus: place for place, bus in enumerate(buses.names)}
    for port in ("bus0", "bus1"):
        unknown = np.array([bus not in places for bus in branches.texts(port)], bool)
        branches.refuse(unknown, port, "it is not in buses.csv")
    start, end = ([places[bus] for bus in branches.texts(port)] for port in ("bus0", "bus1"))
    is_ac = np.array([carrier in ("", "AC") for carrier in buses.texts("carrier")], bool)
    branches.refuse(is_ac[start] != is_ac[end], "bus1", "it joins an AC bus to one of another carrier")
    reactance = branches.static("x", "line_reactance", "to per unit on 100 MVA")
    resistance = 0 * reactance if is_ac.all() else branches.static("r", "line_reactance", "of a DC line")
    shift = np.zeros((1, len(branches)))
    if branches.kind == "lines":
        per_unit = _BASE_POWER / buses.static("v_nom")[start] ** 2
    else:
        per_unit = _BASE_POWER * branches.static("tap_ratio") / branches.static("s_nom")
        if folder.version >= (1, 3):
            shift = branches.series("phase_shift", "line_shift")
            free = branches.static("phase_shift_min") < branches.static("phase_shift_max")
            branches.refuse(free, "phase_shift_max", "a phase shift that is optimised is not modelled")
    impedance = np.where(is_ac[start], reactance, resistance) * per_unit
    branches.refuse(np.isnan(impedance), "x", "it is 0, as is the base that it is measured on")
    limit = scaled(branches.series("s_max_pu"), branches.capacity("s_nom", "line_limit"))
    forward, back = limit, limit
    if folder.version >= (1, 4):
        angle = branches.static("v_ang_max", "line_limit", "as the flow at this angle")
        capped = np.isfinite(angle) & (is_ac[start] | (branches.kind != "lines")) & (reactance != 0)
        forward, back = (
            np.minimum(
                limit,
                np.where(capped, _BASE_POWER * np.radians(angle + turn) / (reactance * per_unit), np.inf),
            )
            for turn in (-shift, shift)
        )
    return {
        "line_limit": forward,
        "line_limit_reverse": back,
        "line_reactance": impedance,
        "line_shift": shift,
    }


def _links(links: ComponentTable) -> dict[str, Floats]:
    """A link is a controllable tie. It runs one way, unless its ``p_min_pu`` is negative."""
    problem = "only links between two buses, without losses, costs or commitment, are modelled"
    for port in (port for port in _ports(links) if port != "bus1"):
        links.refuse(np.array([bool(bus) for bus in links.texts(port)]), port, problem)
    for attribute in ("efficiency", "marginal_cost", "marginal_cost_quadratic", "committable", "delay"):
        links.refuse(links.is_set(attribute), attribute, problem)
    links.name_unmodelled("ramp_limit_up", "ramp_limit_down", "maintainable")
    capacity, fixed = links.capacity("p_nom", "line_limit"), links.set_points()
    return {
        "line_limit": np.fmin(scaled(links.series("p_max_pu"), capacity), fixed),
        "line_limit_reverse": 0.0 - np.fmax(scaled(links.series("p_min_pu"), capacity), fixed),
        "line_reactance": np.full(len(links), np.nan),
        "line_shift": np.zeros(len(links)),
    }
