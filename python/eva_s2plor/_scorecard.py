"""A fit's scorecard, which the client works out."""

import json
from collections.abc import Mapping

import pandas as pd

from . import _client
from ._client import Json
from ._frames import memory_file


def scorecard(fit: Json, scaling: Mapping[str, float], event_is_good: bool) -> pd.DataFrame:
    options = [f"--{name.replace('_', '-')}={value}" for name, value in scaling.items()]
    options += ["--event-is-good"] if event_is_good else []
    with memory_file() as file:
        file.write(json.dumps(fit).encode())
        file.flush()
        answer = _client.run("scorecard", [*options, f"/dev/fd/{file.fileno()}"], descriptors=[file.fileno()])
    return pd.DataFrame(answer["lines"]).astype({"coefficient": float, "points": float})
