"""What a case holds. `Case` adds the checks and the methods."""

from functools import cached_property

import numpy as np

from .fields import EMISSION_TERMS, CaseFields
from .fuel import Fuel
from .horizon import Horizon
from .network import Network
from .values import Floats, Indices, read_only


class Terms(CaseFields):
    """The fields of a `Case`, and what follows from them."""

    fuels: tuple[tuple[Fuel, ...], ...]
    network: Network | None
    horizon: Horizon | None

    def __len__(self) -> int:
        """The number of units."""
        return len(self.p_min)

    def _status(self) -> Indices:
        """The default ``initial_status``: long enough to switch, and off if it can stop and gave nothing."""
        on = np.maximum(self.min_up, 1)
        if self.p_previous is None or not self.can_stop.any():
            return read_only(on)
        cold = np.maximum(np.maximum(self.min_down, 1), self.start_steps[0][:, -1])
        return read_only(np.where(self.can_stop & (self.p_previous == 0), -cold, on))

    @cached_property
    def start_steps(self) -> tuple[Indices, Floats]:
        """`start_cost` as two arrays of units by steps. A short row repeats its last step."""
        width = max(1, *map(len, self.start_cost))
        rows = [[*row, *[row[-1] if row else (1, 0.0)] * (width - len(row))] for row in self.start_cost]
        table = np.array(rows, dtype=float)
        return read_only(table[..., 0].astype(np.intp)), read_only(table[..., 1].copy())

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
                t in self._given and getattr(self, t).max() > 1 for t in ("min_up", "min_down")
            ),
            "network": self.network is not None,
            "horizon": self.horizon is not None,
            "reserve": self.horizon is not None and self.horizon.reserve is not None,
        }
        return tuple(feature for feature, used in present.items() if used)

    def _in_fuels(self, term: str) -> bool:
        return any(getattr(fuel, term) for unit in self._given.get("fuels", ()) for fuel in unit)
