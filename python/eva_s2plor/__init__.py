"""One logistic regression model on data that two owners keep to themselves.

    import eva_s2plor as eva

    result = eva.fit(alice=clinic, bob=laboratory, label="malignant", id="id")
    result.summary()

`study`, `fit`, `train`, `predict` and `evaluate` run all four nodes on this machine. `connect` gives
the same jobs on running nodes.
"""

from importlib.metadata import version

from ._api import (
    Connection,
    connect,
    delete_model,
    demo_data,
    evaluate,
    fit,
    inspect,
    models,
    open_model,
    predict,
    study,
    train,
)
from ._errors import (
    CancelledError,
    EvaError,
    EvaWarning,
    FitError,
    InputError,
    NodeError,
    PolicyError,
    ResourceError,
    VerificationError,
)
from ._models import FitResult, Model, TrainResult
from ._progress import Progress
from ._results import Evaluation, Inspection, Summary
from ._study import StudyResult

__version__ = version("eva-s2plor")

__all__ = [
    "CancelledError",
    "Connection",
    "EvaError",
    "EvaWarning",
    "Evaluation",
    "FitError",
    "FitResult",
    "InputError",
    "Inspection",
    "Model",
    "NodeError",
    "PolicyError",
    "Progress",
    "ResourceError",
    "StudyResult",
    "Summary",
    "TrainResult",
    "VerificationError",
    "connect",
    "delete_model",
    "demo_data",
    "evaluate",
    "fit",
    "inspect",
    "models",
    "open_model",
    "predict",
    "study",
    "train",
]
