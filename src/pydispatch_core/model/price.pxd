from pydispatch_core.model.curves cimport Weights
from pydispatch_core.model.fleet cimport Fleet


cdef double marginal_price(Fleet fleet, Weights weights, const double* power, double* gain) noexcept nogil
