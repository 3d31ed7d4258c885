"""One fuel or cost segment of a unit."""

from dataclasses import dataclass

from .fields import COST_TERMS, CURVE_TERMS, EMISSION_TERMS

__all__ = ["COST_TERMS", "CURVE_TERMS", "EMISSION_TERMS", "Fuel"]


@dataclass(frozen=True, kw_only=True, slots=True)
class Fuel:
    """The curves that a unit follows from ``p_min`` to ``p_max``.

    The terms are those of `Case`, and the sine starts at this fuel's ``p_min``.
    ``name`` defaults to the fuel's place in the unit, counted from 1 by rising output.
    """

    p_min: float
    p_max: float
    name: str = ""
    cost_quadratic: float = 0.0
    cost_linear: float = 0.0
    cost_constant: float = 0.0
    valve_amplitude: float = 0.0
    valve_frequency: float = 0.0
    emission_quadratic: float = 0.0
    emission_linear: float = 0.0
    emission_constant: float = 0.0
    emission_exp_scale: float = 0.0
    emission_exp_rate: float = 0.0
