cimport cython


@cython.final
cdef class StopFlag:
    cdef volatile bint raised


@cython.final
cdef class Budget:
    cdef double work  # unit evaluations so far: a measure of time that does not depend on the clock
    cdef bint late  # the time limit has passed
    cdef bint cancelled
    cdef double deadline, next_look, next_signal_check
    cdef StopFlag flag
    cdef object error

    cdef void begin(self, double seconds, StopFlag flag)
    cdef end(self)
    cdef void look_up(self) noexcept nogil

    cdef inline void spend(self, double work) noexcept nogil:
        self.work += work
        if self.work >= self.next_look:
            self.look_up()

    cdef inline bint stopped(self) noexcept nogil:
        return self.late or self.cancelled
