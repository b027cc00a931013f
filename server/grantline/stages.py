"""Lets the requests of a busy worker go through their work side by side.

One request runs through more code than a processor keeps at hand, so each would find it cold.
When requests pause at the same places, the event loop runs one stage for all of them before the
next, at about half the cost. A pause takes one turn of the loop and waits for nothing.
"""

import asyncio
from collections.abc import Awaitable


def next_stage() -> Awaitable[None]:
    """Let the other requests that are ready come this far. Not for use inside a transaction."""
    return asyncio.sleep(0)
