"""A progress bar on standard error, which leaves standard output to the results."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.markup import escape
from rich.progress import MofNCompleteColumn, Progress


@contextmanager
def progress(title: str, total: int | None, done: int = 0) -> Iterator[Callable[[], None]]:
    """Yields the function to call after each piece of work. A pipe gets a line every tenth."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, disable=not console.is_terminal) as bar:
        task = bar.add_task(escape(title), total=total, completed=done)

        def advance() -> None:
            nonlocal done
            done += 1
            bar.advance(task)
            if not console.is_terminal and done % (max(total // 10, 1) if total else 100) == 0:
                console.print(f"{title}: {done}" + (f" of {total}" if total else ""), markup=False)

        yield advance
