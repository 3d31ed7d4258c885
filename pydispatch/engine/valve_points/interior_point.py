"""Run the interior-point method over the horizon."""

import math
from functools import cached_property

import numpy as np

from pydispatch.model.values import Floats
from pydispatch_core.schedule import Descent

from . import parameters
from .compiled import CompiledInstance


def factor_sizes(periods: int, units: int, has_reserve: bool, has_matrix: bool) -> tuple[bool, float]:
    """Whether to order the linear system by unit, not by period; and the products that factor it."""
    ties = periods * (1 + has_reserve)
    by_unit, by_period = 2 * ties * periods * units + ties**3 / 6, periods * units * (units + 6) ** 2 / 2
    return (True, by_unit) if by_unit < by_period and not has_matrix else (False, by_period)


class InteriorPointMethod:
    """The method's workspace for one instance and one thread."""

    def __init__(self, day: CompiledInstance) -> None:
        instance = day.instance
        by_unit, products = factor_sizes(
            day.count, day.units, bool(instance.reserve.any()), instance.case.loss_matrix is not None
        )
        self._iteration_work = 6 * day.count * day.units + products / parameters.PRODUCTS_FOR_A_UNIT
        self._day, self._by_unit = day, by_unit

    @cached_property
    def _core(self) -> Descent:
        fields = self._day.incumbent.settings._replace(local=True, gap=0, work_limit=0).fields()
        return Descent(self._day.periods, self._by_unit, self._iteration_work, fields)

    def descend(self, start: Floats, multipliers: Floats | None = None) -> Floats:
        """Offer the minimum near ``start``, and the bound at its multipliers. Returns that minimum.

        Without ``multipliers``, the method starts cold, on the smoothed curves, and may go far.
        """
        day, incumbent, power = self._day, self._day.incumbent, start.copy()
        if not incumbent.has_time_for(parameters.WORK_TO_DESCEND * power.size + self._iteration_work):
            return power
        with_ramps = np.zeros(len(day.multipliers) + power.size)
        if multipliers is not None:
            with_ramps[: len(multipliers)] = multipliers
        work = math.inf if incumbent.settings.local else max(incumbent.work_left, 100 * self._iteration_work)
        converged, _, work = self._core.run(
            power, with_ramps, multipliers is None, work, incumbent.seconds_with_grace, incumbent.stop
        )
        day.offer(power, with_ramps, converged)
        day.prove(self._core.bound + day.offset)
        incumbent.spend(work)
        return power
