"""Seeded random networks, and their physics written again with dense NumPy."""

import numpy as np
import oracle
from scipy.optimize import milp
from small_fleets import small_fleet

from pydispatch import Case, Network

SHAPES = ["lines", "ties", "mixed", "islands"]


def small_network(shape, seed, kind="plain", units=5):
    """A fleet on a few buses. A dispatch at one share of every range fits within the limits, if only just."""
    random = np.random.default_rng([SHAPES.index(shape), seed])
    case, buses = small_fleet(kind, seed, units), random.integers(4, 8)
    island = np.arange(buses) % 2 * (shape == "islands")
    ends = [
        (random.choice(np.flatnonzero(island[:bus] == island[bus])), bus)
        for bus in range(1 + island[1], buses)
    ]
    ends += [
        random.choice(np.flatnonzero(island == random.choice(island)), 2, replace=False) for _ in range(3)
    ]
    start, end = np.transpose(ends)
    is_tie = random.random(len(start)) < {"lines": 0, "ties": 1}.get(shape, 0.3)
    bus = np.append([0, 1], random.integers(buses, size=len(case) - 2))
    low, high = oracle.window(case)
    power, share = low + (high - low) * random.uniform(0.2, 0.8), random.uniform(0.1, 1, buses)
    keywords = {
        "buses": range(buses),
        "load": share / np.bincount(island, share)[island] * np.bincount(island[bus], power)[island],
        "line_from": start,
        "line_to": end,
        "line_reactance": np.where(is_tie, np.nan, random.uniform(0.02, 0.3, len(start))),
        "line_shift": np.where(
            is_tie | (random.random(len(start)) < 0.8), 0, random.uniform(-3, 3, len(start))
        ),
    }
    case = case.replace(network=Network(**keywords), bus=bus, demand=None)
    limit = np.abs(some_flows(case, power)) * random.uniform(1.01, 1.5, len(start)) + 1
    limit[random.random(len(start)) < 0.2] = np.inf
    return case.replace(network=Network(**keywords, line_limit=limit))


def equations(case):
    """The lines' incidence on the buses, and the flows for a radian at each bus and for the shifts."""
    network = case.network
    place = {bus: k for k, bus in enumerate(network.buses)}
    eye = np.eye(len(place))
    incidence = eye[[place[bus] for bus in network.line_from]] - eye[[place[bus] for bus in network.line_to]]
    susceptance = np.nan_to_num(network.base_power / network.line_reactance)
    return incidence, susceptance[:, None] * incidence, -susceptance * np.radians(network.line_shift)


def injections(case, power, demand):
    network = case.network
    at_bus = np.array([[bus == its for its in case.bus] for bus in network.buses])
    return at_bus @ power - network.load * demand / (network.load.sum() or 1)


def some_flows(case, power):
    incidence, from_angles, shifted = equations(case)
    flows = np.hstack((from_angles, np.diag(np.isnan(case.network.line_reactance)) * 100.0))
    wanted = injections(case, power, case.demand) - incidence.T @ shifted
    return flows @ np.linalg.lstsq(incidence.T @ flows, wanted, rcond=1e-10)[0] + shifted


def assert_flows(result):
    """The flows keep both of Kirchhoff's laws and every limit, and only a full line has a price."""
    case, flow, network = result.case, result.flow, result.case.network
    incidence, from_angles, shifted = equations(case)
    near = 1e-9 * (abs(result.demand) or 1)
    np.testing.assert_allclose(incidence.T @ flow, injections(case, result.power, result.demand), 0, near)
    lines = ~np.isnan(network.line_reactance)
    angles = np.linalg.lstsq(from_angles[lines], (flow - shifted)[lines], rcond=1e-10)[0]
    np.testing.assert_allclose((from_angles @ angles + shifted)[lines], flow[lines], 0, near)
    least_limit = 1e-5 * abs(result.demand) or 1
    assert (np.abs(flow) - network.line_limit <= 1e-9 * np.maximum(network.line_limit, least_limit)).all()
    assert (result.line_price >= 0).all()
    assert (result.line_price[np.abs(flow) < network.line_limit * (1 - 1e-5)] == 0).all()
    assert result.loss == 0


