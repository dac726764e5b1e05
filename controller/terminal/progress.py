"""Progress bars. They go to standard error, and only if that is a terminal."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from rich.console import Console
from rich.progress import Progress

Item = TypeVar("Item")


def _bar() -> Progress:
    console = Console(stderr=True)
    return Progress(console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal)


def progress(items: Sequence[Item], title: str) -> Iterable[Item]:
    with _bar() as bar:
        yield from bar.track(items, description=title)


@contextmanager
def busy(title: str) -> Iterator[None]:
    """For work of unknown length."""
    with _bar() as bar:
        bar.add_task(title, total=None)
        yield
