"""Size limits. Input past one of them is refused before memory is set aside for it."""

from collections.abc import Callable

from .errors import CaseError, TooLargeError

MAX_FILE_BYTES = 512 * 2**20
MAX_UNITS = 10_000_000
MAX_LOSS_UNITS = 5_000
MAX_BANDS = 100_000
MAX_BUSES = 1_000_000
MAX_LINES = 2_000_000
# Areas and overloaded lines together, and their product with the units and ties.
MAX_NETWORK_ROWS = 4_000
MAX_NETWORK_NUMBERS = 50_000_000
MAX_PERIODS = 200_000
MAX_UNIT_PERIODS = 10_000_000
MAX_COMMITMENT_UNIT_PERIODS = 200_000
MAX_RESULT_NUMBERS = 1_000_000_000

# Products of data this large, and of the prices that it leads to, still fit in a double.
MAX_MAGNITUDE = 1e30
# Past this many arches in one unit, a double no longer locates a valve point well.
MAX_ARCHES = 1_000_000


def check_limit(count: int, limit: int, what: str) -> None:
    """Refuse a ``count`` of ``what`` that is above ``limit``."""
    if count > limit:
        raise CaseError(f"{count:,} {what} is more than the limit of {limit:,}")


def too_large(what: str) -> TooLargeError:
    return TooLargeError(f"there is not enough memory for {what}; make it smaller, or allow more memory")


class memory_for:
    """A block that turns a bare ``MemoryError`` into one that names ``what``, which may be a function."""

    def __init__(self, what: str | Callable[[], str]) -> None:
        self._what = what

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, MemoryError) and not isinstance(error, TooLargeError):
            what = self._what if isinstance(self._what, str) else self._what()
            raise too_large(what) from None
