"""The order in which a mission's items are flown, through its jumps."""

from collections import Counter
from collections.abc import Sequence

from drivers.data.command import ItemKind, MissionItem

MAX_STEPS = 3000  # items flown, with every repeat. The vehicle lays them all out within one tick


def flown_order(items: Sequence[MissionItem]) -> list[int]:
    """Indices of `items`, up to the first landing. Raises ValueError with the cause.

    As in PX4, a jump's repeats are counted over the whole mission, so a loop within a loop repeats only the first time.
    """
    index_of = {item.number: index for index, item in reversed(list(enumerate(items)))}
    order: list[int] = []
    jumped: Counter[int] = Counter()
    index = 0
    while index < len(items):
        item = items[index]
        order.append(index)
        if len(order) > MAX_STEPS:
            raise ValueError(f"with its repeats the mission has over {MAX_STEPS} items; repeat less often")
        if item.kind in (ItemKind.LAND, ItemKind.RETURN):
            break
        if item.kind is ItemKind.JUMP and jumped[index] < item.repeats:
            if item.jump_to not in index_of:
                raise ValueError(f"item {item.number}: it jumps to item {item.jump_to}, and there is none")
            jumped[index] += 1
            index = index_of[item.jump_to]
        else:
            index += 1
    return order
