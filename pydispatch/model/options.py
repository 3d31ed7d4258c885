"""The parameters of the interior-point method and the limits of the search."""

import math
from dataclasses import dataclass, fields

from pydispatch.errors import CaseError

from .values import number, whole_number

_FRACTIONS = ("barrier_factor", "smoothing_factor", "step_fraction", "shift_decay")
_GROWTHS = ("shift_first_growth", "shift_growth")
_MAY_BE_ZERO = ("barrier_margin", "corrector_threshold", "work_limit", "memory_limit")


@dataclass(frozen=True, kw_only=True, slots=True)
class Options:
    """Parameters for people who study the method; the defaults suit every case.

    Symbols and equation numbers are the thesis's. Powers are in hundredths of the units' mean range
    (about 1 MW in most fleets), and prices in the objective's typical slope.
    Every value must be positive, and factors below 1, unless its line says otherwise.

    Attributes:
        barrier: μ⁰, the first barrier parameter, and how far outside a limit an iterate may go.
        barrier_factor: τ₁, by which μ falls at each stage (4.76).
        barrier_margin: τ₂; μ stays (1 + τ₂) times the deepest slack (4.87), but never rises. May be 0.
        estimate: δ⁰, the first estimate of each multiplier.
        estimate_floor: δ is kept above this times μ.
        smoothing_width: η⁰, the first smoothing parameter (3.2, 3.5).
        smoothing_factor: by which η falls at each stage (γ in step 12.4).
        smoothing_floor: the last η, at which ``smoothed_cost`` is reported.
        warm_start: the share of μ⁰ and η⁰ used when the method starts from the rounded relaxation,
            as it does without ``start``.
        step_fraction: σ, the share of the way to the boundary that a step may go (4.83 to 4.86).
        corrector_threshold: χ; the predictor is taken if it leaves less than χ times
            the corrector's complementarity (4.88). May be 0.
        shift: β⁰, the first shift tried when the inertia is wrong (4.45).
        shift_first_growth: κ₁ (4.47) until a shift has succeeded. Above 1.
        shift_growth: κ₁ afterwards. Above 1.
        shift_decay: κ₂; an iteration's first shift is this times the last one that succeeded.
        balance_shift: γ, which shifts the balance row of a singular matrix (4.45).
        tolerance: ε, for the residuals of the stopping test (4.90 to 4.93).
        stage_tolerance: a stage ends when the residuals are below this times μ,
        stage_iterations: or after this many iterations.
        max_iterations: a run that needs more has failed.
        work_limit: unit evaluations that the search may spend on one point after its root; some
            tens of millions take a second. By default 200 million for `solve`, and 10 million for each
            point of a front or a batch; for a schedule it is the whole call's, and grows with its size.
            May be 0 or infinite.
        memory_limit: bytes that one search may hold in open nodes. May be 0 or infinite.

    >>> Options(barrier=130, barrier_factor=0.9).barrier_factor
    0.9
    """

    barrier: float = 1.0
    barrier_factor: float = 0.3
    barrier_margin: float = 0.2
    estimate: float = 1.0
    estimate_floor: float = 0.1
    smoothing_width: float = 10.0
    smoothing_factor: float = 0.3
    smoothing_floor: float = 1e-4
    warm_start: float = 1e-3
    step_fraction: float = 0.9995
    corrector_threshold: float = 1.0
    shift: float = 1e-4
    shift_first_growth: float = 100.0
    shift_growth: float = 8.0
    shift_decay: float = 1 / 3
    balance_shift: float = 1e-6
    tolerance: float = 1e-6
    stage_tolerance: float = 10.0
    stage_iterations: int = 25
    max_iterations: int = 500
    work_limit: float | None = None
    memory_limit: float = 256 * 2**20

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            value, label = getattr(self, name), f"options.{name}"
            if name.endswith("iterations"):
                whole_number(value, label)
            elif name in _MAY_BE_ZERO:
                if value is not None or name != "work_limit":
                    number(value, label, least=0, infinite=name.endswith("limit"))
            else:
                above, below = (1.01 if name in _GROWTHS else 0), (1 if name in _FRACTIONS else math.inf)
                if not above < number(value, label) < below:
                    raise CaseError(f"{label} is {value}; it must lie between {above} and {below}")
