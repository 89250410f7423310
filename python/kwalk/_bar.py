"""The progress bar that a notebook shows while a long call runs."""

import sys
import time
from html import escape
from typing import Any

from ._display import NO_MATH

_QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.2


def is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Bar:
    """Appears once a call has taken a while."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _QUIET_SECONDS
        self._output: Any = None

    def show(self, stage: str, done: int, total: int | None) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _REDRAW_SECONDS
        text = f"{stage}: {min(done / total, 1):.0%}" if total else f"{stage}: {done:,}"
        extent = f' value="{done}" max="{total}"' if total else ""
        html = f"<div {NO_MATH}><progress{extent}></progress> {escape(text)}</div>"
        content = {"text/plain": text, "text/html": html}
        if self._output is None:
            from IPython.display import display

            self._output = display(content, raw=True, display_id=True)
        else:
            self._output.update(content, raw=True)

    def clear(self) -> None:
        if self._output is not None:
            self._output.update({"text/plain": "", "text/html": ""}, raw=True)
