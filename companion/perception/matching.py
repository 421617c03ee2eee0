"""Pairing two lists of things, one to one."""

from collections.abc import Iterable


def first_come(pairs: Iterable[tuple[int, int]]) -> dict[int, int]:
    """Of `pairs`, given best first, those whose two members are both still free."""
    matched: dict[int, int] = {}
    taken = set()
    for left, right in pairs:
        if left not in matched and right not in taken:
            matched[left] = right
            taken.add(right)
    return matched
