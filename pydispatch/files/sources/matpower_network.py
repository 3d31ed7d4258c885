"""The network of a MATPOWER or PYPOWER case, under MATPOWER's DC model."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pydispatch.errors import CaseError
from pydispatch.files.formats.matrices import COLUMNS, Matrix
from pydispatch.files.formats.source import Notes, listed
from pydispatch.model.network import Network
from pydispatch.model.values import Floats, Indices

_REFERENCE, _ISOLATED = 3, 4
_FULL_TURN = 360.0


def connected_buses(bus: Matrix) -> Indices:
    """The rows of the buses that are not marked as isolated."""
    return np.flatnonzero(bus.column("BUS_TYPE") != _ISOLATED)


def network_from(matrices: Mapping[str, Matrix], notes: Notes) -> Network:
    """The connected buses, with their shunts as load, and the branches in service, in order."""
    for needed in ("branch", "baseMVA"):
        if needed not in matrices:
            raise CaseError(f"it has no {needed}, and so no network")
    bus, branch, ties = matrices["bus"], matrices["branch"], matrices.get("dcline")
    if matrices["baseMVA"].values.size != 1:
        raise CaseError("baseMVA must be one number")
    rows, base = connected_buses(bus), float(matrices["baseMVA"].column("baseMVA")[0])
    if ties and ties.values.size and (count := np.count_nonzero(ties.column("BR_STATUS"))):
        notes.append(f"dcline is ignored, as in MATPOWER by default, though it has {count:,} in service")
    numbers = bus.column("BUS_I")
    if branch.has("ANGMAX") and _is_version_1(matrices):
        # Where version 2 has the limits on the angles, a solved case of version 1 has its flows.
        branch = replace(branch, values=branch.values[:, : COLUMNS["branch"]["ANGMIN"]])
    network = Network(
        buses=numbers[rows],
        load=bus.column("PD", rows) + bus.column("GS", rows),
        base_power=base,
        **(_lines(branch, np.delete(numbers, rows), base) if branch.values.size else {}),
    )
    return _with_references(network, bus, rows, notes)


def _is_version_1(matrices: Mapping[str, Matrix]) -> bool:
    """Where no version is stated, it has a narrow ``gen``, and a ``branch`` that does not end with ANGMAX."""
    if "version" in matrices and matrices["version"].values.size:
        return bool(matrices["version"].values.flat[0] == 1)
    return not matrices["gen"].has("APF") and matrices["branch"].has("PF")


def _with_references(network: Network, bus: Matrix, rows: Indices, notes: Notes) -> Network:
    """MATPOWER fixes the angle of every reference bus. A line that may carry nothing does so for a pair."""
    firsts: dict[int, int] = {}
    references = np.flatnonzero(bus.column("BUS_TYPE", rows) == _REFERENCE).tolist()
    pairs = [(firsts.setdefault(int(network.islands[place]), place), place) for place in references]
    if not (pairs := [(first, other) for first, other in pairs if first != other]):
        return network
    starts, ends = ([network.buses[place] for place in side] for side in zip(*pairs, strict=True))
    notes.append(
        f"an island has several reference buses, whose angles are fixed as in MATPOWER; a line with a "
        f"limit of 0 is added to bus {listed(ends)}"
    )
    shifts = [np.subtract(*bus.column("VA", rows[list(pair)])) for pair in pairs]
    zeros = [0.0] * len(pairs)
    added = {"line_from": starts, "line_to": ends, "line_limit": zeros, "line_limit_reverse": zeros}
    added |= {"line_reactance": [np.abs(network.line_reactance).mean()] * len(pairs), "line_shift": shifts}
    return network.replace(**{term: [*getattr(network, term), *more] for term, more in added.items()})


def _lines(branch: Matrix, isolated: Floats, base: float) -> dict[str, Any]:
    starts, ends = branch.column("F_BUS"), branch.column("T_BUS")
    rows = np.flatnonzero(
        (branch.column("BR_STATUS") != 0) & ~np.isin(starts, isolated) & ~np.isin(ends, isolated)
    )
    tap, shift = branch.column("TAP", rows), branch.column("SHIFT", rows)
    reactance = branch.column("BR_X", rows) * np.where(tap == 0, 1, tap)
    rating = branch.column("RATE_A", rows, endless=math.inf)
    for row in rows[reactance == 0][:1]:
        raise branch.error(row, "BR_X", "it is 0, and the DC power flow divides by it")
    for row in rows[rating < 0][:1]:
        raise branch.error(row, "RATE_A", "it is negative")
    # A limit on the angle across a line is a limit on its flow. A negative reactance swaps the two ends.
    with np.errstate(over="ignore", invalid="ignore"):
        least, most = np.sort(base * np.radians(_angle_limits(branch, rows) - shift) / reactance, axis=0)
    rating = np.where(rating == 0, math.inf, rating)
    forward, back = np.minimum(rating, most), np.minimum(rating, -least)
    return {
        "line_from": starts[rows],
        "line_to": ends[rows],
        "line_reactance": reactance,
        "line_shift": shift if shift.any() else None,
        "line_limit": forward,
        "line_limit_reverse": None if np.array_equal(forward, back) else back,
    }


def _angle_limits(branch: Matrix, rows: Indices) -> Floats:
    """The least and the most angle of each line in degrees. Two zeros, or a full turn each way, are none."""
    none = np.array([[-math.inf], [math.inf]])
    if not branch.has("ANGMAX"):
        return np.broadcast_to(none, (2, len(rows)))
    least = branch.column("ANGMIN", rows, endless=-math.inf)
    most = branch.column("ANGMAX", rows, endless=math.inf)
    for row in rows[least > most][:1]:
        raise branch.error(row, "ANGMIN", "it is above ANGMAX")
    free = ((least == 0) & (most == 0)) | ((least <= -_FULL_TURN) & (most >= _FULL_TURN))
    return np.where(free | np.array([least < -_FULL_TURN, most > _FULL_TURN]), none, [least, most])
