"""Carry the log of worker processes to the process that started them."""

import logging
import multiprocessing
from contextlib import suppress
from typing import Any

from .. import activity

_PACKAGE = __name__.partition(".")[0]
#: A pipe keeps messages of this length whole, so the workers need no lock.
_LONGEST = 900


class Relay:
    """One pipe for all workers. Only the loggers that someone listens to are relayed."""

    def __init__(self) -> None:
        self._reader, writer = multiprocessing.Pipe(duplex=False)
        levels = {
            n: logging.getLogger(n).getEffectiveLevel() for n in (_PACKAGE, activity.LOG.name)
        }
        #: What a worker passes to `send_log`.
        self.far_end = writer, levels

    def deliver(self) -> None:
        """Log here what has arrived."""
        while self._reader.poll():
            name, level, message = self._reader.recv()
            logging.getLogger(name).log(level, "%s", message)

    def close(self) -> None:
        """Close both ends."""
        self._reader.close()
        self.far_end[0].close()


def send_log(writer: Any, levels: dict[str, int]) -> None:
    """Make this worker send its log, in place of the handlers that it may have inherited."""
    for name, level in levels.items():
        logger = logging.getLogger(name)
        logger.setLevel(level)
        logger.handlers, logger.propagate = [_Sender(writer)], False


class _Sender(logging.Handler):
    def __init__(self, writer: Any) -> None:
        super().__init__()
        self._writer = writer

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            self._writer.send((record.name, record.levelno, record.getMessage()[:_LONGEST]))
