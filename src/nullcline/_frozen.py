"""Read-only containers for models and results."""

from __future__ import annotations

from collections.abc import ItemsView, Iterable, Iterator, Mapping
from typing import Generic, TypeVar

Value = TypeVar("Value", covariant=True)


class FrozenMap(Mapping[str, Value], Generic[Value]):
    """A read-only, ordered mapping that, unlike MappingProxyType, can be pickled."""

    __slots__ = ("_items",)

    def __init__(self, items: Mapping[str, Value] | Iterable[tuple[str, Value]] = ()) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> Value:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    # Mapping's own versions go through Python for every item.
    def __contains__(self, key: object) -> bool:
        return key in self._items

    def items(self) -> ItemsView[str, Value]:
        return self._items.items()

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


class ReadOnlyArrays:
    """For frozen dataclasses, whose NumPy arrays would otherwise still be writable."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if hasattr(value, "setflags"):
                value.setflags(write=False)
