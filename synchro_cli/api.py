"""The Python interface, for notebooks and scripts: load a spec, fit it, open a run."""

from synchro_cli.errors import InputError
from synchro_cli.results.run import Run, open_run
from synchro_cli.workflows.fit import fit
from synchro_cli.workflows.planning import load_plan as load

__all__ = ["InputError", "Run", "fit", "load", "open_run"]
