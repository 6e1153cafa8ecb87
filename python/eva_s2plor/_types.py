"""Names for annotations that must also hold at run time, where `typing.get_type_hints` reads them."""

import sys
from typing import TYPE_CHECKING

import pandas as pd

if sys.version_info >= (3, 11):
    from typing import Unpack
else:
    from typing_extensions import Unpack

# Only pandas' stubs let a Series be subscripted.
if TYPE_CHECKING:
    Floats = pd.Series[float]
    Counts = pd.Series[int]
else:
    Floats = Counts = pd.Series

__all__ = ["Counts", "Floats", "Unpack"]
