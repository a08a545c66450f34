"""A methods paragraph for a manuscript, of what this run used and nothing else."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from synchro_cli.errors import listing
from synchro_cli.report.citations import Bibliography
from synchro_cli.report.view import View
from synchro_cli.spec.priors import ARGUMENTS

_OPENINGS = {
    "observation": "We modelled",
    "process": "We assumed",
    "noise": "We assumed",
    "regression": "The regression had",
}
_IN_SENTENCES = ("start", "dispersal")
_NAMES = ("Gompertz", "Poisson", "Ricker", "Beverton")


def methods(view: View) -> tuple[str, list[str]]:
    """The paragraph, and its references."""
    works = Bibliography()
    parts = [_data(view), _model(view, works), _priors(view), _sampling(view, works), _analyses(view, works)]
    return " ".join(sentence for part in parts for sentence in part), works.references()


def extent(view: View) -> str:
    """`284 observations in 3 series, at 24 times from 1974 to 1997`"""
    data = view.data
    text = f"{data['records']:,} {data['record_kind']} in {len(data['series']):,} series"
    if data["over"] == "site":
        return f"{text}, at {data['n_times']:,} sites"
    if data["n_times"] > 1:
        steps = "over {:,} intervals that start" if view.model["family"] == "capture_recapture" else "at {:,} times"
        text += f", {steps.format(data['n_times'])} from {data['first_time']} to {data['last_time']}"
    return text + f", with the seasons {listing(data['seasons'], 12)}" * bool(data["seasons"])


def notation(view: View) -> str:
    step = "site" if view.data["over"] == "site" else "time"
    text = f"Here x[s,t] is the state of series s at {step} t, on the {view.scale}"
    equations = " ".join(statement["equation"] for statement in view.model["statements"])
    normals = [symbol for symbol in ("τ", "e", "γ") if re.search(rf"\b{symbol}\[", equations)]
    if normals:
        text += f"; all values of {listing(normals)} are independent and standard normal"
    if all(statement["part"] != "regression" for statement in view.model["statements"]):
        text += "; m[s,t] is 0"
    return text + "."


def named_arguments(prior: str) -> str:
    """`normal(0, 2)` as `normal(mean 0, sd 2)`, since programs differ in what the numbers mean."""
    family, _, inside = prior.removesuffix(")").partition("(")
    names, values = ARGUMENTS.get(family, ()), inside.split(", ")
    if len(names) != len(values) or family in ("uniform", "log_uniform", "beta"):
        return prior
    return f"{family}({', '.join(f'{name} {value}' for name, value in zip(names, values, strict=True))})"


def _data(view: View) -> Iterator[str]:
    kind = "hierarchical model" if view.model["form"] == "none" else "state-space model"
    kind = kind if view.model["partition"] not in (None, "none") else "model"
    yield f"We analysed {extent(view)}, with a Bayesian {kind} in synchro {view.record['versions']['synchro']}."
    if scaled := [term["name"] for term in view.standardised]:
        yield f"We standardised {listing(scaled, 30)} to mean 0 and standard deviation 1."


def _model(view: View, works: Bibliography) -> Iterator[str]:
    for statement in view.model["statements"]:
        yield _statement(statement, works)
    if view.model["has_states"]:
        yield notation(view)


def _statement(statement: Mapping[str, str], works: Bibliography) -> str:
    """Statements are captions, such as `Poisson counts.`, and most need a verb."""
    first, _, rest = statement["words"].removesuffix(".").partition(". ")
    if statement["part"] not in _IN_SENTENCES:
        opening = "We assumed that" if first.startswith("The ") else _OPENINGS.get(statement["part"], "We allowed for")
        first = f"{opening} {first if first.startswith(_NAMES) else first[0].lower() + first[1:]}"
    if statement["source"]:
        first += f" ({works.cite(statement['source'])})"
    if statement["equation"]:
        first += f": {' '.join(statement['equation'].split())}"
    return f"{first}." + f" {rest}." * bool(rest)


def _priors(view: View) -> Iterator[str]:
    priors = view.model["priors"]
    if free := [f"{p['parameter']} ~ {named_arguments(p['prior'])}" for p in priors if not p["fixed"]]:
        yield f"The priors were {'; '.join(free)}."
    if any(prior["default"] and not prior["fixed"] for prior in priors):
        yield "Some of these are the program's defaults, which may be scaled to the data."
    if fixed := [f"{prior['parameter']} at {prior['prior']}" for prior in priors if prior["fixed"]]:
        yield f"We fixed {', '.join(fixed)}."


def _sampling(view: View, works: Bibliography) -> Iterator[str]:
    sampler, versions = view.record["sampler"], view.record["versions"]
    if view.model["method"] and view.model["family"] != "exact":
        yield view.model["method"]
    yield (
        f"We sampled the posterior with the No-U-Turn sampler ({works.cite('hoffman_2014')}) of NumPyro "
        f"{versions['numpyro']} ({works.cite('phan_2019')}) on JAX {versions['jax']}, in {sampler['chains']} "
        f"chain{'s' * (sampler['chains'] > 1)} of {sampler['draws']:,} draws after {sampler['warmup']:,} warm-up "
        f"iterations (target acceptance {sampler['target_accept']:g}, seed {view.record['seed']})."
    )
    summary = view.table("summary")
    found: dict[str, Any] = {diagnostic["name"]: diagnostic for diagnostic in view.record["diagnostics"]}
    total, r_hat = sampler["chains"] * sampler["draws"], summary["r_hat"].max(skipna=False)
    least = summary[["ess_bulk", "ess_tail"]].min(axis=None, skipna=False)
    yield (
        f"The largest rank-normalised R-hat was {r_hat:.3f} and the smallest bulk or tail effective sample size "
        f"{least // 1:.0f} ({works.cite('vehtari_2021')}); "
        f"{round(found['divergences']['value'] * total)} of {total:,} transitions diverged."
    )
    if view.diagnostics("failed"):
        yield "THIS FIT FAILED ITS DIAGNOSTICS AND SHOULD NOT BE PUBLISHED."
    yield "We report posterior means and equal-tailed 95% credible intervals."


def _analyses(view: View, works: Bibliography) -> Iterator[str]:
    if len(view.table("abundance")):
        yield f"Abundance was estimated from the capture probabilities ({works.cite('horvitz_1952')})."
    if view.rows("r_squared"):
        yield f"We computed a Bayesian R² for each season ({works.cite('gelman_2019')})."
    if len(view.table("correlogram")):
        yield (
            "Pair correlations of the residuals were averaged in distance classes and smoothed with a second-order "
            f"random walk ({works.cite('nicolau_2022')})."
        )
    if len(view.table("moran")):
        yield (
            "We tested whether the residuals follow each covariate against surrogates of it, made by flipping the "
            "signs of its cosine components at all sites alike, with Holm's adjustment for the number of tests."
        )
    if len(view.table("gof")):
        tests = listing(dict.fromkeys(view.table("gof")["test"]))
        yield f"Goodness of fit of the Cormack-Jolly-Seber model was assessed with the tests {tests}."
    if len(draws := view.table("check_draws")):
        count = draws["statistic"].value_counts().max()
        yield f"We checked the fit against {count} data sets simulated from the posterior."
