"""The things that one train at a time can hold: blocks, tracks of nodes, and routes into them."""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64

NO_TRACK: Final = 0
"""The track of a node that has as many as are wanted. It excludes nothing."""


class Resources:
    """Numbers the resources. `excludes[r]` lists those that must be free for a train to take `r`.

    Resources are added as trains need them, so a list can grow. `changed` is the log of that.
    """

    def __init__(self) -> None:
        self.excludes: list[list[int]] = [[]]
        self.changed = vec[i64]()

    def __len__(self) -> int:
        return len(self.excludes)

    def changed_after(self, count: int) -> list[int]:
        """The resources whose lists are new or have grown since `changed` had this length."""
        return list(dict.fromkeys(self.changed[count:]))

    def add(self) -> int:
        resource = len(self.excludes)
        self.excludes.append([resource])
        self.changed = append(self.changed, resource)
        return resource

    def needs_free(self, resource: int, others: tuple[int, ...]) -> None:
        """Let a train take `resource` only while the others are free."""
        self.excludes[resource] += others
        self.changed = append(self.changed, resource)

    def exclude(self, one: int, other: int) -> None:
        """Let no two trains hold these two at once."""
        self.needs_free(one, (other,))
        self.needs_free(other, (one,))
