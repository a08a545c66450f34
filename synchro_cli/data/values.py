"""What each observation family accepts as a value, and the transform."""

import numpy as np

from synchro_cli.data.dataset import Bools, Floats
from synchro_cli.data.faults import Findings, counted
from synchro_cli.data.keys import COUNT_FAMILIES, MEASURED_FAMILIES, effort_column, trials_column, variance_column
from synchro_cli.data.records import Records
from synchro_cli.data.sources import Sources
from synchro_cli.errors import Problem
from synchro_cli.spec.components import Transform
from synchro_cli.spec.schema import Spec


def transform_of(spec: Spec) -> Transform | None:
    return spec.observation.transform if spec.observation.family in MEASURED_FAMILIES else None


def usable_values(sources: Sources, records: Records) -> Bools:
    """Refuse impossible values, and say which records carry information."""
    spec = sources.spec
    usable = ~np.isnan(records.value)
    if empty := int((~usable).sum()):
        sources.change(f"{counted(empty, 'empty value')}: taken as not surveyed, never as zero.", empty)
    findings = Findings()
    findings.problems += _value_problems(spec, records)
    with findings.step():
        findings.problems += _variance_problems(spec, records)
    for noun, name in (("effort", effort_column(spec)), ("trials", trials_column(spec))):
        if name is None:
            continue
        with findings.step():
            size = records.numbers(name)
            findings.problems += _size_problems(records, size, noun, name)
            if idle := int((usable & (size == 0)).sum()):
                sources.change(f"{counted(idle, 'row')} with zero {noun}: no information, taken as not surveyed.", idle)
            usable &= size != 0
    findings.raise_any()
    return usable


def transformed(sources: Sources, value: Floats) -> Floats:
    transform = transform_of(sources.spec)
    if transform is None:
        return value
    inside = f"value + {transform.add:g}" if transform.add else "value"
    base = "" if transform.log == "e" else f"{transform.log:g}"
    sources.change(f"The values are analysed as log{base}({inside}).", len(value))
    return np.log(value + transform.add) / transform.log_base


def sampling_variances(spec: Spec, records: Records) -> Floats | None:
    """The known variance of each record, on the scale that is analysed."""
    given = spec.observation.sampling_variance
    if spec.observation.family == "gaussian" and isinstance(given, int | float):
        return np.full(len(records), float(given))
    if (source := variance_column(spec)) is None:
        return None
    kind, spread, transform = source[0], records.numbers(source[1]), transform_of(spec)
    if kind == "cv":
        return np.log1p(spread**2) / transform.log_base**2 if transform else (spread * records.value) ** 2
    return spread**2 if kind == "se" else spread


def _value_problems(spec: Spec, records: Records) -> list[Problem]:
    family, value = spec.observation.family, records.value
    present = ~np.isnan(value)
    if transform := transform_of(spec):
        added = f" + {transform.add:g}" if transform.add else ""
        return records.problems(
            value + transform.add <= 0,
            lambda at: f"the log of {value[at]:g}{added} does not exist.",
            "Set observation.transform.add to a constant that lifts every value above zero, or model counts. "
            "If the value means no data, list it in data.missing.",
        )
    if family == "occupancy":
        fix = "Write 1 for detected and 0 for not detected, and leave visits that were not made empty."
        return records.problems(present & (value != 0) & (value != 1), lambda at: f"{value[at]:g} is not 0 or 1.", fix)
    if family not in (*COUNT_FAMILIES, "binomial"):
        return []
    other = (
        "Give the number of successes, not their proportion."
        if family == "binomial"
        else "Give the raw count, with its effort in observation.effort. For estimates or densities use gaussian."
    )
    return records.problems(
        value < 0,
        lambda at: f"the count {value[at]:g} is negative.",
        "Correct it. If it means no data, leave it empty or list it in data.missing.",
    ) + records.problems(
        (value >= 0) & (value != np.rint(value)), lambda at: f"the count {value[at]:.10g} is not a whole number.", other
    )


def _size_problems(records: Records, size: Floats, noun: str, name: str) -> list[Problem]:
    value, present = records.value, ~np.isnan(records.value)
    fix = "Fill it in, or empty the value to leave the row out."
    problems = records.problems(present & np.isnan(size), f"there is a value but no {noun}.", fix, name)
    impossible = (size < 0) | ((size > 0) & (size != np.rint(size)) & (noun == "trials"))
    fix = "Trials are whole numbers from 0 up." if noun == "trials" else "Effort is 0 or more."
    problems += records.problems(present & impossible, lambda at: f"{size[at]:g} is impossible as {noun}.", fix, name)
    if noun == "trials":
        return problems + records.problems(
            (size >= 0) & (value > size),
            lambda at: f"there are more successes ({value[at]:g}) than trials ({size[at]:g}).",
            "Correct the row. If one trial can give several young, use poisson with the trials as effort.",
        )
    return problems + records.problems(
        (size == 0) & (value > 0),
        lambda at: f"the count is {value[at]:g}, but the effort is zero.",
        "Correct one.",
        name,
    )


def _variance_problems(spec: Spec, records: Records) -> list[Problem]:
    source, variance = variance_column(spec), sampling_variances(spec, records)
    if source is None or variance is None:
        return []
    spread, noun = records.numbers(source[1]), {"column": "variance", "se": "SE", "cv": "CV"}[source[0]]

    def finding(at: int) -> str:
        if np.isnan(spread[at]):
            return f"there is a value but no {noun}."
        return f"the {noun} is {spread[at]:g} for a value of {records.value[at]:g}, which gives no variance above zero."

    bad = ~np.isnan(records.value) & ~((spread > 0) & (variance > 0))
    fix = f"Give every value a {noun} above zero, or remove observation.sampling_variance to have it estimated."
    return records.problems(bad, finding, fix, source[1])
