"""Serving with Hypercorn."""

import asyncio
import logging
import socket
import sys
from typing import Any, cast

import hypercorn.asyncio.run
from hypercorn.config import Config
from hypercorn.protocol.h11 import H11Protocol

from grantline.serving.hypercorn_connection import Connection
from grantline.serving.listener import BACKLOG
from grantline.settings import Settings
from grantline.web.intake import head_bytes
from grantline.web.lifespan import Application


async def serve(
    app: Application, settings: Settings, listener: socket.socket, stop: asyncio.Event
) -> None:
    config = Config()
    config.bind = [f"fd://{listener.detach()}"]
    config.backlog = BACKLOG
    config.errorlog = logging.getLogger("hypercorn")
    config.include_server_header = False
    config.h11_max_incomplete_size = head_bytes(settings.limits)
    # This timer runs until the headers are complete, so it also ends those that trickle in.
    config.keep_alive_timeout = settings.limits.read_timeout
    config.keep_alive_max_requests = sys.maxsize
    # With a bounded queue, a connection hangs for good once its body is refused half read.
    config.max_app_queue_size = 0
    # The worker keeps the time.
    config.graceful_timeout = settings.shutdown_timeout + 1
    # There is no setting to refuse cleartext HTTP/2. Its connections have no idle timer until
    # their first request, and an upgrade to it would tunnel past the rules of a proxy.
    H11Protocol._check_protocol = _stay_on_http1  # type: ignore[method-assign,assignment]
    hypercorn.asyncio.run.TCPServer = Connection  # type: ignore[attr-defined]
    await hypercorn.asyncio.serve(cast(Any, app), config, shutdown_trigger=stop.wait, mode="asgi")


async def _stay_on_http1(_protocol: H11Protocol, _request: object) -> None:
    return
