"""What `Case`, `Network` and `Horizon` share: keywords that are checked once, and never change."""

from collections.abc import Mapping
from typing import Any, ClassVar, NoReturn, Self

import numpy as np


class Frozen:
    """Built, copied, compared and pickled through its keywords. ``_build`` checks them."""

    _fields: ClassVar[Mapping[str, Any]]
    _given: dict[str, Any]

    def _build(self, keywords: dict[str, Any]) -> None:
        raise NotImplementedError

    def __setstate__(self, keywords: dict[str, Any]) -> None:
        self._build(self._as_saved(keywords))

    @staticmethod
    def _as_saved(keywords: dict[str, Any]) -> dict[str, Any]:
        """The keywords of a file or a pickle, with what the release that wrote them took for granted."""
        return keywords

    def __getstate__(self) -> dict[str, Any]:
        return self._given

    def __setattr__(self, field: str, value: object = None) -> NoReturn:
        kind = type(self).__name__
        raise AttributeError(f"a {kind} is immutable; use {kind.lower()}.replace({field}=...)")

    __delattr__ = __setattr__

    def __eq__(self, other: object) -> bool:
        if not (
            isinstance(other, type(self)) or (isinstance(other, Frozen) and isinstance(self, type(other)))
        ):
            return NotImplemented
        return _same(self._given, other._given)

    def __hash__(self) -> int:
        return hash(repr(self))

    def to_dict(self) -> dict[str, Any]:
        """The keywords that build this, without the omitted ones."""
        return dict(self._given)

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some keywords changed. ``None`` removes one."""
        return type(self)(**{**self._given, **changes})


def _same(mine: Any, theirs: Any) -> bool:
    if isinstance(mine, Mapping) and isinstance(theirs, Mapping):
        return mine.keys() == theirs.keys() and all(_same(mine[key], theirs[key]) for key in mine)
    if isinstance(mine, np.ndarray) or isinstance(theirs, np.ndarray):
        return type(mine) is type(theirs) and np.array_equal(mine, theirs, equal_nan=True)
    return bool(mine == theirs)
