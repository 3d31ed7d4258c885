"""Name the islands and the lines that keep a demand from being met, or that a dispatch overloads."""

from collections.abc import Iterator, Sequence

import numpy as np

from pydispatch.instance.elastic_lp import least_overload
from pydispatch.instance.grid import OVERLOAD, grid_of
from pydispatch.instance.instance import Instance
from pydispatch.model.case import Case
from pydispatch.model.network import Network
from pydispatch.model.values import Floats, Indices
from pydispatch.results.audit import Kind

_MOST_NAMED = 8


def blame_network(hour: Instance, power: Floats, deadline: float) -> tuple[str, tuple[float, float] | None]:
    """For a demand that ``power`` would meet without the network. With an island, what it can supply."""
    case, demand, (low, high) = hour.case, float(hour.demand[0]), hour.pieces_in(0).ends
    grid = grid_of(case)
    network = grid.network
    load = np.bincount(network.islands, network.load_at(demand))
    least = _by_island(case, low)
    most = _by_island(case, high)
    miss = np.maximum(least - load, load - most)
    if miss[island := int(miss.argmax())] > OVERLOAD * abs(demand):
        supply = f"its units can supply {least[island]:,.10g} to {most[island]:,.10g} MW"
        cause = f"{_island(network, island)} has a load of {load[island]:,.10g} MW, but {supply}"
        return cause, (float(least[island]), float(most[island]))
    need = f"demand {demand:,.10g} MW"
    try:
        found = least_overload(grid, low, high, demand, power, deadline)
        if len(found.blocking):
            excess = (
                f"the least overload is {found.excess:,.6g} MW in all{'' if found.is_whole else ', or more'}"
            )
            lines = _lines(network, found.blocking)
            return f"{need} cannot be delivered within the limits of {lines}: {excess}", None
        suspects = least_overload(grid, power, power, demand, power, deadline).blocking
    except TimeoutError:
        return (
            f"{need} cannot be delivered over the network; a longer time_limit names the lines",
            None,
        )
    within = f"the limits of {_lines(network, suspects)}" if len(suspects) else "each island"
    return f"{need} cannot be met within {within}, because of the gaps in the units' ranges", None


def network_violations(case: Case, power: Floats, slack: float) -> Iterator[tuple[Kind, float, str]]:
    """Ties are taken to carry whatever overloads the network least."""
    grid = grid_of(case)
    network = grid.network
    surplus = _by_island(case, power) - np.bincount(network.islands, network.load_at(case.demand))
    missed = np.flatnonzero(np.abs(surplus) > max(slack, OVERLOAD * (abs(case.demand) or 1)))
    for island in missed.tolist() if len(surplus) > 1 else ():
        amount, side = abs(float(surplus[island])), "above" if surplus[island] > 0 else "below"
        message = f"in {_island(network, island)}, the output is {amount:,.6g} MW {side} the load"
        yield "balance", amount, message
    if len(grid.ties):
        flows = least_overload(grid, power, power, case.demand, power).flows
    else:
        flows = grid.flows(power[:, None], np.array([case.demand]))[:, 0]
    excess = grid.overloads(flows[:, None])[:, 0] * grid.size
    for line in np.flatnonzero(excess > np.maximum(OVERLOAD * grid.size, slack)).tolist():
        limit = np.clip(flows[line], grid.floor[line], grid.cap[line])
        message = f"line {network.line_names[line]} at {flows[line]:,.10g} MW is {excess[line]:,.6g} MW"
        yield "line_limit", float(excess[line]), f"{message} beyond its limit of {limit:,.10g} MW"


def _by_island(case: Case, values: Floats) -> Floats:
    islands = grid_of(case).network.islands
    return np.asarray(np.bincount(islands[case.bus_index], values, islands.max() + 1), float)


def _island(network: Network, island: int) -> str:
    buses = [network.buses[bus] for bus in np.flatnonzero(network.islands == island)]
    return f"the island of bus{'es' * (len(buses) > 1)} {listed(buses)}"


def _lines(network: Network, lines: Indices) -> str:
    return f"line{'s' * (len(lines) > 1)} {listed([network.line_names[line] for line in sorted(lines)])}"


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
