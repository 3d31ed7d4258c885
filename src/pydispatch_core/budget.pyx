"""Count work, and notice the time limit and Ctrl-C from inside GIL-free loops."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY


cdef extern from "clock.h" nogil:
    double now "pd_seconds"()


cdef double WORK_BETWEEN_LOOKS = 10_000
# A first answer is sought for so many seconds past the time limit.
cdef double GRACE_SECONDS = 2
GRACE = GRACE_SECONDS
# However late it begins, a run gets this much work, so that a small problem's answer needs no clock.
cdef double LEAST_EFFORT = 5e6
cdef double SECONDS_BETWEEN_SIGNAL_CHECKS = 0.05


@cython.final
cdef class StopFlag:
    """Lets the main thread, which alone sees Ctrl-C, stop the workers."""

    def set(self):
        self.raised = True

    def is_set(self):
        return self.raised


@cython.final
cdef class Budget:
    def __cinit__(self):
        self.deadline = self.next_signal_check = INFINITY

    cdef void begin(self, double seconds, StopFlag flag):
        cdef double started = now()
        self.deadline = started + seconds
        self.next_signal_check = started + SECONDS_BETWEEN_SIGNAL_CHECKS
        self.work = self.next_look = 0
        self.effort = -WORK_BETWEEN_LOOKS
        self.late = seconds <= 0
        self.hurried = self.overdue = self.cancelled = False
        self.flag = flag

    cdef end(self):
        """Raise what a signal handler raised meanwhile."""
        error, self.error = self.error, None
        if error is not None:
            raise error

    cdef void look_up(self) noexcept nogil:
        cdef double moment = now()
        self.effort += self.work + WORK_BETWEEN_LOOKS - self.next_look
        self.next_look = self.work + WORK_BETWEEN_LOOKS
        self.late = moment >= self.deadline
        self.hurried = self.late and self.effort >= LEAST_EFFORT
        self.overdue = self.hurried and moment >= self.deadline + GRACE_SECONDS
        if self.flag is not None and self.flag.raised:
            self.cancelled = True
        if moment >= self.next_signal_check and not self.cancelled:
            self.next_signal_check = moment + SECONDS_BETWEEN_SIGNAL_CHECKS
            with gil:
                try:
                    PyErr_CheckSignals()
                except BaseException as error:
                    self.error = error
                    self.cancelled = True
