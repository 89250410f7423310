import random

import networkx as nx
import pytest

import kwalk


def random_graph(seed, *, directed, text_ids=False, vertices=300, edges=1200):
    """Skewed degrees, loops, isolated vertices and weights whose sums are exact."""
    draw = random.Random(seed)
    ids = draw.sample(range(-1000, 100_000_000), vertices)
    ids = [f"v{id}é" for id in ids] if text_ids else ids
    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_nodes_from(ids)
    for _ in range(edges):
        ends = (ids[int(draw.random() ** 2 * (vertices - 10))] for _ in range(2))
        graph.add_edge(*ends, weight=draw.randrange(1, 64) / 4)
    graph.add_edge(ids[-1], ids[-2], weight=1.0)
    return graph


@pytest.fixture(autouse=True)
def seeded():
    """NetworkX draws from this generator where a call gives no seed."""
    random.seed(0)


@pytest.fixture(
    scope="session",
    params=[(True, False, "1MiB"), (False, True, "1MiB"), (False, False, "64MiB")],
    ids=["directed", "undirected-strings", "undirected-roomy"],
)
def pair(request):
    """The same graph in NetworkX and in kwalk."""
    directed, text_ids, memory = request.param
    oracle = random_graph(request.param_index, directed=directed, text_ids=text_ids)
    return oracle, kwalk.Graph.from_networkx(oracle, memory=memory)


@pytest.fixture(scope="session")
def chain():
    """A path whose results take many batches at its budget."""
    return kwalk.Graph.read(((n, n + 1) for n in range(29_999)), memory="2MiB")


@pytest.fixture
def ring():
    """PageRank on it goes on for as many rounds as are asked for."""
    return kwalk.Graph.read([(n, (n + 1) % 1000) for n in range(1000)], memory="16MiB")
