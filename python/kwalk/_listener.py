"""Where the engine's notes, warnings and progress go."""

import inspect
import logging
import warnings
import weakref
from collections.abc import Callable
from dataclasses import dataclass

from ._bar import Bar, is_in_notebook
from ._errors import DataWarning

_LOG = logging.getLogger("kwalk")


@dataclass(frozen=True, kw_only=True)
class Progress:
    """How far one stage of the work has come. `total` is `None` if it is not known."""

    stage: str
    done: int
    total: int | None


ProgressHook = Callable[[Progress], object]


class Listener:
    """Hears of one call's work, on the thread that made the call."""

    def __init__(self, hook: ProgressHook | None = None) -> None:
        self.notes: list[str] = []
        self._hook = hook
        self._bar = Bar() if hook is None and is_in_notebook() else None
        if self._bar is not None:
            # A listener lasts as long as its call.
            weakref.finalize(self, self._bar.clear).atexit = False

    def notice(self, message: str, is_warning: bool = False) -> None:
        self.notes.append(message)
        _LOG.info("%s", message)
        if is_warning:
            warnings.warn(message, DataWarning, stacklevel=_frames_in_package())

    def progress(self, stage: str, done: int, total: int | None) -> None:
        if self._hook is not None:
            self._hook(Progress(stage=stage, done=done, total=total))
        elif self._bar is not None:
            self._bar.show(stage, done, total)


def _frames_in_package() -> int:
    """The `stacklevel` that makes a warning point at the user's own line."""
    frame, count = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, count = frame.f_back, count + 1
    return count
