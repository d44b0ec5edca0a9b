"""The one thread that carries out a lesson's actions, and the queue in which they wait."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

_Answer = TypeVar("_Answer")


class Worker(Generic[_Answer]):
    """Takes urgent actions before all others, and each kind in the order of its arrival."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._urgent: deque[tuple[Callable[[], _Answer], Future[_Answer]]] = deque()
        self._ordinary: deque[tuple[Callable[[], _Answer], Future[_Answer]]] = deque()

    @property
    def waiting(self) -> int:
        """The number of actions that have not begun."""
        return len(self._urgent) + len(self._ordinary)

    def submit(self, action: Callable[[], _Answer], *, urgent: bool) -> Future[_Answer]:
        """Queue an action that raises nothing, and return its future answer."""
        answer: Future[_Answer] = Future()
        (self._urgent if urgent else self._ordinary).append((action, answer))
        self._thread.submit(self._take_next)
        return answer

    def close(self) -> None:
        """Let the action in hand finish, and drop those that wait."""
        self._thread.shutdown(cancel_futures=True)

    def _take_next(self) -> None:
        action, answer = (self._urgent or self._ordinary).popleft()
        if answer.set_running_or_notify_cancel():
            answer.set_result(action())
