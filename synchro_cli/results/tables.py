"""Result tables as CSV files that are safe to open in a spreadsheet."""

import re
from pathlib import Path

import pandas as pd

LABEL_COLUMNS = ("series", "region", "season", "time", "lag", "covariate")
_TEXT_COLUMNS = (*LABEL_COLUMNS, "parameter", "series_a", "series_b", "variable", "site", "species", "alternative")
_FORMULA = re.compile(r"'*(?![+-]?\d+([.,]\d+)?([eE][+-]?\d+)?$|-$)[=+\-@\t\r]")


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which `read_table` takes off."""
    safe = frame.rename(columns=_defused)
    for position, dtype in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            column = safe.iloc[:, position]
            if risky := {text: _defused(text) for text in column.unique() if _is_formula(text)}:
                safe.isetitem(position, column.astype(object).replace(risky))
    safe.to_csv(path, index=False, float_format="%.8g", lineterminator="\n", encoding="utf-8")


def read_table(path: Path) -> pd.DataFrame:
    """Labels stay text, and are empty strings where they do not apply. Empty numbers are NaN."""
    frame = pd.read_csv(path, dtype=dict.fromkeys(_TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])
    for name in frame.columns:
        if name in _TEXT_COLUMNS or not pd.api.types.is_numeric_dtype(frame[name]):
            column = frame[name].astype(object).fillna("")
            defused = {text: text[1:] for text in column.unique() if _is_formula(text) and text[0] == "'"}
            frame[name] = column.replace(defused) if defused else column
    return frame


def _is_formula(text: object) -> bool:
    return isinstance(text, str) and _FORMULA.match(text) is not None


def _defused(text: str) -> str:
    return f"'{text}" if _is_formula(text) else text
