"""A fleet of generating units and the demand that it must meet."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pydispatch._seam import above
from pydispatch.errors import CaseError
from pydispatch.limits import memory_for

from .curves import Curves
from .hours import in_periods
from .labels import in_order, is_labelled
from .terms import Terms
from .validation import count_units, implied_demand, validate
from .values import Flags, Floats, floats, for_each_unit, refuse


class Case(Terms):
    """An immutable fleet and its demand, checked once.

    With ``P`` a unit's output in MW::

        cost     = cost_quadratic P² + cost_linear P + cost_constant
                   + |valve_amplitude sin(valve_frequency (P − p_min))|
        emission = emission_quadratic P² + emission_linear P + emission_constant
                   + emission_exp_scale exp(emission_exp_rate P)
        ΣP       = demand + Pᵀ loss_matrix P + loss_linear·P + loss_constant

    A per-unit keyword takes one number for each unit, or one for all. An omitted curve term reads back
    as zeros; omitted ramps and losses read back as ``None``. ``prohibited_zones`` holds ``(low, high)``
    pairs and ``fuels`` holds `Fuel` records: give a list for each unit, or a mapping from unit names.

    A unit with ``can_stop`` is off, with no cost or emission, exactly when its output is 0. Unit commitment
    also heeds ``min_up``, ``min_down``, ``start_cost`` (a number, or steps of ``(periods off, cost)``),
    ``start_ramp``, ``stop_ramp``, ``initial_status`` and ``gives_reserve``. A ``network`` needs each unit's
    ``bus``. ``demand`` is by default the peak of the ``horizon``, or else the sum of the network's loads.

    Times and ramps count in periods, but for the terms that ``in_hours`` names, which are given in hours or
    in MW for each hour. Their attributes are converted to the horizon's periods, or to one hour without one.

    >>> case = Case(demand=150, p_min=[10, 10], p_max=[100, 100], cost_linear=[2, 3])
    >>> float(case.cost([100, 50]))
    350.0
    """

    # What higher layers derive from the case and keep with it, such as idle workspaces.
    _kept: dict[str, Any]

    def _build(self, keywords: dict[str, Any]) -> None:
        with memory_for(lambda: f"a case of {count_units(keywords):,} units"):
            given = validate(keywords)
            vars(self).update(given, _given=given, _kept={})
            if "in_hours" in given:
                vars(self).update(in_periods(given))

    def __repr__(self) -> str:
        title = f"{self.name}: " if self.name else ""
        size = f"{len(self):,} unit{'s' if len(self) > 1 else ''}, {self.demand:,.10g} MW"
        return f"<Case {title}{', '.join((size, *self.features))}>"

    def replace(self, **changes: Any) -> "Case":
        """Return a copy with some keywords changed. ``None`` removes a term.

        A demand that followed from the horizon or the network follows a new one. A new value of a term
        counts in periods, unless ``in_hours`` is given with it.
        """
        kept = dict(self._given)
        if "in_hours" in kept:
            kept["in_hours"] = [term for term in self.in_hours if term not in changes]
        source = "horizon" if "horizon" in kept else "network"
        if changes.get(source) is not None and self.demand == implied_demand(kept):
            del kept["demand"]
        return Case(**{**kept, **changes})

    def without_valve_points(self) -> "Case":
        """Return a copy whose costs are the quadratic parts alone."""
        fuels = [
            [dataclasses.replace(fuel, valve_amplitude=0.0, valve_frequency=0.0) for fuel in unit]
            for unit in self._given.get("fuels", ())
        ]
        return self.replace(
            valve_amplitude=None, valve_frequency=None, cost_linear=self.cost_linear, fuels=fuels or None
        )

    def cost(self, power: ArrayLike, *, by_unit: bool = False) -> Any:
        """The true cost of ``power``, whose last axis is the units. ``by_unit`` keeps that axis."""
        costs = self._curves.unit_costs(self._outputs(power))
        return costs if by_unit else costs.sum(axis=-1)

    def emission(self, power: ArrayLike, *, by_unit: bool = False) -> Any:
        """The emission of ``power``, whose last axis is the units. ``by_unit`` keeps that axis."""
        self.require_emission("emission()")
        emissions = self._curves.unit_emissions(self._outputs(power))
        return emissions if by_unit else emissions.sum(axis=-1)

    def loss(self, power: ArrayLike) -> Any:
        """The transmission loss in MW of ``power``, whose last axis is the units."""
        return self._curves.losses(self._outputs(power))[()]

    def fuel(self, power: ArrayLike) -> NDArray[np.str_]:
        """The name of the fuel that each unit runs on at ``power``; "" where it has one curve.

        Where two fuels meet, the unit runs on the cheaper one.
        """
        return self._curves.fuel_names(self._outputs(power))

    def running(self, power: ArrayLike) -> Flags:
        """Whether each unit is on at ``power``. One that can stop is off exactly when its output is 0."""
        outputs = self._outputs(power)
        on: Flags = ~(np.isnan(outputs) | (self.can_stop & (outputs == 0)))
        return on

    def in_unit_order(self, values: Any, field: str) -> Any:
        """Order a mapping, a pandas Series or a frame's columns, if its labels are the units' names."""
        if isinstance(values, Mapping):
            entries = for_each_unit(values, field, len(self), self.names.__getitem__)
            absent = np.array([isinstance(entry, tuple) and not entry for entry in entries])
            refuse(absent, self.names.__getitem__, lambda _: f"{field} has no entry for it")
            return floats(entries, field).T
        return in_order(values, self.names, field, axis=values.ndim - 1) if is_labelled(values) else values

    def save(self, path: str | PathLike[str]) -> None:
        """Write the case as JSON, which `load_case` reads back exactly, or as a CSV table of units."""
        above("save_case")(self, path)

    def require_emission(self, purpose: str) -> None:
        """Raise `CaseError` if the case has no emission data, which ``purpose`` needs."""
        if not self.has_emission:
            raise CaseError(
                f"{purpose} needs emission data, and {self.name or 'this case'} has none: "
                "give emission_quadratic, emission_linear and emission_constant"
            )

    @cached_property
    def _curves(self) -> Curves:
        return Curves(self)

    def _outputs(self, power: ArrayLike) -> Floats:
        outputs = floats(self.in_unit_order(power, "power"), "power")
        if outputs.shape[-1:] != (len(self),):
            raise CaseError(
                f"power has shape {outputs.shape}, but its last axis must be the {len(self)} units"
            )
        return outputs
