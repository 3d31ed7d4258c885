cimport cython


@cython.final
cdef class StopFlag:
    cdef volatile bint raised


@cython.final
cdef class Budget:
    cdef double work  # unit evaluations so far: a measure of time that does not depend on the clock
    cdef bint late  # the time limit has passed
    cdef bint hurried  # and the problem has proved not to be small, so any answer will do
    cdef bint overdue  # and the grace period for a first answer has passed too
    cdef bint cancelled
    cdef double effort  # the work with what `poll` was given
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

    cdef inline void poll(self, double work) noexcept nogil:
        """Look at the clock as `spend` does, inside a long step whose work is counted elsewhere or not at all."""
        self.next_look -= work
        self.spend(0)

    cdef inline bint halted(self) noexcept nogil:
        """Whether even the search for a first answer must end."""
        return self.overdue or self.cancelled

    cdef inline bint stopped(self) noexcept nogil:
        return self.late or self.cancelled
