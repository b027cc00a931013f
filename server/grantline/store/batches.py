"""Serving the callers who wait at the same time in one go."""

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from contextvars import Context
from dataclasses import dataclass
from typing import Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_AT_ONCE = 64


@dataclass(frozen=True)
class _Caller(Generic[Item, Result]):
    item: Item
    answer: asyncio.Future[Result]
    waits_until: float


class Batches(Generic[Item, Result]):
    """Runs one batch at a time. Whoever calls meanwhile is in the next, so no result is stale.

    Nobody waits for a batch to fill. `serve` returns a result or an exception for each item, and
    what it raises goes to the whole batch. A caller whose turn has not come within `patience`
    seconds gets what `too_late` makes.
    """

    def __init__(
        self,
        serve: Callable[[list[Item]], Awaitable[Sequence[Result | Exception]]],
        patience: float,
        too_late: Callable[[], Exception],
    ) -> None:
        self._serve = serve
        self._patience = patience
        self._too_late = too_late
        self._waiting: deque[_Caller[Item, Result]] = deque()
        self._serving: asyncio.Task[None] | None = None

    async def __call__(self, item: Item) -> Result:
        loop = asyncio.get_running_loop()
        answer: asyncio.Future[Result] = loop.create_future()
        self._waiting.append(_Caller(item, answer, time.monotonic() + self._patience))
        if self._serving is None or self._serving.done():
            # A task of its own, so that a caller who is cancelled takes nobody else along.
            self._serving = loop.create_task(self._serve_all(), context=Context())
        return await answer

    async def _serve_all(self) -> None:
        while batch := self._next_batch():
            try:
                outcomes = await self._serve([caller.item for caller in batch])
            except Exception as failure:
                outcomes = [failure] * len(batch)
            except BaseException:
                for caller in (*batch, *self._waiting):
                    caller.answer.cancel()
                raise
            for caller, outcome in zip(batch, outcomes, strict=True):
                if caller.answer.done():
                    continue
                if isinstance(outcome, Exception):
                    caller.answer.set_exception(outcome)
                else:
                    caller.answer.set_result(outcome)

    def _next_batch(self) -> list[_Caller[Item, Result]]:
        batch: list[_Caller[Item, Result]] = []
        while self._waiting and len(batch) < MOST_AT_ONCE:
            caller = self._waiting.popleft()
            if caller.answer.done():
                continue
            if time.monotonic() > caller.waits_until:
                caller.answer.set_exception(self._too_late())
            else:
                batch.append(caller)
        return batch
