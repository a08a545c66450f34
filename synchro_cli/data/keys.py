"""Which keys of `data` each layout and family needs, and which it cannot use."""

from collections.abc import Iterator

from synchro_cli.data.labels import fold
from synchro_cli.data.sources import where_columns
from synchro_cli.errors import Problem
from synchro_cli.spec.components import SamplingVariance
from synchro_cli.spec.document import SpecFile
from synchro_cli.spec.schema import Spec

COUNT_FAMILIES = ("poisson", "negative_binomial", "n_mixture")
MEASURED_FAMILIES = ("gaussian", "exact")
CAPTURE_FAMILIES = ("capture_recapture", "closed_captures")

_OPTIONAL = ("site", "species", "time", "season", "visit", "value", "history", "frequency", "groups", "surveyed")
_MEANING = {
    "value": "the column of observed values",
    "time": "the column of times",
    "history": "the column of capture histories, or a list with one column per occasion",
}


def is_inp(spec: Spec) -> bool:
    return spec.data.file.lower().endswith(".inp")


def variance_column(spec: Spec) -> tuple[str, str] | None:
    """The kind (`column`, `se` or `cv`) and the name of the column that gives each row's sampling variance."""
    given = spec.observation.sampling_variance
    if spec.observation.family != "gaussian" or not isinstance(given, SamplingVariance):
        return None
    return next(((kind, name) for kind in ("column", "se", "cv") if (name := getattr(given, kind))), None)


def effort_column(spec: Spec) -> str | None:
    return spec.observation.effort if spec.observation.family in COUNT_FAMILIES else None


def trials_column(spec: Spec) -> str | None:
    return spec.observation.trials if spec.observation.family == "binomial" else None


def detection_covariates(spec: Spec) -> list[str]:
    return spec.observation.detection.covariates if spec.observation.detection else []


def used_covariates(spec: Spec) -> dict[str, str]:
    """Each covariate that the spec uses, with a key that names it."""
    users = {
        "analysis.moran": spec.analysis.moran,
        "observation.detection.effects": detection_covariates(spec),
        "regression.effects": spec.regression.covariates,
    }
    return {name: key for key, names in users.items() for name in names}


def site_columns(spec: Spec) -> list[tuple[str, str | None]]:
    """The columns that describe each site."""
    return [(f"sites.{key}", getattr(spec.sites, key, None)) for key in ("region", "lat", "lon", "x", "y")]


def data_columns(spec: Spec) -> list[tuple[str, str | None]]:
    """Every column that the data file must have, covariates apart."""
    data = spec.data
    columns = [
        (f"data.{key}", getattr(data, key)) for key in ("site", "species", "time", "visit", "value", "frequency")
    ]
    columns.append(("data.season.column", data.season.column if data.season else None))
    columns += [("data.history", name) for name in (data.history if isinstance(data.history, list) else [data.history])]
    columns += [("observation.effort", effort_column(spec)), ("observation.trials", trials_column(spec))]
    if variance := variance_column(spec):
        columns.append((f"observation.sampling_variance.{variance[0]}", variance[1]))
    if spec.sites and not spec.sites.file:
        columns += site_columns(spec)
    return columns + where_columns("data.where", data.where)


def key_problems(spec_file: SpecFile) -> Iterator[Problem]:
    """What is wrong with the `data` section, before any file is opened."""
    spec, problem = spec_file.spec, spec_file.problem
    data, family = spec.data, spec.observation.family
    layouts = {"capture_recapture": ("long", "m_array"), "closed_captures": ("long",)}.get(
        family, ("long", "series_columns", "time_columns")
    )
    if data.layout not in layouts:
        yield problem("data.layout", f"{family} data cannot come as {data.layout}.", f"Use {' or '.join(layouts)}.")
        return
    if is_inp(spec) and (family not in CAPTURE_FAMILIES or data.layout != "long"):
        fix = "Use the family capture_recapture or closed_captures, and no layout."
        yield problem("data.file", "a MARK .inp file holds capture histories.", fix)
        return
    kind, needed, allowed = _rules(spec)
    for key in _OPTIONAL:
        if key in needed and not getattr(data, key):
            yield problem(f"data.{key}", f"this key is needed for {kind}.", f"Set it to {_MEANING[key]}.")
        elif key not in needed + allowed and getattr(data, key) is not None:
            yield problem(f"data.{key}", f"this key has no use for {kind}.", "Remove it, or check layout and family.")
    if is_inp(spec) and data.where:
        yield problem("data.where", "a MARK .inp file has no named columns.", "Remove it. groups names the series.")
    if family == "binomial" and not spec.observation.trials:
        yield problem("observation.trials", "binomial data need trials.", "Set it to the column that counts them.")
    if data.layout == "m_array" and spec.observation.transience:
        finding = "ready m-arrays do not tell newly marked animals from the others."
        yield problem("observation.transience", finding, "Give capture histories, or remove this key.")
    for key, names in (("season.order", data.season.order if data.season else []), ("groups", data.groups or [])):
        if len({fold(name) for name in names} - {""}) < len(names):
            yield problem(f"data.{key}", "a name is empty or comes twice.", "Give each name once.")
    jobs: dict[str, str] = {}
    for key in ("site", "species", "time", "visit", "value"):
        if (name := getattr(data, key)) and (other := jobs.setdefault(fold(name), key)) != key:
            yield problem(f"data.{key}", f'"{name}" is already the {other} column.', "Give each key its own column.")
    yield from _time_problems(spec_file)


def _rules(spec: Spec) -> tuple[str, tuple[str, ...], tuple[str, ...]]:
    """The kind of input in words, the keys that it needs, and those that it may have."""
    series, closed = ("site", "species"), spec.observation.family == "closed_captures"
    if is_inp(spec):
        return "a MARK .inp file", (), ("groups", "surveyed") if closed else ("groups",)
    if spec.data.layout == "m_array":
        return "ready m-arrays", ("time",), series
    if closed:
        return "closed captures", ("history",), (*series, "time", "season", "frequency", "surveyed")
    if spec.observation.family == "capture_recapture":
        return "capture-recapture histories", ("history",), (*series, "frequency")
    kind = f"{spec.observation.family} data in the {spec.data.layout} layout"
    if spec.data.layout == "time_columns":
        return kind, (), (*series, "season", "visit")
    if spec.data.layout == "series_columns":
        return kind, (), (*(("site",) if spec.data.site else series), "time", "season", "visit")
    return kind, ("value",), (*series, "time", "season", "visit")


def _time_problems(spec_file: SpecFile) -> Iterator[Problem]:
    spec, problem = spec_file.spec, spec_file.problem
    data, survival = spec.data, spec.observation.family == "capture_recapture"
    if data.times:
        if data.times != sorted(data.times) or (survival and len(set(data.times)) < len(data.times)):
            yield problem("data.times", "the times do not increase.", "Put the earliest first.")
        if len(data.times) > 2 and not survival:
            yield problem("data.times", "only capture-recapture data take a list of times.", "Write [first, last].")
        if not (survival or data.time or data.layout == "time_columns"):
            yield problem("data.times", "the data have no time column.", "Set data.time, or remove this key.")
    if data.layout == "series_columns" and not (data.time or data.site or data.species):
        yield problem("data.time", "the series_columns layout needs a time column.", "Set it to that column.")
    if spec.noise.over == "site":
        if survival or data.season:
            finding = "variation over sites needs data from one time, with no seasons or survival intervals."
            yield problem("noise.over", finding, "Remove this key.")
        elif not data.site and (data.layout != "time_columns" or data.species):
            yield problem("noise.over", "the data name no sites to vary over.", "Set data.site.")
