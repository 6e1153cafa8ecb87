"""The text of a value. Cells and keywords share it, so that `positive=True` finds the cells that are."""

import datetime
import re
from collections.abc import Iterable
from decimal import Decimal

import numpy as np
import pandas as pd


def text(value: object) -> str:
    """The same for equal values of any type, because a gap turns a column of integers into floats."""
    match value:
        case str():
            return value
        case bool() | np.bool_():
            return "1" if value else "0"
        case float() | np.floating():
            return float_text(float(value))
        case Decimal():
            digits = format(value, "f")
            return digits.rstrip("0").removesuffix(".") if "." in digits else digits
        case datetime.datetime() | np.datetime64():
            moment = pd.Timestamp(value)
            moment = moment.tz_convert(None) if moment.tz else moment
            return moment.isoformat(" ").removesuffix(" 00:00:00")
        case datetime.timedelta() | np.timedelta64():
            return float_text(pd.Timedelta(value) / pd.Timedelta(days=1))
        case bytes():
            return value.decode(errors="surrogateescape")
    return str(value)


def float_text(number: float) -> str:
    """The shortest that reads back as the same number."""
    return repr(number).removesuffix(".0")


def rounded_codes(column: pd.Series, codes: Iterable[str]) -> dict[str, str]:
    """For a column of short floats, the text of each code as the column holds it, and as it was given."""
    kind = getattr(column.dtype, "numpy_dtype", column.dtype)
    if not isinstance(kind, np.dtype) or kind.kind != "f" or kind.itemsize >= 8:
        return {}
    numbers = [code for code in codes if re.fullmatch(r"[-+]?\d+\.?\d*(e[-+]?\d+)?", code)]
    with np.errstate(over="ignore"):
        return {float_text(float(kind.type(code))): code for code in numbers}


def texts(column: "pd.Series | pd.Index", gap: str = "") -> list[str]:
    values = column.tolist()
    # The plain types come first only for speed.
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu":
        return list(map(str, values))
    is_float = isinstance(column.dtype, np.dtype) and column.dtype.kind == "f"
    write = float_text if is_float else text
    gaps = np.asarray(column.isna()).tolist()
    return [gap if is_gap else write(value) for value, is_gap in zip(values, gaps, strict=True)]
