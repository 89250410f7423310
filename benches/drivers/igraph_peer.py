# mypy: disable-error-code="import-not-found, import-untyped"
"""igraph's Leiden, with its two default iterations. Runs in a virtual environment.

usage: igraph_peer.py EDGES

EDGES has a line for each edge of a simple undirected graph.
"""

import json
import random
import sys
import time

import igraph

if __name__ == "__main__":
    graph = igraph.Graph.Read_Edgelist(sys.argv[1], directed=False)
    random.seed(1)
    start = time.perf_counter()
    found = graph.community_leiden(objective_function="modularity")
    seconds = time.perf_counter() - start
    modularity = graph.modularity(found.membership)
    print(json.dumps({"seconds": seconds, "modularity": modularity}))
