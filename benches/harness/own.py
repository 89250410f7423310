"""kwalk's own timed runs, warm and tight."""

from dataclasses import replace
from pathlib import Path

from .analytics import ANALYSES
from .graphs import AMPLE_BYTES, TIGHT_BYTES
from .process import BenchError, Command, Finished, evict, measure, preload
from .rows import Sample, Task
from .workshop import WARM_RUNNER, Workshop

SUMMARY_KEYS = (
    *("edges", "triangles", "mean", "reached", "components", "largest", "max_core"),
    *("communities", "modularity", "sources", "max_truss", "pairs", "walks"),
)


def warm(shop: Workshop, task: Task, answer: Path | None = None) -> Sample:
    """The second run in one process, with ample memory. Vertex values go to `answer`."""
    with shop.temporary() as folder:
        job = task.job
        argument: str | Path = " ".join(f"{name}={value}" for name, value in task.options.items())
        if task.job == "import":
            store, argument = folder / "graph.kwalk", task.graph.text(shop)
            job = "import-directed" if task.graph.directed else job
            preload(argument)
        else:
            store = task.graph.store(shop)
        command: Command = [WARM_RUNNER, job, store, AMPLE_BYTES, shop.threads, argument]
        return _sample(measure([*command, answer] if answer else command))


def tight(shop: Workshop, task: Task, answer: Path | None = None) -> Sample:
    """A fresh process with little memory, whose input is not in the page cache."""
    source = task.graph.text(shop) if task.job == "import" else task.graph.store(shop)
    budget_bytes = ANALYSES[task.job].tight_bytes if task.job in ANALYSES else TIGHT_BYTES
    with shop.temporary() as folder:
        options: Command = [f"--{name}={value}" for name, value in task.options.items()]
        if task.job == "import":
            options = [f"--{task.graph.direction}", "-o", folder / "graph.kwalk"]
        output: Command = ["-o", answer] if answer else []
        evict(source)
        run = shop.kwalk([task.job, source, *options, *output], budget_bytes)
    if run.peak_rss_bytes > budget_bytes:
        raise BenchError(f"kwalk held {run.peak_rss_bytes} bytes, with a budget of {budget_bytes}")
    sample = _sample(run)
    return replace(sample, seconds=run.wall_seconds) if task.job == "import" else sample


def _sample(run: Finished) -> Sample:
    printed = run.json()
    facts = {key: printed[key] for key in SUMMARY_KEYS if key in printed}
    return Sample(printed["seconds"], run.peak_rss_bytes, facts, printed["bytes_read"])


MODES = {"warm": warm, "tight": tight}


def timed(shop: Workshop, task: Task, mode: str) -> Sample:
    """A long job writes its answer after the clock has stopped, which spares an untimed run."""
    analysis = ANALYSES.get(task.job)
    if not analysis or not analysis.writes_answer:
        return MODES[mode](shop, task)
    with shop.temporary() as folder:
        sample = MODES[mode](shop, task, folder / "answer.csv")
        return replace(sample, facts=sample.facts | analysis.facts(folder / "answer.csv"))
