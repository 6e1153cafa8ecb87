"""An exception for each of the client's exit codes, and the package's warnings."""

import os
import sys
import warnings
from types import FrameType
from typing import ClassVar


class EvaError(Exception):
    """A job failed. This class itself is raised only if the client is missing or crashed."""

    exit_code: ClassVar[int | None] = None


class InputError(EvaError, ValueError):
    """The arguments, a config or the data are wrong, or an owner's policy refuses the job."""

    exit_code = 2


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


def error_for(exit_code: int, message: str) -> EvaError:
    for kind in (InputError, VerificationError, NodeError, FitError, CancelledError):
        if kind.exit_code == exit_code:
            return kind(message)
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
