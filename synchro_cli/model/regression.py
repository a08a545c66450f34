"""An intercept and covariate effects: the drift of the state, or the logit of detection."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from synchro_cli.data.dataset import Term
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


def add_intercept(
    builder: Builder, name: str, key: str, section: components.Regression, members: Members, prior: Prior, rough: Array
) -> Lookup:
    """Declare intercepts, pooled or not. `rough` is a first guess for each member."""
    written = section.intercept
    grouping, pooled = (written, False) if isinstance(written, str) else (written.by, written.pooled)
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
    grouping, applies = section.by, np.ones((len(builder.grid.series), len(owners)), bool)
    if isinstance(section.effects, dict):
        grid, lists = builder.grid, {label.casefold(): names for label, names in section.effects.items()}
        for index, label in enumerate(grid.series):
            known_as = [label, *(names[index] for names in (grid.species, grid.sites) if names)]
            chosen = next((lists[word.casefold()] for word in known_as if word.casefold() in lists), [])
            applies[index] = [owner in chosen for owner in owners]
        if "by" not in section.model_fields_set:
            grouping = "series" if set(lists) <= {label.casefold() for label in grid.series} else "species"
            grouping = grouping if grouping == "series" or grid.species else "site"
            builder.settled[f"{key}.by"] = grouping
    rows = members.groups(grouping, f"{key}.by")
    columns = Groups.of("covariate", tuple(label for term in terms for label in term.labels), (-1,))
    groups = Groups(rows.index[..., None], rows.labels) * columns
    if not applies.all():
        groups = Groups(np.where(applies[members.series], groups.index, -1), groups.labels)
    groups = groups.only(members.used[..., None])
    spreads = np.array([column.std() or 1.0 for column in np.moveaxis(design, -1, 0)])
    prior = rounded_prior("normal", 0, 2 * size / spreads.min())
    meaning = "change per unit of a covariate" + ("" if name == "effect" else ", in the logit of detection")
    return builder.add(name, meaning, groups, prior, scale=size / np.abs(design).max(initial=1e-9)), design


def build_regression(builder: Builder, prior: Prior | None, rough: Array, used: np.ndarray) -> Predictor:
    """The regression of the state. With no prior for it, there is no intercept."""
    section, grid = builder.spec.regression, builder.grid
    members = Members(builder.groups, np.arange(len(grid.series))[None], used, builder.dataset.terms)
    intercept = add_intercept(builder, "intercept", "regression", section, members, prior, rough) if prior else None
    size = builder.scale.total if builder.spec.density_dependence.form == "none" else builder.scale.within
    effect, design = add_effects(builder, "effect", "regression", section, members, size)
    parts = ["intercept"] * bool(intercept) + [f"effect × {name}" for name in section.covariates]
    if parts:
        written = section.intercept
        grouping = written if isinstance(written, str) else written.by + " (partially pooled)" * written.pooled
        words = [f"An intercept for {'all' if grouping == 'all' else 'each ' + grouping}"] * bool(intercept)
        by = builder.settled.get("regression.by", section.by)
        words += [f"effects of {', '.join(section.covariates)} for {'all' if by == 'all' else f'each {by}'}"] * bool(
            effect
        )
        sentence = ", and ".join(words).replace("series_time", "series and time")
        builder.state("regression", "m[s,t] = " + " + ".join(parts), sentence[0].upper() + sentence[1:] + ".")
    in_time = bool(effect and np.ptp(design, axis=0).any()) or any(
        lookup and len(np.unique(lookup.index, axis=0)) > max(len(grid.seasons), 1) + 1
        for lookup in (intercept, effect)
    )
    return Predictor(intercept, effect, design, in_time)
