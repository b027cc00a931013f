"""Hypercorn's connection, with less work for each request. Parsing is left as it is."""

import asyncio
from typing import Any

from hypercorn.asyncio.tcp_server import TCPServer
from hypercorn.events import Event, RawData

_FINAL_HEADS = tuple(b"HTTP/1.1 %d" % digit for digit in (2, 3, 4, 5))


class Connection(TCPServer):
    _head = b""

    async def run(self) -> None:
        timer = _IdleTimer(self.writer, self.config.keep_alive_timeout)
        self.idle_task: Any = timer
        stopping = asyncio.ensure_future(self.context.terminated.wait())
        stopping.add_done_callback(timer.expire)
        try:
            await super().run()
        finally:
            stopping.cancel()

    async def protocol_send(self, event: Event) -> None:
        """Send the head of a response with what follows it, in one system call and one packet."""
        if not isinstance(event, RawData):
            await super().protocol_send(event)
        elif not self._head and event.data.startswith(_FINAL_HEADS):
            self._head = event.data
        elif data := self._head + event.data:
            self._head = b""
            await super().protocol_send(RawData(data))


class _IdleTimer:
    """Closes a connection that waits too long for a request. Hypercorn's own takes two tasks."""

    def __init__(self, writer: asyncio.StreamWriter, seconds: float) -> None:
        self._writer = writer
        self._seconds = seconds
        self._running: asyncio.TimerHandle | None = None

    async def restart(self, *_: object) -> None:
        await self.stop()
        self._running = asyncio.get_running_loop().call_later(self._seconds, self.expire)

    async def stop(self) -> None:
        if self._running:
            self._running.cancel()
            self._running = None

    def expire(self, *_: object) -> None:
        if self._running:
            self._writer.close()
