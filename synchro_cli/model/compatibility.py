"""Which combinations of components make sense. These checks need no data."""

from synchro_cli.errors import Problem, listing
from synchro_cli.model.dynamics import FORMS
from synchro_cli.model.noise import PARTITIONS
from synchro_cli.model.observation import FAMILIES
from synchro_cli.spec.document import SpecFile


def spec_problems(spec_file: SpecFile) -> list[Problem]:
    spec = spec_file.spec
    name, process, noise = spec.observation.family, spec.density_dependence, spec.noise
    family, form = FAMILIES[name], FORMS[process.form]
    found = []

    def refuse(key: str, finding: str, fix: str) -> None:
        found.append(spec_file.problem(key, finding, fix))

    for key in spec.observation.model_dump(exclude_defaults=True, exclude={"family", *family.options}):
        users = [other for other, component in FAMILIES.items() if key in component.options]
        refuse(f"observation.{key}", f"the family {name} has no {key}.", f"Remove it. It is for {listing(users)}.")
    for key in ("by", "kernel", "rank"):
        if (
            noise.partition
            and getattr(noise, key) not in (None, "all")
            and key not in PARTITIONS[noise.partition].options
        ):
            refuse(f"noise.{key}", f"the partition {noise.partition} has no use for {key}.", "Remove it.")
        elif not noise.partition and key != "by" and getattr(noise, key):
            refuse(
                f"noise.{key}",
                f"{key} needs a partition that uses it.",
                "Set noise.partition: spatial or unstructured.",
            )
    needs_abundance = {
        "density_dependence.form": not form.linear,
        "density_dependence.dispersal": process.dispersal is not None,
        "noise.demographic": noise.demographic,
    }
    for key in (key for key, used in needs_abundance.items() if used):
        if family.is_rate:
            fix = "Use form none, random_walk or gompertz." if key.endswith("form") else "Remove it."
            refuse(key, f"this describes numbers of animals, but the state under {name} is a rate.", fix)
        elif process.form == "none":
            refuse(key, "this acts on the abundance one step before, and form is none.", "Set density_dependence.form.")
    if process.order > 1 and process.form != "gompertz":
        refuse("density_dependence.order", f"the form {process.form} has no order.", "Remove it, or use gompertz.")
    if not form.linear and spec.regression.intercept != "all":
        fix = "Remove it. For parameters that differ between series, set density_dependence.by."
        refuse("regression.intercept", f"the form {process.form} has no intercept.", fix)
    if noise.over == "site" and process.form != "none":
        refuse("density_dependence.form", "with noise.over: site there is no time to depend on.", "Use form: none.")
    if name == "exact" and noise.partition in ("none", "shared") and not noise.demographic:
        refuse(
            "noise.partition",
            f"exact data cannot follow the model when series have no noise of their own, as under {noise.partition}.",
            "Use independent or icc, or the family gaussian.",
        )
    if name == "binomial" and not spec.observation.trials:
        refuse("observation.trials", "binomial data need their number of trials.", "Name that column here.")
    return found
