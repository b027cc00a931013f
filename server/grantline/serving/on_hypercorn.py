"""Serving with Hypercorn."""

import asyncio
import logging
import socket
import sys
import time
from email.utils import formatdate
from functools import lru_cache
from typing import Any, cast

import hypercorn.asyncio.run
import hypercorn.protocol
from hypercorn.config import Config

from grantline.serving.hypercorn_connection import Connection, PlainHttp1
from grantline.serving.listener import BACKLOG
from grantline.settings import Settings
from grantline.web.intake import head_bytes
from grantline.web.lifespan import Application


class _Config(Config):
    def response_headers(self, protocol: str) -> list[tuple[bytes, bytes]]:
        """The date, and not the name of the server."""
        return [(b"date", _http_date(int(time.time())))]


@lru_cache(maxsize=1)
def _http_date(second: int) -> bytes:
    return formatdate(second, usegmt=True).encode()


async def serve(
    app: Application, settings: Settings, listener: socket.socket, stop: asyncio.Event
) -> None:
    config = _Config()
    config.bind = [f"fd://{listener.detach()}"]
    config.backlog = BACKLOG
    config.errorlog = logging.getLogger("hypercorn")
    config.h11_max_incomplete_size = head_bytes(settings.limits)
    # This timer runs until the headers are complete, so it also ends those that trickle in.
    config.keep_alive_timeout = settings.limits.read_timeout
    config.keep_alive_max_requests = sys.maxsize
    # With a bounded queue, a connection hangs for good once its body is refused half read.
    config.max_app_queue_size = 0
    # The worker keeps the time.
    config.graceful_timeout = settings.shutdown_timeout + 1
    hypercorn.protocol.H11Protocol = PlainHttp1  # type: ignore[attr-defined]
    hypercorn.asyncio.run.TCPServer = Connection  # type: ignore[attr-defined]
    await hypercorn.asyncio.serve(cast(Any, app), config, shutdown_trigger=stop.wait, mode="asgi")
