"""What a case holds. `Case` adds the checks and the methods."""

from functools import cached_property
from typing import Any

import numpy as np

from .commitment import Step, step_table
from .fuel import EMISSION_TERMS, Fuel
from .horizon import Horizon
from .network import Network
from .values import Flags, Floats, Indices, Zone, read_only


class Terms:
    """The keywords of a `Case` in their stored form, with the values of those that were left out."""

    demand: float
    p_min: Floats
    p_max: Floats
    cost_quadratic: Floats
    cost_linear: Floats
    cost_constant: Floats
    valve_amplitude: Floats
    valve_frequency: Floats
    emission_quadratic: Floats
    emission_linear: Floats
    emission_constant: Floats
    emission_exp_scale: Floats
    emission_exp_rate: Floats
    p_previous: Floats | None = None
    ramp_up: Floats | None = None
    ramp_down: Floats | None = None
    loss_matrix: Floats | None = None
    loss_linear: Floats | None = None
    loss_constant: float = 0.0
    start_ramp: Floats | None = None
    stop_ramp: Floats | None = None
    network: Network | None = None
    bus: tuple[str, ...] | None = None
    horizon: Horizon | None = None
    name: str = ""
    source: str = ""
    note: str = ""
    cost_unit: str = "$/h"
    emission_unit: str = ""
    _given: dict[str, Any]

    def __len__(self) -> int:
        """The number of units."""
        return len(self.p_min)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The units' names; by default "1", "2" and so on."""
        return tuple(map(str, range(1, len(self) + 1)))

    @cached_property
    def prohibited_zones(self) -> tuple[tuple[Zone, ...], ...]:
        """For each unit, the open intervals that it may not run in."""
        return ((),) * len(self)

    @cached_property
    def fuels(self) -> tuple[tuple[Fuel, ...], ...]:
        """For each unit, its fuels by rising output; empty where it has one curve."""
        return ((),) * len(self)

    @cached_property
    def can_stop(self) -> Flags:
        """Whether each unit may be off; by default none may."""
        return read_only(np.zeros(len(self), bool))

    @cached_property
    def gives_reserve(self) -> Flags:
        """Whether each unit's spare output counts as reserve; by default it does."""
        return read_only(np.ones(len(self), bool))

    @cached_property
    def min_up(self) -> Indices:
        """The fewest periods on after a start; by default 1, and 0 means the same."""
        return read_only(np.ones(len(self), np.intp))

    @cached_property
    def min_down(self) -> Indices:
        """The fewest periods off after a stop; by default 1, and 0 means the same."""
        return read_only(np.ones(len(self), np.intp))

    @cached_property
    def initial_status(self) -> Indices:
        """The periods already on (positive) or off (negative); by default, long enough to switch.

        By default a unit was off, and is cold, if it can stop and its ``p_previous`` is 0.
        """
        on = np.maximum(self.min_up, 1)
        if self.p_previous is None:
            return read_only(on)
        off = np.maximum(np.maximum(self.min_down, 1), self.start_steps[0][:, -1])
        return read_only(np.where(self.can_stop & (self.p_previous == 0), -off, on))

    @cached_property
    def start_cost(self) -> tuple[tuple[Step, ...], ...]:
        """For each unit, its steps of (periods off, cost), by rising periods; empty where starts are free."""
        return ((),) * len(self)

    @cached_property
    def start_steps(self) -> tuple[Indices, Floats]:
        """`start_cost` as two arrays of units by steps. A short row repeats its last step."""
        return step_table(self.start_cost)

    @cached_property
    def bus_index(self) -> Indices:
        """Each unit's place in ``network.buses``; 0 without a network."""
        if self.network is None or self.bus is None:
            return read_only(np.zeros(len(self), np.intp))
        return self.network.places(self.bus, "bus", lambda unit: self.names[unit], "unit")

    @cached_property
    def has_emission(self) -> bool:
        """Whether the case was given emission data."""
        return any(term in self._given or self._in_fuels(term) for term in EMISSION_TERMS)

    @cached_property
    def features(self) -> tuple[str, ...]:
        """The parts of the model that this case uses, in words."""
        present = {
            "valve points": self.valve_amplitude.any() or self._in_fuels("valve_amplitude"),
            "emission": self.has_emission,
            "losses": self.loss_matrix is not None or self.loss_linear is not None or self.loss_constant,
            "zones": "prohibited_zones" in self._given,
            "ramps": self.ramp_up is not None or self.ramp_down is not None,
            "fuels": "fuels" in self._given,
            "stops": "can_stop" in self._given and self.can_stop.any(),
            "start costs": any(cost for steps in self._given.get("start_cost", ()) for _, cost in steps),
            "minimum times": any(
                self._given[t].max() > 1 for t in ("min_up", "min_down") if t in self._given
            ),
            "network": self.network is not None,
            "horizon": self.horizon is not None,
            "reserve": self.horizon is not None and self.horizon.reserve is not None,
        }
        return tuple(feature for feature, used in present.items() if used)

    def _in_fuels(self, term: str) -> bool:
        return any(getattr(fuel, term) for unit in self._given.get("fuels", ()) for fuel in unit)
