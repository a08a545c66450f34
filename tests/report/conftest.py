import pytest

from tests.report.runs import make_run, survey

LABELS = ("<script>alert(1)</script>", "$\\frac{a$ & b", "_湖 007", "{{ 6 * 7 }}")


@pytest.fixture(scope="session")
def full_run(tmp_path_factory):
    """Nearly every section at once, under labels that HTML, TeX and templates would each take for their own."""
    spec = {
        "title": "Costs in $ <b>and</b> $x_1$",
        "data": {"site": "site", "time": "year", "visit": "visit", "value": "n"},
        "sites": {"file": "sites.csv", "id": "site", "region": "region", "lat": "lat", "lon": "lon"},
        "observation": {"family": "gaussian", "transform": {"log": "e", "add": 1}},
        "density_dependence": {"form": "gompertz"},
        "regression": {"effects": ["rain"]},
        "noise": {"partition": "spatial"},
        "analysis": {"moran": ["rain"]},
    }
    return make_run(tmp_path_factory.mktemp("full"), spec, survey(LABELS, gap=False))
