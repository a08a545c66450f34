from synchro_cli.inference.runtime import limit_threads

limit_threads()  # before anything imports NumPy, as the command line does

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

from tests.support import SHARED  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if item.get_closest_marker("reference") and not SHARED.is_dir():
        pytest.skip("the reference material in ../shared is absent")
