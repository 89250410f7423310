"""Runs NetworkX's own tests of the covered functions against the backend, with fallback off.

    python python/tests/networkx_suite.py [options for pytest]

It counts the calls that reach kwalk, and gives the reason for every expected failure. It fails if
a covered function is reached by no test that passes.
"""

import os
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

from kwalk._nx import backend
from kwalk._nx.registry import FUNCTIONS

# The files of tests under networkx/, each with the classes or functions to run, or else all.
TESTS = {
    "algorithms/centrality/tests/test_betweenness_centrality.py": (
        "TestBetweennessCentrality TestWeightedBetweennessCentrality"
    ),
    "algorithms/centrality/tests/test_betweenness_centrality_subset.py": (
        "TestSubsetBetweennessCentrality test_equivalence_non_subset"
    ),
    "algorithms/centrality/tests/test_degree_centrality.py": "",
    "algorithms/centrality/tests/test_eigenvector_centrality.py": "",
    "algorithms/centrality/tests/test_harmonic_centrality.py": "",
    "algorithms/centrality/tests/test_katz_centrality.py": (
        "TestKatzCentrality TestKatzCentralityDirected"
    ),
    "algorithms/coloring/tests/test_coloring.py": "",
    "algorithms/community/tests/test_leiden.py": "",
    "algorithms/community/tests/test_quality.py": "test_modularity test_modularity_resolution",
    "algorithms/components/tests/test_connected.py": "",
    "algorithms/components/tests/test_strongly_connected.py": "",
    "algorithms/components/tests/test_weakly_connected.py": "",
    "algorithms/link_analysis/tests/test_hits.py": "",
    "algorithms/link_analysis/tests/test_pagerank.py": "TestPageRank",
    "algorithms/shortest_paths/tests/test_generic.py": "TestGenericPath",
    "algorithms/shortest_paths/tests/test_unweighted.py": "",
    "algorithms/shortest_paths/tests/test_weighted.py": (
        "TestWeightedPath TestDijkstraPathLength TestBellmanFordAndGoldbergRadzik"
    ),
    "algorithms/tests/test_bridges.py": "",
    "algorithms/tests/test_cluster.py": "",
    "algorithms/tests/test_core.py": "",
    "algorithms/tests/test_dag.py": (
        "TestDAG::test_ancestors TestDAG::test_descendants test_ancestors_descendants_undirected "
        "TestDAG::test_is_directed_acyclic_graph"
    ),
    "algorithms/tests/test_distance_measures.py": (
        "TestDistance::test_harmonic_diameter TestDistance::test_harmonic_diameter_discrete"
    ),
    "algorithms/tests/test_efficiency.py": "",
    "algorithms/tests/test_isolate.py": "",
    "algorithms/tests/test_link_prediction.py": "TestJaccardCoefficient TestAdamicAdarIndex",
    "algorithms/tests/test_matching.py": "TestMaximalMatching",
    "algorithms/tests/test_mis.py": "",
    "algorithms/traversal/tests/test_bfs.py": "TestBFS TestBreadthLimitedSearch",
    "algorithms/tree/tests/test_mst.py": "test_unknown_algorithm TestKruskal",
    "algorithms/tree/tests/test_recognition.py": "",
    "classes/tests/test_function.py": "test_selfloops",
    "generators/tests/test_ego.py": "",
}
# Tests of more than a function promises.
DIFFERENT = {
    "test_condensation_mapping_and_members": "strong components come in the order of the nodes",
}


class Tally:
    """A plugin that counts calls, and notes why each expected failure is one."""

    def __init__(self):
        self.calls, self.in_passed = Counter(), Counter()
        self.reasons, self.tests_passed = Counter(), 0
        self.of_test, self.declined = Counter(), None
        for name, function in FUNCTIONS.items():
            setattr(backend, name, self.counted(name, function))
        self.can_run, backend.can_run = backend.can_run, self.noting_can_run

    def counted(self, name, function):
        def call(*args, **kwargs):
            self.of_test[name] += 1
            return function(*args, **kwargs)

        return call

    def noting_can_run(self, name, args, kwargs):
        answer = self.can_run(name, args, kwargs)
        self.declined = None if answer is True else f"{name} declines: {answer}"
        return answer

    def pytest_collection_modifyitems(self, items):
        for item in items:
            if item.name in DIFFERENT:
                item.add_marker(pytest.mark.xfail(reason=DIFFERENT[item.name], strict=True))
            # These ask for a backend of all algorithms, and here each function has its own.
            if item.path.name == "test_leiden.py":
                item.own_markers[:] = [it for it in item.own_markers if it.name != "skipif"]

    def pytest_collection_finish(self):
        """Covered functions go to kwalk or fail. The others build graphs and check answers."""
        assert not nx.config.fallback_to_nx
        priority = nx.config.backend_priority
        priority.algos, priority.generators = [], []
        for name in FUNCTIONS:
            priority[name] = ["kwalk"]

    def pytest_runtest_logstart(self):
        random.seed(0)
        self.of_test, self.declined = Counter(), None

    def pytest_runtest_logreport(self, report):
        if report.when != "call":
            return
        self.calls += self.of_test
        if report.passed:
            self.in_passed += self.of_test
            self.tests_passed += bool(self.of_test)
        elif hasattr(report, "wasxfail"):
            self.reasons[self.declined or report.wasxfail] += 1

    def pytest_terminal_summary(self, terminalreporter):
        terminalreporter.section("expected failures")
        for reason, tests in sorted(self.reasons.items()):
            terminalreporter.line(f"{tests:5}  {reason}")
        terminalreporter.section(f"{self.calls.total()} calls reached kwalk")
        for name in sorted(FUNCTIONS):
            calls, in_passed = self.calls[name], self.in_passed[name]
            terminalreporter.line(f"{calls:5}  {name} ({in_passed} in tests that passed)")
        terminalreporter.line(f"{self.tests_passed} of the tests that passed have reached kwalk")


def main():
    root, tally = Path(nx.__file__).parent, Tally()
    tests = [
        "::".join(filter(None, (str(root / file), part)))
        for file, parts in TESTS.items()
        for part in parts.split() or [""]
    ]
    os.environ["NETWORKX_TEST_BACKEND"] = "kwalk"
    with tempfile.NamedTemporaryFile(suffix=".ini") as no_settings:
        options = ["-q", "-p", "no:cacheprovider", "-c", no_settings.name, f"--rootdir={root}"]
        status = pytest.main([*options, f"--confcutdir={root}", *tests, *sys.argv[1:]], [tally])
    if missed := sorted(FUNCTIONS.keys() - tally.in_passed.keys()):
        return f"no test that passed has reached {', '.join(missed)}"
    return status


if __name__ == "__main__":
    sys.exit(main())
