"""Give tasks to child processes, and end any that is still at work after the time limit."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any, Self

from .. import deadline
from .child import LOGGED, RAISED, SO_FAR, Child

#: The most seconds of one wait. The system refuses very long ones.
_LONGEST_WAIT = 3600.0


@dataclass(frozen=True)
class Died:
    """Stands for the outcome of a task whose process died."""

    #: The exit code, or minus the signal.
    code: int


@dataclass(frozen=True)
class Late:
    """Stands for the outcome of a task that the time limit ended, or kept from starting."""

    #: What the task last gave to `child.so_far`, if anything.
    so_far: Any = None


class Pool:
    """Up to `size` children. Each starts when it is first needed, and is kept for later tasks.

    After the time limit they have `grace` seconds in which to stop by themselves.
    """

    def __init__(
        self, work: Callable[[Any], Any], size: int, is_forked: bool, grace: float = deadline.GRACE
    ) -> None:
        self._work, self._size, self._is_forked, self._grace = work, size, is_forked, grace
        self._idle: list[Child] = []
        #: Each child that is at work, with the key of its task and its outcome if it is ended.
        self._busy: dict[Child, tuple[Any, Late]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End every child."""
        self._end_busy()
        while self._idle:
            self._idle.pop().kill()

    def outcomes(self, tasks: Iterable[tuple[Any, Any]]) -> Iterator[tuple[Any, Any]]:
        """Take pairs of a key and a task, and yield each key with its outcome, as they come.

        An exception in a task is raised here.
        """
        waiting, done = deque(tasks), list[tuple[Any, Any]]()
        try:
            while waiting or self._busy or done:
                # Children get their next tasks before the last outcomes are dealt with.
                while waiting and len(self._busy) < self._size and deadline.remaining():
                    self._start(*waiting.popleft())
                yield from done
                if self._busy:
                    done = self._listen()
                else:
                    done, waiting = [(key, Late()) for key, _ in waiting], deque()
        finally:
            self._end_busy()

    def _start(self, key: Any, task: Any) -> None:
        while self._idle and self._idle[-1].pipe.poll():  # it died while it had nothing to do
            self._idle.pop().kill()
        child = self._idle.pop() if self._idle else Child(self._work, self._is_forked)
        self._busy[child] = key, Late()
        child.send(task)

    def _listen(self) -> list[tuple[Any, Any]]:
        """Wait for messages, and return the tasks that have ended."""
        patience = deadline.remaining(self._grace)
        ready = wait([child.pipe for child in self._busy], min(patience, _LONGEST_WAIT))
        ended = [self._read(child) for child in list(self._busy) if child.pipe in ready]
        return [*filter(None, ended), *(() if patience else self._end_busy())]

    def _read(self, child: Child) -> tuple[Any, Any] | None:
        key, _ = self._busy[child]
        if (message := child.receive()) is None:
            del self._busy[child]
            return key, Died(child.kill())
        kind, content = message
        if kind == LOGGED:
            name, level, text = content
            logging.getLogger(name).log(level, "%s", text)
            return None
        if kind == SO_FAR:
            self._busy[child] = key, Late(content)
            return None
        del self._busy[child]
        self._idle.append(child)
        if kind == RAISED:
            error, story = content
            raise error from ChildProcessError(story)
        return key, content

    def _end_busy(self) -> list[tuple[Any, Late]]:
        busy, self._busy = self._busy, {}
        for child in busy:
            child.kill()
        return list(busy.values())
