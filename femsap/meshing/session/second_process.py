"""Calls functions in a second Python process, which starts on first use and ends with this one."""

import atexit
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ...errors import SolverError

# `multiprocessing` would either copy the caller's gmsh session or run the caller's script again.
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_children: dict[int, subprocess.Popen] = {}  # by the id of the parent, so that a fork starts a child of its own


def call(function: Callable[..., Any], *arguments: Any) -> Any:
    """Return or raise what the function does there. Only one thread may call at a time."""
    child = _children.get(os.getpid())
    if child is None or child.poll() is not None:
        _stop()
        command = [sys.executable, "-c", _START, *map(str, sys.path)]
        child = _children[os.getpid()] = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert child.stdin and child.stdout
    try:
        pickle.dump((function, arguments), child.stdin)
        child.stdin.flush()
        result, error = pickle.load(child.stdout)
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):
        _stop()
        raise SolverError(f"the process that runs gmsh ended with status {child.returncode}") from None
    except BaseException:  # After Ctrl-C, its late answer must not be taken for that of the next call.
        _stop()
        raise
    if error:
        raise error
    return result


@atexit.register
def _stop() -> None:
    if child := _children.pop(os.getpid(), None):
        with suppress(BrokenPipeError), child:
            child.kill()


def serve() -> None:
    """The second process: answer each call, until the first process closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # What a library prints must not mix with the answers.
    with suppress(EOFError, BrokenPipeError):
        while True:
            function, arguments = pickle.load(sys.stdin.buffer)
            try:
                answer: tuple[Any, Exception | None] = function(*arguments), None
            except Exception as error:
                answer = None, error
            pickle.dump(answer, answers)
            answers.flush()
