cimport cython

from pydispatch_core.interior.linear_system cimport LinearSystem
from pydispatch_core.interior.subproblem cimport Subproblem
from pydispatch_core.interior.variables cimport Variables


# Largest entries, with prices in typical slopes and power in power_scale.
cdef struct Errors:
    double stationarity  # m (4.28)
    double barrier  # π, t and u (4.33, 4.36, 4.39): the rest of the barrier problem's conditions
    double violation  # of the original constraints
    double complementarity  # ν h, of the original problem


@cython.final
cdef class Direction:
    cdef double[::1] power  # Δx, then −Δλ and the side's net Δν
    cdef double[::1] slack, multiplier  # Δs, Δν
    cdef double primal_step, dual_step


@cython.final
cdef class NewtonSystem:
    cdef Subproblem subproblem
    cdef Variables variables
    cdef LinearSystem system
    cdef double[::1] gradient, stationarity  # ∇f and ∇L = −m
    cdef double[::1] slack_residual  # u
    cdef double[::1] inverse_slack  # 1 / (s + μ)

    cdef Errors residuals(self) noexcept nogil
    cdef void assemble(self) noexcept nogil
    cdef void anticipate_obstacles(self) noexcept nogil
    cdef void solve(self, Direction direction, Direction predictor) noexcept nogil
    cdef void size_steps(self, Direction direction, double fraction) noexcept nogil
    cdef double complementarity_after(self, Direction direction) noexcept nogil
