"""A progress bar on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from rich import progress as bars
from rich.console import Console

SECONDS_BETWEEN_LINES = 5


@contextmanager
def progress(description: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes how much of `total` is done. A log file gets plain lines."""
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        yield _lines(console, description, total)
        return
    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn() if total else bars.TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(description, total=total)
        yield lambda done: bar.update(task, completed=done)


def _lines(console: Console, description: str, total: float | None) -> Callable[[float], None]:
    last = monotonic()

    def show(done: float) -> None:
        nonlocal last
        if total and done >= total / 100 and monotonic() - last > SECONDS_BETWEEN_LINES:
            last = monotonic()
            console.print(f"{description}: {done / total:.0%}")

    return show
