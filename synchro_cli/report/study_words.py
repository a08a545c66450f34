"""What the terminal and the page both say of a study."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

_MOST_ELEMENTS = 12


def main_rows(results: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Without the parameters that have an element for every year or site."""
    sizes = Counter((row["design"], row["alternative"], row["parameter"]) for row in results)
    return [
        row
        for row in results
        if sizes[row["design"], row["alternative"], row["parameter"]] <= _MOST_ELEMENTS
        or (row["parameter"] == "synchrony" and not row["series"])
    ]


def design_name(record: Mapping[str, Any], row: Any) -> str:
    """`10 sites, 20 years`, or nothing for the data's own design."""
    return ", ".join(
        f"{row[key]} {key.removesuffix('s') if row[key] == 1 else key}" for key in record["design_columns"]
    )


def headline(record: Mapping[str, Any]) -> str:
    """How precisely the model that made the data gives their synchrony."""
    count, designs, precision = record["simulations"], len(record["designs"]), record["precision"]
    words = f"{count} simulated data set{'s' * (count > 1)}" + f" for each of {designs} designs" * (designs > 1) + "."
    own = [row for row in record["results"] if row["alternative"] == record["alternatives"][0]]
    widest: dict[int, dict[str, Any]] = {}
    for row in sorted(own, key=lambda row: row["length"]):
        if row["parameter"] == "synchrony" and not row["series"]:
            widest[row["design"]] = row
    if not widest:
        return words
    best = min(widest.values(), key=lambda row: row["length"])
    if designs == 1:
        return f"{words} On average the 95% interval gives synchrony to ±{best['length'] / 2:.2f}."
    if enough := [design_name(record, row) for _, row in sorted(widest.items()) if row["length"] <= 2 * precision]:
        return f"{words} On average these give synchrony to ±{precision:g} or better: {'; '.join(enough)}."
    nearest = f"{design_name(record, best)}, with ±{best['length'] / 2:.2f}"
    return f"{words} None gives synchrony to ±{precision:g} on average. The nearest is {nearest}."