def round_network(seed):
    """Linear units and round numbers: closed lines, fixed units, equal costs, and often no load at all."""
    random = np.random.default_rng(seed)
    buses, units = random.integers(2, 7), random.integers(2, 7)
    ends = [(random.integers(bus), bus) for bus in range(1, buses)]
    ends += [random.choice(buses, 2, replace=False) for _ in range(random.integers(4))]
    start, end = np.transpose(ends)
    network = Network(
        buses=range(buses),
        load=random.choice([0, 0, 10, 40, 71], buses) * (random.random() < 0.85),
        line_from=start,
        line_to=end,
        line_reactance=random.choice([np.nan, 0.1, 0.1, 0.07, 1e-4], len(start)),
        line_limit=random.choice([0, 10, 40, 100, np.inf, np.inf], len(start)),
    )
    p_min = random.choice([0, 0, 0, 10, -20], units)
    return Case(
        network=network,
        bus=random.integers(buses, size=units),
        p_min=p_min,
        p_max=p_min + random.choice([0, 40, 100, 200], units),
        cost_linear=random.choice([0, 10, 10, 23, -12], units),
        cost_constant=random.choice([0, 100], units),
        can_stop=random.random(units) < 0.5 * (seed % 2),
    )


def least_linear_cost(case):
    """Of linear units, by a MILP over outputs, statuses, flows and angles; infinite if infeasible."""
    network, units = case.network, len(case)
    incidence, from_angles, _ = equations(case)
    (lines, buses), one = incidence.shape, np.eye(units)
    at_bus = np.array([[bus == its for its in case.bus] for bus in network.buses])
    is_line = ~np.isnan(network.line_reactance)
    scale = np.nan_to_num(network.line_reactance)[:, None] / network.base_power

    def rows(height, *blocks):
        widths = units, units, lines, buses
        return np.hstack([np.zeros((height, width)) + x for x, width in zip(blocks, widths, strict=True)])

    # No optimum here needs more, and HiGHS cannot resolve a far larger range.
    low, high = case.p_min.clip(-1e4), case.p_max.clip(max=1e4)
    solved = milp(
        rows(1, case.cost_linear, case.cost_constant, 0, 0)[0],
        integrality=rows(1, 0, 1, 0, 0)[0],
        bounds=(
            rows(1, low.clip(max=0), ~case.can_stop, -network.line_limit, -np.inf)[0],
            rows(1, high.clip(0), 1, network.line_limit, np.inf)[0],
        ),
        constraints=[
            (rows(buses, at_bus, 0, -incidence.T, 0), network.load, network.load),
            (rows(lines, 0, 0, np.diag(is_line) * scale * 1e3, -from_angles * scale), 0, 0),
            (rows(units, one, -one * low, 0, 0), 0, np.inf),
            (rows(units, one, -one * high, 0, 0), -np.inf, 0),
        ],
        options={"mip_rel_gap": 1e-9},
    )
    return solved.fun if solved.success else np.inf


def assert_linear_prices(result):
    """No running unit gains by moving at its LMP, and the congestion rent is what the lines earn."""
    case, network = result.case, result.case.network
    near = 1e-6 * (1 + np.nanmax(np.abs(result.bus_price)))
    gain = result.bus_price[[network.buses.index(bus) for bus in case.bus]] - case.cost_linear
    runs = ~case.can_stop | (np.abs(result.power) > 1e-6)
    assert np.isfinite(gain).all()
    assert (gain[runs & (result.power < case.p_max - 1e-6)] <= near).all()
    assert (gain[runs & (result.power > case.p_min + 1e-6)] >= -near).all()
    rent = np.nansum(result.bus_price * -injections(case, result.power, result.demand))
    worth = result.line_price @ np.abs(result.flow)
    assert abs(rent - worth) <= near * (1 + np.abs(result.power).sum())
