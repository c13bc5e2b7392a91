"""Find the nodes and variables that the results need. The rest is dead code, and is never written."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from .nodes import Control, Node, Store, Variable


class Liveness:
    """What is needed so far.

    Attributes:
        uses: How often each needed node is used.
        crossing: The nodes that are used in another block, loop or branch than their own.
    """

    def __init__(self) -> None:
        self.uses: Counter[Node] = Counter()
        self.crossing: set[Node] = set()
        self.variables: set[Variable] = set()
        self._controls: set[Control] = set()

    def need(self, roots: Iterable[Node]) -> None:
        pending = list(roots)
        while pending:
            node = pending.pop()
            self.uses[node] += 1
            if self.uses[node] > 1:
                continue
            pending += node.args
            self.crossing.update(arg for arg in node.args if _crosses(arg, node))
            if node.op in ("variable", "result"):
                pending += self._first_need(node.data)

    def need_stores(self, stores: Iterable[Store]) -> None:
        self.need(node for store in stores for node in store)

    def _first_need(self, variable: Variable) -> list[Node]:
        if variable in self.variables:
            return []
        self.variables.add(variable)
        stores = [*variable.first, *(store for update in variable.updates.values() for store in update)]
        self.crossing.update(value for place, value in stores if place.free != value.free)
        needed, control = [node for store in stores for node in store], variable.control
        if control and control.condition and control not in self._controls:
            self._controls.add(control)
            needed.append(control.condition)
        return needed


def _crosses(arg: Node, user: Node) -> bool:
    if user.op in ("array", "patched", "total"):
        return not arg.free and user.op == "total"
    return user.op in ("address", "copy") or (arg.origin, arg.free, arg.region) != (
        user.origin,
        user.free,
        user.region,
    )
