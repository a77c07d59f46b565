"""Input that is too large, too deep or endless is refused before it has cost much. What was read shows how much."""

import io
import json
import sys
from types import SimpleNamespace

import pytest

from edgechain.api import network as network_api
from edgechain.api.fields import suggestion
from edgechain.inputs.documents import documents
from edgechain.inputs.entries import MAX_PROBLEMS
from edgechain.inputs.errors import InputError
from edgechain.inputs.files import MAX_BYTES
from edgechain.inputs.manifests import load, parse
from tests.support.builders import chain, function, line, link, network, node

NEVER_REACHED = "\n]: not YAML ["


@pytest.fixture
def problems(tmp_path):
    def of(text):
        (tmp_path / "f").write_text(text)
        with pytest.raises(InputError) as raised:
            load([tmp_path / "f"])
        return [problem.removeprefix(str(tmp_path / "f")) for problem in raised.value.problems]

    return of


def test_endless_standard_input_is_read_no_further_than_the_limit(monkeypatch):
    class Zeros(io.RawIOBase):
        given = 0

        def readable(self):
            return True

        def readinto(self, buffer):
            self.given += len(buffer)
            assert self.given < MAX_BYTES + 2**20
            return len(buffer)

    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BufferedReader(Zeros())))

    with pytest.raises(InputError, match="standard input: is larger than 256 MiB"):
        load(["-"])


def test_so_is_an_endless_file():
    with pytest.raises(InputError, match="/dev/zero: is larger than 256 MiB"):
        load(["/dev/zero"])


def doubling(first, pattern, times):
    return f"a0: &a0 {first}\n" + "".join(
        f"a{n + 1}: &a{n + 1} {pattern.replace('*', f'*a{n}')}\n" for n in range(times)
    )


BOMBS = {
    "lists": doubling("[x]", "[*, *, *, *, *, *, *, *, *]", 30),
    "empty lists": doubling("[]", "[*, *]", 200),
    "merges": doubling("{k: v}", "{<<: [*, *]}", 200),
    "long text": f"a: &a {'x' * 100_000}\nb: [{'*a, ' * 10_000}]",
    "many small ones": f"apiVersion: v1\nkind: ConfigMap\n{doubling('[x]', '[*, *]', 15)}---\n" * 1000,
}


@pytest.mark.parametrize("bomb", BOMBS.values(), ids=BOMBS)
def test_an_alias_bomb_ends_the_reading(problems, bomb):
    (found,) = problems(f"{bomb}{NEVER_REACHED}\n---{NEVER_REACHED}")

    assert "aliases stand for more than 16 MiB of text" in found


def test_an_alias_is_not_written_out():
    (document,) = documents([doubling("[x]", "[*, *]", 15)])

    assert document.value["a15"][0] is document.value["a15"][1]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("[" * 100_000, "nest"),
        ('{"a":' * 100_000, "is nested more than 100 levels deep"),
        ("- " * 100_000, "is nested more than 100 levels deep"),
        ("spec:\n  sites:\n" + "  - a\n" * 100_001, "a list has more than 100,000 entries"),
        ("".join(f"k{n}: v\n" for n in range(100_001)), "a mapping has more than 100,000 keys"),
        ("---\n" * 1_000_002, "has more than 1,000,000 documents"),
    ],
    ids=["lists", "JSON", "block lists", "a long list", "a long mapping", "documents"],
)
def test_reading_stops_where_a_document_grows_too_deep_or_too_long(problems, text, problem):
    (found,) = problems(text + NEVER_REACHED)

    assert problem in found


@pytest.mark.parametrize("depth", [300, 900])
def test_json_that_python_can_read_but_not_write_again_is_refused(problems, depth):
    manifest = chain("c", ["f"]) | {"metadata": {"name": "c", "managedFields": [{"fieldsV1": "DEEP"}]}}

    (found,) = problems(json.dumps(manifest).replace('"DEEP"', "[" * depth + "]" * depth))
    assert "is nested more than 100 levels deep" in found


@pytest.mark.parametrize("digits", ["9" * 30, "9" * 400, "9" * 100_000, "0x" + "f" * 100_000, "1e999"], ids=len)
@pytest.mark.parametrize("field", ["maxFlows", "capacity", "delay"])
@pytest.mark.parametrize("opening", ["", "# YAML\n"])
def test_a_huge_number_is_a_short_error(problems, opening, field, digits):
    (found,) = problems(opening + json.dumps(function("f", **{field: "HUGE"})).replace('"HUGE"', digits))

    assert f"spec.cpu.{field}: " in found
    assert len(found) < 250


def test_an_object_that_the_api_server_would_not_read_is_refused():
    with pytest.raises(InputError, match=r"is 3\.0 MiB as JSON, and the API server takes at most 3 MiB"):
        parse([network(line("a", "b"), placement={"parameters": {"a": "x" * 3 * 2**20}})])


def test_reading_stops_after_many_problems():
    manifests = iter([node(f"n-{n}", unheardOf=1) for n in range(2 * MAX_PROBLEMS)])

    with pytest.raises(InputError) as raised:
        parse(manifests)
    assert raised.value.problems[MAX_PROBLEMS:] == ["reading stopped after 1,000 problems"]
    assert len(list(manifests)) == MAX_PROBLEMS - 1


def test_thousands_of_unknown_sites_are_not_each_compared_with_thousands_of_known_ones(monkeypatch):
    asked = []
    monkeypatch.setattr(network_api, "suggestion", lambda word, known: asked.append(word) or suggestion(word, known))
    manifest = network([link(f"sight-{n}", "site-0") for n in range(4000)])
    manifest["spec"]["sites"] = [{"name": f"site-{n}"} for n in range(2000)]

    with pytest.raises(InputError, match=r"links\[0]\.from: sight-0 is not in spec\.sites; did you mean site-0\?"):
        parse([manifest])
    assert len(asked) == 10
