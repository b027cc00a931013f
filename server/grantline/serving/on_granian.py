"""Serving with Granian."""

import asyncio
import os
import socket
import sys
from contextlib import suppress

from granian.constants import HTTPModes, Interfaces
from granian.http import HTTP1Settings
from granian.log import LogLevels
from granian.net import SocketHolder  # type: ignore[attr-defined]
from granian.server.embed import Server

from grantline.serving.listener import BACKLOG
from grantline.settings import Settings
from grantline.web.intake import head_bytes
from grantline.web.lifespan import Application

# Granian counts idle connections against this too, and by default allows only its backlog.
_MOST_CONNECTIONS = 65536
_NO_HANDLERS_OF_ITS_OWN = {"handlers": {}, "loggers": {"_granian": {"propagate": True}}}


async def serve(
    app: Application, settings: Settings, listener: socket.socket, stop: asyncio.Event
) -> None:
    class OnOurSocket(Server):
        def _init_shared_socket(self) -> None:
            self._ssp, self._shd = None, SocketHolder(listener.detach(), False, BACKLOG)  # type: ignore[call-arg,assignment]

    server = OnOurSocket(
        app,
        interface=Interfaces.ASGINL,
        http=HTTPModes.http1,
        websockets=False,
        backpressure=_MOST_CONNECTIONS,
        http1_settings=HTTP1Settings(
            header_read_timeout=settings.limits.read_timeout * 1000,
            max_buffer_size=head_bytes(settings.limits),
        ),
        log_level=LogLevels.error,
        log_dictconfig=_NO_HANDLERS_OF_ITS_OWN,
    )
    # Among several, a worker that is not interrupted would accept a whole burst of connections.
    if settings.workers == 1:
        _let_threads_finish_their_turn()
    stopping = asyncio.create_task(stop.wait())
    stopping.add_done_callback(lambda _: server.stop())  # type: ignore[no-untyped-call]
    await server.serve()
    if not stop.is_set():
        raise OSError("Granian stopped by itself")


def _let_threads_finish_their_turn() -> None:
    """Granian's threads and Python's wake each other, and would switch seven times a request.

    Under Linux's batch policy a thread that wakes does not interrupt the one that runs. The
    worker's share of the processor stays the same, and so does a policy that the operator chose.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            if os.sched_getscheduler(0) == os.SCHED_OTHER:
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
