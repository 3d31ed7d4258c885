"""Cut ranges that no optimum needs, so that a stand-in for unlimited supply sets no scale or tolerance."""

import math
from dataclasses import replace

import numpy as np

from pydispatch.model.values import Floats

from .instance import Instance

# A range is cut at this many times what can be needed. The cut then never binds, and changes no price.
_HEADROOM = 2


def presolved(instance: Instance) -> Instance:
    """An instance with the same optimum and prices; ``instance`` itself if no range can be cut."""
    low, high = instance.pieces.ends
    need = most_needed(instance) or 1.0
    if max(-low.min(), high.max()) <= _HEADROOM * need:
        return instance
    least, most = _balance_limits(instance, need)
    return instance if (least <= low).all() and (high <= most).all() else instance.within(least, most)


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


def most_needed(instance: Instance) -> float:
    """The most that demand and losses can take in any period, but for the losses that are linear."""
    case, lost = instance.case, 0.0
    if case.loss_matrix is not None:
        sizes = np.abs(instance.pieces.ends).max(axis=0)
        lost = sizes @ np.abs(case.loss_matrix) @ sizes
    return float(np.abs(instance.demand).max() + abs(case.loss_constant) + lost)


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
