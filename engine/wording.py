"""How a message names several things."""

from collections.abc import Iterable


def some_of(names: Iterable[object], most: int = 6, between: str = ", ") -> str:
    """`a, b and 3 more`, so that a list is never cut short in silence."""
    texts = list(map(str, names))
    return between.join(texts[:most]) + f" and {len(texts) - most:,} more" * (len(texts) > most)
