"""Cut ranges that no optimum needs, so that a stand-in for unlimited supply sets no scale or tolerance."""

import math
from dataclasses import replace

import numpy as np

from pydispatch.model.values import Floats

from .instance import Instance

# A range is cut at this many times what can be needed. The cut then never binds, and changes no price.
_HEADROOM = 2
# A unit is unlimited in effect if it is this many times as large as the demand and all smaller units.
_UNLIMITED = 16


def presolved(instance: Instance) -> Instance:
    """An instance with the same optimum and prices; ``instance`` itself if no range can be cut."""
    low, high = instance.pieces.ends
    sizes = np.maximum(-low, high)
    need = _most_needed(instance, sizes)
    if sizes.max() <= _HEADROOM * need:
        return instance
    least, most = _balance_limits(instance, need)
    traded = _most_traded(instance, need, np.maximum(low, least), np.minimum(high, most))
    least, most = np.maximum(least, -traded), np.minimum(most, traded)
    if (least <= low).all() and (high <= most).all():
        return instance
    pieces = instance.pieces.within(least, most)
    low, high = np.maximum(instance.low, least), np.minimum(instance.high, most)
    return replace(
        instance,
        pieces=pieces.filled(),
        low=low,
        high=high,
        ceiling=np.minimum(instance.ceiling, most + instance.reserve.max()),
        may_run=instance.may_run & pieces.meet(low, high),
    )


def without_slack_rules(instance: Instance) -> Instance:
    """Drop the ramps that cannot bind and the past that cannot matter, so that more units are equal."""
    top = np.where(instance.may_run, instance.ceiling, -math.inf).max(axis=0)
    span = top - np.where(instance.may_run, instance.low, math.inf).min(axis=0)
    span = span if instance.periods > 1 else np.zeros(instance.units)
    stops = ~instance.must_run.all(axis=0)
    after, cost = instance.start_steps

    def binding(ramp: Floats, slack_from: Floats) -> Floats:
        return np.where(ramp < slack_from, ramp, math.inf)

    return replace(
        instance,
        rise=binding(instance.rise, span),
        fall=binding(instance.fall, span),
        start_ramp=binding(instance.start_ramp, np.where(stops, top, 0)),
        stop_ramp=binding(instance.stop_ramp, np.where(stops, top, 0)),
        start_steps=(after, cost * (stops | ~instance.was_on)[:, None]),
        rested=np.minimum(instance.rested, np.maximum(instance.min_down, after[:, -1])),
    )


def _most_needed(instance: Instance, sizes: Floats) -> float:
    """The most that demand and losses can take in any period, but for the losses that are linear."""
    case = instance.case
    lost = 0.0 if case.loss_matrix is None else sizes @ np.abs(case.loss_matrix) @ sizes
    return float(np.abs(instance.demand).max() + abs(case.loss_constant) + lost) or 1.0


def _balance_limits(instance: Instance, need: float) -> tuple[Floats, Floats]:
    """A unit gives no more than the demand and the others can take, and takes no more than they give."""
    linear = instance.case.loss_linear
    gain = np.ones(instance.units) if linear is None else 1 - linear
    net = gain * np.array(instance.pieces.ends)
    limits = []
    for others in (net.max(axis=0).clip(0), -net.min(axis=0).clip(max=0)):
        # Subtracting a huge unit from the sum would cancel the rest, so the largest is summed apart.
        largest, total = others.argmax(), np.full(instance.units, others.sum())
        total[largest] = np.delete(others, largest).sum()
        limits.append(np.where(gain > 0, _HEADROOM * (need + total) / np.where(gain > 0, gain, 1), math.inf))
    return -limits[0], limits[1]


def _most_traded(instance: Instance, need: float, low: Floats, high: Floats) -> float:
    """The balance lets an unlimited source feed an unlimited sink. Where that cannot pay, this limits both.

    While a source is above some level and a sink below its negative, both can move towards it at no cost.
    So in some optimum all sources or all sinks are within that level, and the balance bounds the others.
    """
    case, sizes = instance.case, np.sort(np.maximum(-low, high))
    smaller = need + instance.reserve.max() + np.append(0, sizes[:-1].cumsum())
    if not (jumps := sizes > _UNLIMITED * smaller).any():
        return math.inf
    level = smaller[jumps.argmax()]
    sources, sinks = high > level, low < -level
    both, pieces = sources | sinks, instance.pieces
    top, bottom = pieces.first[1:][sources] - 1, pieces.first[:-1][sinks]
    outer, limit = pieces.only(np.union1d(top, bottom)), _HEADROOM * (1 + 2 * both.sum()) * float(level)
    is_free_to_move = (
        np.minimum(instance.rise, instance.fall)[both].min() >= 2 * limit + instance.reserve.max()
        and np.append(instance.low[:, sources], pieces.column("low")[top]).max(initial=0) <= level
        and np.append(instance.high[:, sinks], pieces.column("high")[bottom]).min(initial=0) >= -level
        and np.ptp(case.bus_index[both]) == 0
        and (case.loss_linear is None or not case.loss_linear[both].any())
        and not (outer.column("valve_amplitude").any() or outer.column("emission_exp_scale").any())
    )
    for curve in ("cost", "emission"):
        linear, bend = pieces.column(f"{curve}_linear"), 4 * level * pieces.column(f"{curve}_quadratic")
        gains = (linear + bend)[top].min(initial=math.inf) < (linear - bend)[bottom].max(initial=-math.inf)
        is_free_to_move &= not gains and (outer.column(f"{curve}_quadratic") >= 0).all()
    # One hour may have a floor on emission, which such a trade could help to meet.
    moves_emission = np.ptp(outer.column("emission_linear")) or outer.column("emission_quadratic").any()
    return limit if is_free_to_move and not (instance.horizon is None and moves_emission) else math.inf
