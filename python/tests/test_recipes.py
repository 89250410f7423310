"""The manual's recipes, run as the notebook that holds them."""

import re
import shutil
from pathlib import Path

import nbclient
import nbformat
import networkx as nx
import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
BLOCKS = re.findall(
    r"```python\n(.*?)\n```\n\n```text\n(.*?)```", (ROOT / "docs/recipes.md").read_text(), re.S
)
# It runs until its bar has been drawn, however fast the machine is.
LONG_WORK = """
ring = kwalk.Graph.read([(n, (n + 1) % 1000) for n in range(1000)])
publisher, drawn = get_ipython().display_pub, []
publish = publisher.publish

def publish_and_stop(data, **options):
    publish(data, **options)
    drawn.append(data["text/html"])
    if len(drawn) == 2:
        raise InterruptedError

publisher.publish = publish_and_stop
try:
    ring.pagerank(iterations=10**12)
except InterruptedError:
    print(drawn[0])
ring
"""


@pytest.fixture(scope="module")
def executed(tmp_path_factory):
    """The folder that the notebook ran in, and its cells of code."""
    folder = shutil.copytree(ROOT / "examples/recipes", tmp_path_factory.mktemp("run") / "recipes")
    notebook = nbformat.read(folder / "recipes.ipynb", 4)
    nbformat.validate(notebook)
    notebook.cells.append(nbformat.v4.new_code_cell(LONG_WORK))
    nbclient.execute(notebook, cwd=folder, timeout=120)
    return folder, [cell for cell in notebook.cells if cell.cell_type == "code"]


def printed(cell):
    return "".join(output.text for output in cell.outputs if output.get("name") == "stdout")


def test_the_notebook_has_the_manuals_code_and_prints_what_it_says(executed):
    *cells, _ = executed[1]
    assert [(cell.source, printed(cell)) for cell in cells] == BLOCKS
    assert "image/png" in cells[-1].outputs[-1].data


def test_the_files_hold_what_networkx_finds(executed):
    folder, _ = executed
    links = nx.from_pandas_edgelist(
        pd.read_csv(folder / "links.csv"), "src", "dst", None, nx.DiGraph
    )
    ranks = pd.read_parquet(folder / "ranks.parquet").set_index("id")
    trusted = {"news.example/": 1, "wiki.example/": 1}
    for column, restarts in (("rank", None), ("rank_trusted", trusted)):
        expected = nx.pagerank(links, personalization=restarts, tol=1e-12, max_iter=1000)
        assert ranks[column].to_dict() == pytest.approx(expected, abs=1e-7)
    pairs = pd.read_csv(folder / "pairs.csv").query("match_probability >= 0.9")
    entities = pd.read_parquet(folder / "entities.parquet").groupby("component_0.9").id.agg(set)
    linked = nx.from_pandas_edgelist(pairs, "unique_id_l", "unique_id_r")
    assert [it for it in entities if len(it) > 1] == list(nx.connected_components(linked))


def test_long_work_shows_a_bar_that_goes_when_it_ends(executed):
    cell = executed[1][-1]
    assert "<progress" in printed(cell)
    bar, graph = (output.data["text/html"] for output in cell.outputs if "data" in output)
    assert bar == "" and "1,000 edges" in graph and "<table" in graph
