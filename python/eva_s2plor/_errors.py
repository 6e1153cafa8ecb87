"""An exception for each of the client's exit codes, and the package's warnings."""

import os
import sys
import warnings
from collections.abc import Mapping
from types import FrameType
from typing import Any, ClassVar


class EvaError(Exception):
    """A job failed. This class itself is raised only if the client is missing or crashed."""

    exit_code: ClassVar[int | None] = None
    kind: str | None = None
    """What went wrong, in one word: "request", "data", "policy", "storage" and so on."""
    node: str | None = None
    """The node whose operator could remove the cause, if it is one node's."""
    key: str | None = None
    """The key of that node's config that decides it."""


class InputError(EvaError, ValueError):
    """The arguments, a config or the data are wrong, or an owner's policy refuses the job."""

    exit_code = 2
    kind = "request"


class PolicyError(InputError):
    """An owner's policy forbids the job, or the client's budget is spent."""


class ResourceError(InputError):
    """Nothing is wrong with the job, but a node lacks the memory for it or cannot use its disk."""


class VerificationError(EvaError):
    """Verification failed. No result is released or stored."""

    exit_code = 3


class NodeError(EvaError):
    """A node could not be reached or authenticated, or was lost."""

    exit_code = 4


class FitError(EvaError):
    """The classes are separated or the fit did not converge. No model is stored."""

    exit_code = 5


class CancelledError(EvaError):
    """A signal from outside stopped the client. An interrupt of Python stays a KeyboardInterrupt."""

    exit_code = 130


class EvaWarning(UserWarning):
    """Something to know about the data or the model, such as cells that were filled."""


_BY_KIND = {"policy": PolicyError, "budget": PolicyError, "storage": ResourceError, "capacity": ResourceError}


def error_for(exit_code: int, message: str, event: Mapping[str, Any]) -> EvaError:
    """`event` is the client's error event, and is empty if it gave none."""
    for usual in (InputError, VerificationError, NodeError, FitError, CancelledError):
        if usual.exit_code == exit_code:
            error = _BY_KIND.get(event.get("kind", ""), usual)(message)
            error.kind = event.get("kind", error.kind)
            error.node, error.key = event.get("node"), event.get("key")
            return error
    how = f"was killed by signal {-exit_code}" if exit_code < 0 else f"ended with code {exit_code}"
    return EvaError(f"eva-client {how}\n{message}".strip())


def warn(message: str) -> None:
    """Points at the caller's own line, however deep in the package this is called."""
    package = os.path.dirname(__file__)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and os.path.dirname(frame.f_code.co_filename) == package:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, EvaWarning, stacklevel=level)
