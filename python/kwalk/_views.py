"""The methods of `Graph` that give a view of it, or its edges and vertices as tables."""

import os
from collections.abc import Mapping
from typing import TypeVar

from . import _native
from ._errors import InvalidArgumentError
from ._results import Table
from ._runner import Direction, as_parameters
from ._sources import Id, Path
from ._updates import Updates

AnyGraph = TypeVar("AnyGraph", bound="Views")


class Views(Updates):
    """A view is a graph that shares another's store and budget, and stays on its version.

    It cannot be updated, but the whole graph can save its results.
    """

    def filter(
        self: AnyGraph,
        edges: str | None = None,
        vertices: str | None = None,
        *,
        parameters: Mapping[str, object] | None = None,
    ) -> AnyGraph:
        """A view of what passes these conditions, which are written as in SQL's `WHERE`.

        Args:
            edges: Only these edges; every vertex stays. `src.x` and `dst.x` are the ends' columns.
            vertices: Only these vertices, and the edges among them.
            parameters: What each `$name` stands for: a value, or several for `IN ($name)`.
                A value is never read as a part of the condition, so it may come from anyone.

        >>> import kwalk
        >>> graph = kwalk.Graph.read([(1, 2, 900.0), (2, 3, 5.0)])
        >>> list(graph.filter("weight < $most", parameters={"most": 10}).edges())
        [(2, 3, 5.0)]
        """
        return self._view(_native.filter(*self._call(), edges, vertices, as_parameters(parameters)))

    def weighted_by(self: AnyGraph, name: str) -> AnyGraph:
        """A view whose edges weigh what their column `name` says."""
        return self._view(_native.weighted_by(*self._call(), name))

    def direction(self: AnyGraph, direction: Direction) -> AnyGraph:
        """A view whose edges are reversed (`"in"`) or have no direction (`"both"`)."""
        return self._view(_native.direction(*self._call(), direction))

    def largest_component(self: AnyGraph) -> AnyGraph:
        """A view of the largest weakly connected component."""
        return self._view(_native.largest_component(*self._call()))

    def around(self: AnyGraph, id: Id, hops: int = 1, *, direction: Direction = "both") -> AnyGraph:
        """A view of the vertices within `hops` of `id`, and all the edges among them."""
        if hops < 0:
            raise InvalidArgumentError(f"hops must be a count from 0, not {hops}")
        return self._view(_native.around(*self._call(), id, hops, direction))

    def save_as(self, store: Path, *, force: bool = False) -> None:
        """Write this graph or view as a new store. With `force` it replaces one of that name."""
        _native.save_as(*self._call(), os.path.expanduser(store), force)

    def edges(self) -> Table:
        """Every edge: `src`, `dst`, any `weight` and the kept columns, in ascending order."""
        return Table(_native.listing(*self._call(), "edges"), self.progress)

    def vertices(self) -> Table:
        """Every vertex: `id`, any `label`, the vertex columns and any `side`, by ascending id."""
        return Table(_native.listing(*self._call(), "vertices"), self.progress)

    def edge_columns(self) -> dict[str, str]:
        """Each edge column's kind, such as `signed`, `float`, `string` or `timestamp`."""
        return dict(_native.columns(self._graph, True))

    def _view(self: AnyGraph, graph: _native.Graph) -> AnyGraph:
        view = object.__new__(type(self))
        vars(view).update(vars(self), _open_graph=graph)
        return view
