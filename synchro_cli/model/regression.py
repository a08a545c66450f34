"""An intercept and covariate effects: the drift of the state, or the logit of detection."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from synchro_cli.data.dataset import Term
from synchro_cli.data.labels import fold
from synchro_cli.data.needs import series_using
from synchro_cli.model.builder import Builder, scalar
from synchro_cli.model.ops import Array, Values, xp
from synchro_cli.model.parameters import Groups, Lookup, Pooling
from synchro_cli.spec import components
from synchro_cli.spec.priors import Prior, rounded_prior


@dataclass(frozen=True)
class Predictor:
    """intercept + Σ effect × covariate, over cells or rows."""

    intercept: Lookup | None
    effect: Lookup | None
    design: np.ndarray
    """(..., column)"""
    varies_in_time: bool = False
    known: np.ndarray | None = None
    """For the state, (step, series): cells with every parameter and covariate that they need, surveyed or not."""

    def __call__(self, values: Values) -> Array:
        total = self.intercept(values) if self.intercept else xp.zeros((1,) * self.design.ndim)
        return total + self.covariate_part(values) if self.effect else total

    def covariate_part(self, values: Values) -> Array:
        assert self.effect is not None
        return (self.effect(values) * self.design).sum(-1)


@dataclass(frozen=True)
class Members:
    """The cells or rows over which a predictor runs."""

    groups: Callable[[str, str], Groups]
    """(grouping, the key at which it was written) -> their groups."""
    series: np.ndarray
    used: np.ndarray
    terms: Mapping[str, Term]


def intercept_grouping(section: components.Regression) -> tuple[str, bool]:
    """Who shares an intercept, and whether the intercepts are pooled."""
    written = section.intercept
    return (written, False) if isinstance(written, str) else (written.by, written.pooled)


def add_intercept(
    builder: Builder, name: str, key: str, section: components.Regression, members: Members, prior: Prior, rough: Array
) -> Lookup:
    """Declare intercepts, pooled or not. `rough` is a first guess for each member."""
    grouping, pooled = intercept_grouping(section)
    groups = members.groups(grouping, f"{key}.intercept").only(members.used)
    rough = np.asarray(rough, float)
    center = float(np.nanmean(rough))
    size = 1.0 if name != "intercept" else builder.scale.within
    meaning = "logit of detection" if name != "intercept" else "the state's intercept, or trend under a random walk"
    default: Prior | Pooling = prior
    if pooled:
        if groups.size < 2:
            builder.refuse(f"{key}.intercept", "pooling needs two or more groups.", "Group by series, site or time.")
        builder.add(f"{name}_mean", f"mean of {name}", scalar(), prior, guess=center, scale=size)
        builder.add_sd(f"{name}_sd", f"sd of {name}", scalar(), 1.0 if name != "intercept" else builder.scale.total)
        default = Pooling(f"{name}_mean", f"{name}_sd")
    return builder.add(name, meaning, groups, default, guess=groups.means(rough, center), scale=size)


def add_effects(
    builder: Builder, name: str, key: str, section: components.Regression, members: Members, size: float
) -> tuple[Lookup | None, np.ndarray]:
    """Declare covariate effects, and return them with their design. `size` is a large change in the response."""
    if not section.covariates:
        return None, np.zeros((1,) * members.used.ndim + (0,))
    terms = [members.terms[covariate] for covariate in section.covariates]
    design = np.concatenate([term.values for term in terms], axis=-1)
    owners = [covariate for covariate, term in zip(section.covariates, terms, strict=True) for _ in term.labels]
    using = series_using(section, builder.grid)
    applies = np.column_stack([using[owner] for owner in owners])
    rows = members.groups(_effect_grouping(builder, key, section), f"{key}.by")
    columns = Groups.of("covariate", tuple(label for term in terms for label in term.labels), (-1,))
    groups = Groups(rows.index[..., None], rows.labels) * columns
    if not applies.all():
        groups = Groups(np.where(applies[members.series], groups.index, -1), groups.labels)
    groups = groups.only(members.used[..., None])
    spreads = np.array([column.std() or 1.0 for column in np.moveaxis(design, -1, 0)])
    prior = rounded_prior("normal", 0, 2 * size / spreads.min())
    meaning = "change per unit of a covariate" + ("" if name == "effect" else ", in the logit of detection")
    return builder.add(name, meaning, groups, prior, scale=size / np.abs(design).max(initial=1e-9)), design


def _effect_grouping(builder: Builder, key: str, section: components.Regression) -> str:
    """Lists for each series or species imply that each has its own effects, unless the spec says otherwise."""
    if not isinstance(section.effects, dict) or "by" in section.model_fields_set:
        return section.by
    names_series = {fold(label) for label in section.effects} <= {fold(label) for label in builder.grid.series}
    builder.settled[f"{key}.by"] = grouping = "series" if names_series else "species"
    return grouping


def build_regression(builder: Builder, prior: Prior | None, rough: Array, used: np.ndarray) -> Predictor:
    """The regression of the state. With no prior for it, there is no intercept."""
    section, grid = builder.spec.regression, builder.grid
    members = Members(builder.groups, np.arange(len(grid.series))[None], used, builder.dataset.terms)
    intercept = add_intercept(builder, "intercept", "regression", section, members, prior, rough) if prior else None
    size = builder.scale.total if builder.spec.density_dependence.form == "none" else builder.scale.within
    effect, design = add_effects(builder, "effect", "regression", section, members, size)
    if intercept or effect:
        _state(builder, intercept is not None)
    in_time = bool(effect and np.ptp(design, axis=0).any()) or any(
        lookup and len(np.unique(lookup.index, axis=0)) > max(len(grid.seasons), 1) + 1
        for lookup in (intercept, effect)
    )
    return Predictor(intercept, effect, design, in_time, _known_cells(builder, intercept, effect))


def _known_cells(builder: Builder, intercept: Lookup | None, effect: Lookup | None) -> np.ndarray:
    known = np.ones(builder.grid.shape, bool) & (intercept.index >= 0 if intercept else True)
    has_effects = (effect.index >= 0).any(-1) if effect else True
    for name, using in series_using(builder.spec.regression, builder.grid).items():
        known &= np.isfinite(builder.dataset.terms[name].raw) & has_effects | ~using
    return known


def _state(builder: Builder, has_intercept: bool) -> None:
    def whom(grouping: object) -> str:
        return "all" if grouping == "all" else f"each {grouping}".replace("series_time", "series and time")

    section, parts, words = builder.spec.regression, [], []
    if has_intercept:
        grouping, pooled = intercept_grouping(section)
        parts.append("intercept")
        words.append(f"an intercept for {whom(grouping)}{' (partially pooled)' * pooled}")
    if section.covariates:
        parts += [f"effect × {name}" for name in section.covariates]
        by = builder.settled.get("regression.by", section.by)
        words.append(f"effects of {', '.join(section.covariates)} for {whom(by)}")
    sentence = ", and ".join(words)
    builder.state("regression", "m[s,t] = " + " + ".join(parts), sentence[0].upper() + sentence[1:] + ".")
