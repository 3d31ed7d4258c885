from pydispatch_core.model.fleet cimport Fleet
from pydispatch_core.model.problem cimport Prices, Problem


cdef bint cross_joints(Fleet fleet, const Problem* problem, Prices prices, double* power, double* gain) noexcept nogil
