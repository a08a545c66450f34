"""The YAML, override and prior parsers: limits, round trips, and no traceback on any input."""

from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from synchro_cli.errors import InputError
from synchro_cli.spec.keys import keys_at
from synchro_cli.spec.limits import MAX_YAML_BYTES
from synchro_cli.spec.loading import SpecError, dump_spec, load_spec, read_yaml, spec_from_dict
from synchro_cli.spec.priors import ARGUMENTS, parse_prior
from synchro_cli.spec.yaml_reading import parse_text
from synchro_cli.spec.yaml_values import dump_value
from tests.spec.test_loading import ALTERNATIVES, CLEAN

WORDS = ["007", "NO", "1e-3", "1.10", "null", "true", "<<", "a, b", "a: b", "f(1", "", " ", "~", r"a\n.csv", "e", "all"]
TEXT = st.sampled_from(WORDS) | st.text(max_size=8)
SCALARS = st.none() | st.booleans() | st.integers(-(2**70), 2**70) | st.floats(allow_nan=False, allow_infinity=False)
PATHS = [[section, key] for section in keys_at([]) for key in keys_at([section]) or ["a"]]
PATHS += [[section] for section in keys_at([])] + [["covariates", "a", key] for key in keys_at(["covariates", "a"])]
PIECES = st.sampled_from([*"{}[],:-#&*!|>'\"\\?%\n\t ", ": ", "<<", "&a ", "*a", "\\U", "\\ud800", "---\n", "\x07"])


def values(keys):
    return st.recursive(
        SCALARS | TEXT,
        lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=3),
        max_leaves=6,
    )


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("specs") / "spec.yaml"


@given(st.dictionaries(TEXT, values(TEXT), min_size=1, max_size=4))
@example({"a": "f(1", "b": None})
def test_dumped_values_read_back_identically(path, raw):
    path.write_text(dump_spec(raw), encoding="utf-8")
    assert read_yaml(path)[0] == raw
    assert parse_text(dump_value(raw), str).value == raw


def test_numbers_are_numbers_and_keep_their_spelling(path):
    path.write_text("a: [1e-3, 1.10, -2, +3]\n1999: {007: .5}\n")
    value, places = read_yaml(path)
    assert value == {"a": [0.001, 1.1, -2, 3], "1999": {"007": 0.5}}
    assert (places["a.1"], places["1999.007"]) == ("spec.yaml:1", "spec.yaml:2")
    assert dump_spec(value).startswith("a: [1e-3, 1.10, -2, +3]\n")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a: " + "[" * 5000, "nested deeper"),
        ("a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(99)), "nested deeper"),
        ("a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12)), "aliases expanded"),
        ("a: &a [*a]", "refers to nothing"),
        ("#" * (MAX_YAML_BYTES + 1), "larger than the limit"),
    ],
    ids=["depth", "depth by alias", "aliases", "cycle", "size"],
)
def test_limits(path, text, words):
    path.write_text(text)
    with pytest.raises(InputError, match=words):
        read_yaml(path)


@settings(max_examples=150)
@given(st.lists(st.tuples(st.integers(0, 450), st.integers(0, 5), PIECES | TEXT), min_size=1, max_size=4))
def test_mistyped_specs_never_end_in_a_traceback(path, edits):
    text = CLEAN + ALTERNATIVES
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    path.write_text(text, encoding="utf-8")
    with suppress(SpecError):
        assert load_spec(path).spec.synchro == 1


@given(st.binary(max_size=40))
def test_arbitrary_bytes_are_refused(path, content):
    path.write_bytes(content)
    with pytest.raises(SpecError):
        load_spec(path)


@settings(max_examples=150)
@given(
    st.sampled_from(PATHS).map(".".join) | TEXT,
    values(st.sampled_from([key for *_, key in PATHS])).map(dump_value) | st.lists(PIECES | TEXT).map("".join),
)
def test_overrides_never_end_in_a_traceback(path, key, value):
    path.write_text(CLEAN, encoding="utf-8")
    try:
        assert load_spec(path, [f"{key}={value}"]).spec.synchro == 1
    except SpecError as error:
        assert error.problems


@given(values(st.sampled_from([key for keys in PATHS for key in keys])))
def test_arbitrary_values_are_refused(raw):
    with pytest.raises(SpecError):
        spec_from_dict(raw, Path("spec.yaml"))


@settings(max_examples=150)
@given(
    values(TEXT)
    | st.builds(
        lambda family, arguments: f"{family}({', '.join(map(str, arguments))})",
        st.sampled_from(list(ARGUMENTS)),
        st.lists(st.floats() | st.integers() | TEXT, max_size=3),
    )
)
def test_a_prior_is_refused_or_survives_printing(written):
    try:
        prior = parse_prior(written)
    except ValueError as error:
        assert ". " in str(error), "a finding, then a fix"
    else:
        assert parse_prior(str(prior)) == prior
