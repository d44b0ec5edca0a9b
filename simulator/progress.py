"""A progress bar on standard error, where that is a terminal."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(total: int, unit: str, wanted: bool) -> Iterator[Callable[[int], object]]:
    """Show a bar while the block runs, and yield the function that moves it on."""
    if not (wanted and sys.stderr.isatty()):
        yield lambda steps: None
        return
    from tqdm import tqdm

    columns, lines = shutil.get_terminal_size()  # tqdm's own look shows nothing on a terminal that states no size
    with tqdm(total=total, unit=unit, unit_scale=total > 9999, leave=False, ncols=columns - 1, nrows=lines) as bar:
        yield bar.update
