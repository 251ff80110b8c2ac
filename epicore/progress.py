"""Progress bars for work that turns out to be long."""

from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")


def progress(items: Iterable[Item], label: str) -> Iterable[Item]:
    """Show a bar after two seconds, and only on a terminal."""
    from tqdm import tqdm

    return tqdm(items, desc=label, delay=2, leave=False, disable=None)
