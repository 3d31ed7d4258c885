"""Find every rule that a schedule breaks. One hour alone is one period, and has no horizon.

The audit reads the case itself, and not the `Instance`, so that it would catch a fault in resolving a rule.
Arrays are periods by units.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pydispatch.model.case import Case
from pydispatch.model.horizon import Horizon
from pydispatch.model.switching import (
    output_before,
    periods_unchanged,
    ramp_rounding,
    ran_before,
    unit_reserve,
)
from pydispatch.model.values import Flags, Floats
from pydispatch.results.audit import Kind, TimedViolation, Violation

from .congestion import network_violations

# The relative error that a feasible schedule may have in a balance, a ramp, a reserve or a cap.
_ROUNDING = 1e-9


def violations(
    case: Case,
    horizon: Horizon | None,
    power: ArrayLike,
    running: ArrayLike | None = None,
    tolerance: float = 0.0,
    *,
    emission_cap: float | None = None,
) -> list[Any]:
    """What ``power`` breaks, by period. Without ``running``, a unit that can stop is off at an output of 0.

    ``tolerance`` is the MW by which a rule may be missed. An output that is NaN breaks its period's balance.
    """
    outputs = np.asarray(power, dtype=np.float64)
    on = case.running(outputs) if running is None else np.asarray(running, dtype=bool)
    rules = _Rules(case, horizon, outputs, on, tolerance)
    found = [*sorted(rules.broken(), key=lambda violation: violation.period or 0), *rules.cap(emission_cap)]
    return found if horizon else [Violation(*violation) for violation in found]


def is_feasible(case: Case, horizon: Horizon | None, power: Floats, running: Flags) -> bool:
    return next(_Rules(case, horizon, power, running, 0.0).broken(), None) is None


def imbalances(case: Case, horizon: Horizon | None, power: Floats) -> Floats:
    """Each period's output less its demand and its loss."""
    net = power.sum(axis=1) - horizon.demand if horizon else math.fsum(power[0]) - case.demand
    excess: Floats = net - case.loss(power)
    return excess


