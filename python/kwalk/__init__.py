"""An embedded graph engine for graphs far larger than memory.

>>> import kwalk
>>> graph = kwalk.Graph.read([("ann", "bo"), ("bo", "cy"), ("cy", "ann")], memory="64MiB")
>>> graph.triangle_count()
1
"""

import os as _os

from . import _native
from ._algorithms import (
    Betweenness,
    Bfs,
    Bridges,
    Cdlp,
    Coloring,
    Combined,
    Cores,
    Degrees,
    Eigenvector,
    Forest,
    Harmonic,
    Hits,
    IndependentSet,
    Katz,
    Lcc,
    Leiden,
    MatchCount,
    Matches,
    Matching,
    Modularity,
    Motifs,
    Nearby,
    PageRank,
    Scc,
    ShortestPath,
    Similar,
    Sssp,
    Triangles,
    Trusses,
    Walks,
    Wcc,
)
from ._budget import Budget, PoolStats, Reserved
from ._errors import (
    ConflictError,
    CorruptError,
    DataWarning,
    Error,
    InputError,
    InvalidArgumentError,
    NotFoundError,
    TooLargeError,
    UnsupportedError,
)
from ._graph import Graph, Info, Usage
from ._listener import Progress
from ._reader import Reader
from ._results import Table, VertexTable
from ._updates import Transaction, UpdateReport

_native.note_process()
_os.register_at_fork(after_in_child=_native.note_process)

__version__ = _native.VERSION

__all__ = [
    "Betweenness",
    "Bfs",
    "Bridges",
    "Budget",
    "Cdlp",
    "Coloring",
    "Combined",
    "ConflictError",
    "Cores",
    "CorruptError",
    "DataWarning",
    "Degrees",
    "Eigenvector",
    "Error",
    "Forest",
    "Graph",
    "Harmonic",
    "Hits",
    "IndependentSet",
    "Info",
    "InputError",
    "InvalidArgumentError",
    "Katz",
    "Lcc",
    "Leiden",
    "MatchCount",
    "Matches",
    "Matching",
    "Modularity",
    "Motifs",
    "Nearby",
    "NotFoundError",
    "PageRank",
    "PoolStats",
    "Progress",
    "Reader",
    "Reserved",
    "Scc",
    "ShortestPath",
    "Similar",
    "Sssp",
    "Table",
    "TooLargeError",
    "Transaction",
    "Triangles",
    "Trusses",
    "UnsupportedError",
    "UpdateReport",
    "Usage",
    "VertexTable",
    "Walks",
    "Wcc",
]
