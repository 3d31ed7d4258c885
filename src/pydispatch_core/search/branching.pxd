from pydispatch_core.search.queue cimport Branch
from pydispatch_core.search.rounding cimport Rounding


cdef Branch choose_branch(Rounding rounding) noexcept nogil