class _Rules:
    """Each method yields the violations of one kind of rule."""

    def __init__(
        self, case: Case, horizon: Horizon | None, power: Floats, running: Flags, slack: float
    ) -> None:
        self.case, self.horizon, self.power, self.running = case, horizon, power, running
        self.slack = max(slack, math.ulp(0.0))  # the output of a unit that can stop, but runs at 0
        self.low, self.high = horizon.limits(case) if horizon else (case.p_min, case.p_max)
        self.before = ran_before(case, running)
        demand = horizon.demand if horizon else np.array([case.demand])
        self.margin = np.maximum(slack, _ROUNDING * np.where(demand, np.abs(demand), 1))

    def broken(self) -> Iterator[TimedViolation]:
        across_periods = (self.switches, self.reserve) if self.horizon else ()
        for rule in (self.balance, self.limits, self.ramps, self.holes, *across_periods, self.network):
            yield from rule()

    def balance(self) -> Iterator[TimedViolation]:
        excess = imbalances(self.case, self.horizon, self.power)
        need = "the demand and the loss" if "losses" in self.case.features else "the demand"
        for period in np.flatnonzero(~(np.abs(excess) <= self.margin)).tolist():
            amount, side = abs(excess[period]), "above" if excess[period] > 0 else "below"
            yield self._at("balance", period, None, amount, f"the output is {amount:,.6g} MW {side} {need}")

    def limits(self) -> Iterator[TimedViolation]:
        yield from self._beyond("p_min", self.running, self.power, self.low, -1)
        yield from self._beyond("p_max", self.running, self.power, self.high, 1)

    def holes(self) -> Iterator[TimedViolation]:
        """Outputs inside a prohibited zone, or between two fuels."""
        if not {"zones", "fuels"} & set(self.case.features):
            return
        for unit, (zones, fuels) in enumerate(zip(self.case.prohibited_zones, self.case.fuels, strict=True)):
            holes: list[tuple[Kind, float, float]] = [("prohibited_zone", *zone) for zone in zones]
            holes += [("fuel_gap", lower.p_max, upper.p_min) for lower, upper in pairwise(fuels)]
            outputs = self.power[:, unit]
            for kind, low, high in holes:
                depth = np.minimum(outputs - low, high - outputs)
                for period in np.flatnonzero(self.running[:, unit] & (depth > self.slack)).tolist():
                    where = f"inside its {kind.replace('_', ' ')} from {low:,.10g} to {high:,.10g} MW"
                    text = f"at {outputs[period]:,.10g} MW is {depth[period]:,.6g} MW {where}"
                    yield self._at(kind, period, unit, depth[period], text)

    def ramps(self) -> Iterator[TimedViolation]:
        """Within a horizon, a ramp holds to a share of its size, since both its ends are computed."""
        case, previous, stays = self.case, output_before(self.case, self.power), self.running & self.before
        ramps: list[tuple[Kind, Floats | None, int]] = [
            ("ramp_down", case.ramp_down, -1),
            ("ramp_up", case.ramp_up, 1),
        ]
        for kind, ramp, side in ramps:
            if ramp is not None:
                rounding = np.fmax(ramp_rounding(previous, ramp), _ROUNDING * ramp if self.horizon else 0)
                yield from self._beyond(kind, stays, self.power, previous + side * ramp, side, rounding)

    def switches(self) -> Iterator[TimedViolation]:
        case, on, before = self.case, self.running, self.before
        if on.all() and before.all():
            return
        if (most := case.start_ramp) is not None:
            yield from self._beyond("start_ramp", on & ~before, self.power, most, 1, _ROUNDING * most)
        if (most := case.stop_ramp) is not None:
            previous = output_before(case, self.power)
            yield from self._beyond("stop_ramp", before & ~on, previous, most, 1, _ROUNDING * most)
        size, held = np.abs(self.power), periods_unchanged(case.initial_status, on)
        yield from self._each(
            "can_stop", ~on & ~case.can_stop, np.ones(on.shape), lambda *_: "is off, but cannot stop"
        )
        yield from self._each(
            "running",
            ~on & (size > self.slack),
            size,
            lambda *at: f"is off, but gives {self.power[at]:,.10g} MW",
        )
        yield from self._each(
            "min_up",
            before & ~on & (held < case.min_up),
            case.min_up - held,
            lambda t, i: f"stops after {held[t, i]} of the {case.min_up[i]} periods of its min_up",
        )
        yield from self._each(
            "min_down",
            on & ~before & (held < case.min_down),
            case.min_down - held,
            lambda t, i: f"starts after {held[t, i]} of the {case.min_down[i]} periods of its min_down",
        )

    def reserve(self) -> Iterator[TimedViolation]:
        if self.horizon is None or (asked := self.horizon.reserve) is None:
            return
        short = asked - unit_reserve(self.case, self.high, self.power, self.running).sum(axis=1)
        for period in np.flatnonzero(short > np.maximum(self.margin, _ROUNDING * asked)).tolist():
            text = f"the reserve is {short[period]:,.6g} MW below the {asked[period]:,.10g} MW asked"
            yield self._at("reserve", period, None, short[period], text)

    def network(self) -> Iterator[TimedViolation]:
        if self.case.network is not None:
            for kind, amount, text in network_violations(self.case, self.power[0], self.slack):
                yield self._at(kind, 0, None, amount, text)

    def cap(self, cap: float | None) -> Iterator[TimedViolation]:
        if cap is not None:
            rates = np.where(self.running, self.case.emission(self.power, by_unit=True), 0)
            excess = float((self.horizon.hours_per_period if self.horizon else 1) * rates.sum() - cap)
            if excess > _ROUNDING * abs(cap):
                text = f"the emission is {excess:,.6g} above its cap of {cap:,.10g}"
                yield TimedViolation("emission_cap", None, excess, text)

    def _beyond(
        self,
        kind: Kind,
        applies: Flags,
        outputs: Floats,
        bound: Floats,
        side: int,
        rounding: Floats | float = 0.0,
    ) -> Iterator[TimedViolation]:
        """Outputs above ``bound`` if ``side`` is 1, or below it if -1."""
        excess = side * (outputs - bound)
        verb = "stops from {}, which is" if kind == "stop_ramp" else "at {} is"

        def text(*at: int) -> str:
            limit = np.broadcast_to(bound, outputs.shape)[at]
            where = f"{'above' if side > 0 else 'below'} its {kind} limit of {limit:,.10g} MW"
            return f"{verb.format(f'{outputs[at]:,.10g} MW')} {excess[at]:,.6g} MW {where}"

        return self._each(kind, applies & (excess > np.maximum(self.slack, rounding)), excess, text)

    def _each(
        self, kind: Kind, bad: Flags, amounts: ArrayLike, text: Callable[..., str]
    ) -> Iterator[TimedViolation]:
        sizes = np.asarray(amounts)
        for period, unit in np.argwhere(bad).tolist() if bad.any() else ():
            yield self._at(kind, period, unit, sizes[period, unit], text(period, unit))

    def _at(self, kind: Kind, period: int, unit: int | None, amount: float, text: str) -> TimedViolation:
        name = None if unit is None else self.case.names[unit]
        subject = "" if name is None else f"unit {name} "
        when = f"period {self.horizon.label(period)}: " if self.horizon else ""
        found = TimedViolation(kind, name, float(amount), when + subject + text)
        found.period = period
        return found
