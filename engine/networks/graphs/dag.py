"""Directed acyclic graphs over named variables."""

import difflib
from collections.abc import Hashable, Iterable, Mapping, Sized
from typing import Any, Self

from ...errors import InputError
from ...wording import some_of

Arc = tuple[str, str]
"""A parent and its child."""
Arcs = Iterable[tuple[Hashable, Hashable]]
Names = Hashable | Iterable[Hashable]
"""One variable or several."""


def names_of(names: Names) -> tuple[str, ...]:
    """One name or many as distinct strings. A variable is always known by the `str` of its column label."""
    if isinstance(names, Iterable) and not isinstance(names, str):
        return tuple(dict.fromkeys(str(name) for name in names))
    return (str(names),)


def arcs_of(arcs: Arcs) -> tuple[Arc, ...]:
    """Arcs as distinct pairs of names."""
    pairs = list(arcs)
    if wrong := [arc for arc in pairs if isinstance(arc, str) or not isinstance(arc, Sized) or len(arc) != 2]:
        raise InputError(f"{wrong[0]!r} is not an arc. Give a list of (parent, child) pairs.")
    return tuple(dict.fromkeys((str(parent), str(child)) for parent, child in pairs))


def unknown_variable(name: Hashable, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the variables."""
    names = list(known)
    close = difflib.get_close_matches(str(name), names, n=1)
    advice = f"Did you mean {close[0]!r}?" if close else f"Use one of: {some_of(names, 12)}."
    return InputError(f"There is no variable {str(name)!r}. {advice}")


class Dag:
    """An immutable directed acyclic graph.

    Args:
        nodes: The variables. Those that only the arcs name are added.
        arcs: Pairs of parent and child. A node's parents keep this order.

    Examples:
        >>> dag = Dag(arcs=[("cold", "demand"), ("demand", "price")])
        >>> dag.parents("price"), dag.d_separated("cold", "price", given="demand")
        (('demand',), True)
    """

    def __init__(self, nodes: Iterable[Hashable] = (), arcs: Arcs = ()) -> None:
        self.arcs: tuple[Arc, ...] = arcs_of(arcs)
        self.nodes: tuple[str, ...] = names_of([*nodes, *(end for arc in self.arcs for end in arc)])
        self._parents: dict[str, list[str]] = {node: [] for node in self.nodes}
        self._children: dict[str, list[str]] = {node: [] for node in self.nodes}
        for parent, child in self.arcs:
            self._parents[child].append(parent)
            self._children[parent].append(child)
        self.families = {node: (*parents, node) for node, parents in self._parents.items()}
        self.order: tuple[str, ...] = self._parents_first()

    def parents(self, node: Hashable) -> tuple[str, ...]:
        """The nodes with an arc into this one.

        Args:
            node: A node's name.
        """
        return tuple(self._parents[self.name(node)])

    def children(self, node: Hashable) -> tuple[str, ...]:
        """The nodes with an arc from this one.

        Args:
            node: A node's name.
        """
        return tuple(self._children[self.name(node)])

    def family(self, node: Hashable) -> tuple[str, ...]:
        """The parents and then the node: the axes of its table."""
        return self.families[self.name(node)]

    def ancestors(self, nodes: Names) -> set[str]:
        """Every node with a directed path to one of these.

        Args:
            nodes: One name or several.
        """
        return self._reached(nodes, self._parents)

    def descendants(self, nodes: Names) -> set[str]:
        """Every node with a directed path from one of these.

        Args:
            nodes: One name or several.
        """
        return self._reached(nodes, self._children)

    def markov_blanket(self, node: Hashable) -> tuple[str, ...]:
        """Parents, children and the children's other parents: given these, nothing else tells about the node.

        Args:
            node: A node's name.
        """
        blanket = {*self.parents(node), *(member for child in self.children(node) for member in self.family(child))}
        return tuple(other for other in self.nodes if other in blanket and other != str(node))

    def d_separated(self, first: Names, second: Names, given: Names = ()) -> bool:
        """Whether the graph implies that `first` and `second` are independent once `given` is known.

        Args:
            first: One name or several.
            second: One name or several.
            given: The nodes that are observed.
        """
        start, goal, known = ({self.name(node) for node in names_of(part)} for part in (first, second, given))
        relevant = start | goal | known
        relevant |= self.ancestors(relevant)
        # d-separation is plain separation in the moral graph of the ancestors.
        reached = start - known
        frontier = list(reached)
        while frontier:
            node = frontier.pop()
            for head in (node, *(child for child in self._children[node] if child in relevant)):
                fresh = set(self.family(head)) - reached - known
                reached |= fresh
                frontier.extend(fresh)
        return not reached & goal

    def subgraph(self, nodes: Names) -> "Dag":
        """These nodes and the arcs among them."""
        kept = {self.name(node) for node in names_of(nodes)}
        return Dag((node for node in self.nodes if node in kept), (arc for arc in self.arcs if kept.issuperset(arc)))

    def without_arcs_into(self, nodes: Names) -> "Dag":
        """The graph after an intervention on these nodes."""
        cut = {self.name(node) for node in names_of(nodes)}
        return Dag(self.nodes, (arc for arc in self.arcs if arc[1] not in cut))

    def name(self, node: Hashable) -> str:
        """The name under which the graph knows a node; an error if it does not."""
        if str(node) not in self._parents:
            raise unknown_variable(node, self.nodes)
        return str(node)

    def to_dict(self) -> dict[str, Any]:
        return {"nodes": list(self.nodes), "arcs": [list(arc) for arc in self.arcs]}

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> Self:
        return cls(saved["nodes"], saved["arcs"])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Dag) and set(self.nodes) == set(other.nodes) and set(self.arcs) == set(other.arcs)

    def __hash__(self) -> int:
        return hash((frozenset(self.nodes), frozenset(self.arcs)))

    def __repr__(self) -> str:
        return f"Dag(nodes={list(self.nodes)}, arcs={list(self.arcs)})"

    def _reached(self, nodes: Names, links: Mapping[str, list[str]]) -> set[str]:
        reached: set[str] = set()
        frontier = [self.name(node) for node in names_of(nodes)]
        while frontier:
            fresh = [other for other in links[frontier.pop()] if other not in reached]
            reached.update(fresh)
            frontier.extend(fresh)
        return reached

    def _parents_first(self) -> tuple[str, ...]:
        waiting = {node: len(parents) for node, parents in self._parents.items()}
        order = [node for node in self.nodes if not waiting[node]]
        for node in order:
            for child in self._children[node]:
                waiting[child] -= 1
                if not waiting[child]:
                    order.append(child)
        if len(order) < len(self.nodes):
            path = [next(node for node in self.nodes if waiting[node])]
            while path[-1] not in path[:-1]:
                path.append(next(parent for parent in self._parents[path[-1]] if waiting[parent]))
            cycle = " -> ".join(reversed(path[path.index(path[-1]) :]))
            raise InputError(f"The arcs form a cycle: {cycle}. Remove or reverse one of them.")
        return tuple(order)
