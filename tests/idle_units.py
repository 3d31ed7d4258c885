"""Units of any size and cost that a case has no use for, as stand-ins for shed load and for a dump are."""

import numpy as np
import oracle

from pydispatch import Case

BY_UNIT = [*oracle.TERMS, "can_stop", "p_previous", "ramp_up", "ramp_down", "loss_linear"]


def draw_idle_units(random, count):
    """Sources, sinks or both, which are dear and dirty through a linear, quadratic or constant term."""
    signs = np.repeat([[1], [-1], [1, -1]][random.integers(3)], count)
    size = 10 ** random.choice([3, 5, 6, 9, 12, 20, 30]).astype(float)
    rate = 10 ** random.choice([4, 4, 6, 9, 12, 15]).astype(float)
    term, can_stop = random.choice(["linear", "linear", "quadratic", "constant"]), random.random() < 0.3
    units = {"p_min": np.minimum(signs * size, 0), "p_max": np.maximum(signs * size, 0)}
    for curve, least in (("cost", 1e4), ("emission", 1e3)):
        units[f"{curve}_linear"] = signs * least
        units[f"{curve}_{term}"] = (signs if term == "linear" else abs(signs)) * rate * least / 1e4
    return units | {"can_stop": np.full(len(signs), can_stop or term == "constant")}


def with_idle_units(case, seed):
    """They come after the case's own. Over a network they are at one bus each, or at every bus."""
    random = np.random.default_rng(seed)
    buses = [None] if case.network is None else case.network.buses
    everywhere = random.random() < 0.5
    units = draw_idle_units(random, len(buses) if everywhere else 1)
    count = len(units["p_min"])
    units |= dict.fromkeys(["ramp_up", "ramp_down"], np.full(count, 1e30))
    data = {
        field: np.append(own, units.get(field, np.zeros(count)))
        for field in BY_UNIT
        if (own := getattr(case, field)) is not None
    }
    for field in ("prohibited_zones", "fuels"):
        data[field] = [*getattr(case, field), *[[]] * count]
    for field in oracle.TERMS[2:]:
        data[field][: len(case)] *= [not fuels for fuels in case.fuels]
    if case.loss_matrix is not None:
        data["loss_matrix"] = np.pad(case.loss_matrix, (0, count))
        data["loss_matrix"][-1, -1] = random.choice([0, 0.01]) / np.ptp(
            [units["p_min"][-1], units["p_max"][-1]]
        )
    if case.network is None:
        return Case(demand=case.demand, loss_constant=case.loss_constant, **data)
    added = np.resize(buses, count) if everywhere else random.choice(buses, count)
    return Case(network=case.network, bus=[*case.bus, *added], **data)
