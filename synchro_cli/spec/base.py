"""What every section of the schema has in common."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict


class Section(BaseModel):
    """A part of the spec. Unknown keys are errors, and attribute docstrings become the reference."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, coerce_numbers_to_str=True, allow_inf_nan=False
    )


def fold_keyword(word: Any) -> Any:
    """`random_walk` for `Random walk`."""
    return word.strip().lower().replace("-", "_").replace(" ", "_") if isinstance(word, str) else word


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple | dict) else [value]


def switched(value: Any) -> Any:
    """For an optional section: `true` stands for its defaults, and `false` or `none` for its absence."""
    word = str(value).lower()
    if word in ("true", "yes", "on"):
        return {}
    return None if word in ("false", "no", "off", "none") else value


AnyCase = BeforeValidator(fold_keyword)
"""Accepts `Gompertz` and `ICC` for `gompertz` and `icc`."""

OneOrMore = BeforeValidator(_listed)
"""Accepts one item where a list is expected."""

Names = Annotated[list[str], OneOrMore]
Grouping = Annotated[Literal["all", "series", "site", "species", "region", "time", "series_time", "occasion"], AnyCase]
SeriesGrouping = Annotated[Literal["all", "series", "site", "species", "region"], AnyCase]
