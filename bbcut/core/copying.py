"""Changed copies of the dataclasses that are made by the thousand."""

from dataclasses import fields
from functools import cache
from operator import attrgetter
from typing import Any, Self


@cache
def _values_of(kind: Any) -> "attrgetter[Any]":
    return attrgetter(*(one.name for one in fields(kind)))


class Copyable:
    __slots__ = ()

    def but(self, **changes: Any) -> Self:
        """Like `dataclasses.replace`, and several times faster."""
        kind: Any = type(self)
        copy: Self = kind(*_values_of(kind)(self))
        for name, value in changes.items():
            setattr(copy, name, value)
        return copy
