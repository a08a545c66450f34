"""Run folders of any model in a fraction of a second. Their draws are random points, not a posterior."""

from collections import defaultdict
from dataclasses import asdict

import numpy as np
import pandas as pd
import yaml

from synchro_cli.model import quantities
from synchro_cli.results.description import describe_plan
from synchro_cli.results.diagnostics import convergence, trajectories
from synchro_cli.results.run import Run
from synchro_cli.results.samples import Samples
from synchro_cli.results.summary import summarise
from synchro_cli.workflows.planning import load_plan
from synchro_cli.workflows.results import write_results

CHAINS, DRAWS = 2, 60


def survey(sites=("a", "b", "c"), years=12, visits=2, gap=True):
    """Columns for every family. The first site can lack a year."""
    rng = np.random.default_rng(1)
    rows = pd.MultiIndex.from_product(
        [sites, range(2001, 2001 + years), range(visits)], names=["site", "year", "visit"]
    )
    table = rows.to_frame(index=False)
    table["rain"] = rng.normal(size=len(table) // visits).repeat(visits)
    table["n"] = rng.poisson(np.exp(1.5 + np.sin(table["year"]) + 0.3 * table["rain"]))
    table["trials"], table["seen"] = table["n"] + 5, (table["n"] > 4) * 1
    table["history"] = [f"{code:04b}" for code in rng.integers(1, 16, len(table))]
    return table[(table["site"] != sites[0]) | (table["year"] != 2004) | (not gap)]


def places(sites):
    rng = np.random.default_rng(2)
    regions = np.resize(["north", "south"], len(sites))
    lat, lon = rng.uniform(60, 64, len(sites)), rng.uniform(5, 15, len(sites))
    return pd.DataFrame({"site": sites, "region": regions, "lat": lat, "lon": lon})


def make_run(folder, spec, table, least_ess=1):
    """`spec` lacks only its version and its data file. Beside the data lies sites.csv."""
    folder.mkdir(exist_ok=True)
    table.to_csv(folder / "survey.csv", index=False)
    places(table["site"].unique()).to_csv(folder / "sites.csv", index=False)
    spec = {"synchro": 1, **spec, "data": {"file": "survey.csv", **spec["data"]}}
    (folder / "model.yaml").write_text(yaml.safe_dump(spec), encoding="utf-8")
    plan = load_plan(folder / "model.yaml")
    samples = _samples(plan)
    summary = summarise(samples.quantities, CHAINS)
    # R-hat of so few draws is noise, so only the effective sample size is judged.
    found = convergence(summary.assign(r_hat=1.0), least_ess) + trajectories(samples.statistics)
    record = describe_plan(plan) | {
        "seed": 7,
        "versions": {"synchro": "9.1", "numpyro": "9.2", "jax": "9.3"},
        "sampler": {"chains": CHAINS, "draws": DRAWS, "warmup": 50, "target_accept": 0.8},
        "diagnostics": [asdict(diagnostic) for diagnostic in found],
    }
    run = Run(folder, record)
    write_results(run, plan, samples, summary, with_draws=False)
    return run


def _samples(plan):
    model, rng = plan.model, np.random.default_rng(3)
    positions = 0.3 * rng.standard_normal((CHAINS * DRAWS, model.size))
    values = model.values(positions[:, : model.n_free])
    states, levels = model.states(positions, rng)
    found = quantities.parameter_quantities(model, values)
    if plan.spec.has_states:
        found += quantities.population_synchrony(model, values, rng)
        if quantities.has_r_squared(model):
            found.append(quantities.r_squared(model, values, states, plan.dataset.surveyed))
    found = [quantity for quantity in found if np.ptp(quantity.draws, axis=0).min() > 1e-9]
    statistics = defaultdict(lambda: np.zeros((CHAINS, DRAWS)))
    visits = None if model.observation.units.visit_cell is None else levels
    return Samples(CHAINS, values, found, statistics, np.arange(len(positions)), states, visits)
