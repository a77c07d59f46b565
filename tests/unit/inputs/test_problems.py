"""Each mistake in a file gets its line, object, field and a suggestion, and none hides another."""

import os
import textwrap

import pytest

from edgechain.inputs.errors import InputError
from edgechain.inputs.manifests import load

NETWORK = "apiVersion: edgechain.dev/v1alpha1\nkind: EdgeNetwork\nmetadata: {name: net}\nspec:\n"


@pytest.fixture
def problems(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def of(content):
        (tmp_path / "f").write_bytes(content if isinstance(content, bytes) else content.encode())
        with pytest.raises(InputError) as raised:
            load(["f"])
        return raised.value.problems

    return of


def test_all_problems_come_at_once_from_the_top_down(problems):
    text = """\
        apiVersion: edgechain.dev/v1alpha1
        kind: EdgeNetwork
        metadata: {name: Metro, lables: {}}
        spec:
          sites:
            - name: oslo
            - name: no
            - name: oslo
            - {name: bergen, forwardingRule: 5}
          links:
            - {from: oslo, to: bergn, latency: 5}
            - {from: olso, to: bergen, latency: 1ms, latency: 2ms}
        ---
        kind: [
        ---
        apiVersion: edgechain.dev/v1
        kind: ServiceChain
        metadata: {name: 007}
        spec:
          network: metro
          ingress: oslo
          rat: 5M
          functions: [{name: f}, {name: f}]
        """
    assert problems(textwrap.dedent(text)) == [
        "f:3: EdgeNetwork Metro: metadata.lables: unknown field; did you mean labels?",
        "f:3: EdgeNetwork Metro: metadata.name: 'Metro' is not valid; use lower-case letters, digits, - and ., with a"
        " letter or digit at each end; did you mean metro?",
        "f:7: EdgeNetwork Metro: spec.sites[1].name: must be text, and YAML reads no as a boolean; put it in quotes:"
        ' "no"',
        "f:8: EdgeNetwork Metro: spec.sites[2].name: oslo is listed twice; rename it, or merge it into sites[0]",
        "f:9: EdgeNetwork Metro: spec.sites[3].forwardingRule: unknown field; did you mean forwardingRules?",
        "f:11: EdgeNetwork Metro: spec.links[0].latency: 5 has no unit; write 5ms or 5s",
        "f:11: EdgeNetwork Metro: spec.links[0].to: bergn is not in spec.sites; did you mean bergen?",
        "f:12: EdgeNetwork Metro: spec.links[1].latency: comes twice; keep one",
        "f:12: EdgeNetwork Metro: spec.links[1].from: olso is not in spec.sites; did you mean oslo?",
        "f:15: not valid YAML: did not find expected node content",
        "f:16: ServiceChain default/007: apiVersion: a ServiceChain is edgechain.dev/v1alpha1, not edgechain.dev/v1",
        "f:18: ServiceChain default/007: metadata.name: must be text, and YAML reads 007 as a number; put it in quotes:"
        ' "007"',
        "f:21: ServiceChain default/007: spec.ingress: must be a list, not 'oslo'; write [oslo]",
        "f:22: ServiceChain default/007: spec.rat: unknown field; did you mean rate?",
        "f:23: ServiceChain default/007: spec.functions[1].name: f comes twice: names in functions must be unique; to"
        " use a function twice, give each use a name and set function",
    ]


@pytest.mark.parametrize(
    ("name", "read_as"),
    [
        *((name, "a boolean") for name in ("no", "NO", "on", "y", "N", "True")),
        *((name, "a number") for name in ("01", "08", "1e3", "1.10", "0x1F", "0o7", "1_000")),
        *((name, "nothing") for name in ("null", "NULL")),
    ],
)
def test_a_site_that_is_not_read_as_text_is_quoted_as_it_was_written(problems, name, read_as):
    assert problems(f"{NETWORK}  sites:\n  - name: {name}\n") == [
        f"f:6: EdgeNetwork net: spec.sites[0].name: must be text, and YAML reads {name} as {read_as};"
        f' put it in quotes: "{name}"'
    ]


@pytest.mark.parametrize("name", ["2026-01-31", "1.2.3", "e3", "nO", "'no'", '"01"', "!!str 1e3"])
def test_a_site_that_kubectl_reads_as_text_is_text(tmp_path, name):
    (tmp_path / "f").write_text(f"{NETWORK}  sites:\n  - name: {name}\n")

    (site,) = load([tmp_path / "f"]).snapshot.networks["net"].spec.sites
    assert site.name == name.removeprefix("!!str ").strip("'\"")


@pytest.mark.parametrize(
    ("fields", "problem"),
    [
        ("latency: 1ms, bandwidth: 1,5G", "5G: unknown field; within { } a comma ends the value, so write decimals"),
        ("latency: 1ms, bandwith: ", "bandwith: unknown field; did you mean bandwidth?"),
        ("latency:1ms", "latency:1ms: unknown field; put a space after the colon"),
        ("latency: 1ms, colour: red", "colour: unknown field; the fields here are from, to, latency, bandwidth, cost"),
        ("latency: 1ms, siteLabel: x", "siteLabel: unknown field; it belongs one level further out"),
        ("latency: 010", "latency: 8 has no unit; write 8ms or 8s (YAML reads 010 as 8)"),
        ("latency: 1:30", "latency: '1:30' is not a duration; write a value such as"),
        ("latency: 5 msec", "latency: '5 msec' is not a duration; did you mean 5ms?"),
        ("latency: '2,5ms'", "latency: '2,5ms' is not a duration; did you mean 2.5ms?"),
        ("latency: 1ms, bandwidth: 50 Mbit", "bandwidth: '50 Mbit' is not a rate; did you mean 50M?"),
        ("latency: 1ms, bandwidth: '1,500M'", "bandwidth: '1,500M' is not a rate; write bit/s as in"),
        ("latency: 1ms, cost: '0,05'", "cost: must be a number, not '0,05'; did you mean 0.05?"),
        ("latency: 1ms, cost: '1'", "cost: must be a number, not '1'; leave out the quotes"),
        ("latency: 1ms, <<: {latency: 2ms}", "latency: is set above a << that also sets it. kubectl would take"),
    ],
)
def test_a_slip_in_a_link_gets_a_suggestion(problems, fields, problem):
    (found,) = problems(f"{NETWORK}  sites: [{{name: a}}, {{name: b}}]\n  links:\n  - {{from: a, to: b, {fields}}}\n")

    assert found.startswith(f"f:7: EdgeNetwork net: spec.links[0].{problem}")


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        ("a:\n\tb: 1\n", "f:2: not valid YAML: found character that cannot start any token; indent with spaces"),
        ("a: 'open\nb: 1\n", "f:3: not valid YAML: found unexpected end of stream while scanning a quoted scalar that"),
        ("a: {{ .Values.a }}\n", "f:1: a key must be text; if this is a template, render it first"),
        ("```yaml\na: 1\n", "f:1: not valid YAML: found character that cannot start any token; take out the Markdown"),
        ("a:\xa01\nb: 2\n", "f:2: not valid YAML: mapping values are not allowed in this context; there is a no-break"),
        ("--- &a\n---\nb: *a\n", "f:3: there is no anchor &a above; an anchor holds only up to the next ---"),
        ("&a [*a]", "f:1: the alias *a is inside its own anchor"),
        ("a: {<<: text}", "f:1: << takes a mapping, or a list of mappings"),
        ('{"a": 1,\n "b": 2\n "c": 3}', "f:3: not valid JSON: expecting ',' delimiter"),
        ("a: 1\nb: \x07\n", "f:2: has a control character; is this a text file?"),
        ("just words", "f:1: object 1: is not a Kubernetes object"),
        (
            f"{NETWORK}  sites: [{{name: a}}]\n{NETWORK}",
            "f:6: EdgeNetwork net: apiVersion: comes twice; is there a ---",
        ),
        (
            b"apiVersion: v1\nkind: Node\nmetadata: {name: a, labels: {town: Malm\xf6}}",
            "f:3: Node a: metadata.labels.town: is not UTF-8 or UTF-16; save the file as UTF-8",
        ),
        (
            '{"kind": "NodeList", "apiVersion": "v1", "items": [\n{"metadata": {"name": "a", "name": "b"}}]}',
            "f:2: Node a: metadata.name: comes twice",
        ),
        (
            '{"kind": "Node", "apiVersion": "v1", "metadata": {"name": "a"}}\n' * 2,
            "f:2: Node a: is defined twice; the first is in f",
        ),
    ],
)
def test_what_cannot_be_read_has_its_line_and_cause(problems, content, problem):
    assert problems(content)[0].startswith(problem)


def test_a_problem_that_comes_by_an_alias_or_a_merge_has_the_line_where_it_is_written(problems):
    text = f"{NETWORK}  sites:\n  - &a\n    name: a\n    delayFactor: 1e9\n  - {{<<: *a, name: b}}\n"

    assert problems(text) == [
        f"f:8: EdgeNetwork net: spec.sites[{n}].delayFactor: should be less than or equal to 1000, not 1e9"
        for n in (0, 1)
    ]


@pytest.mark.parametrize(
    "content",
    [
        "",
        "\ufeff",
        "# soon\n---\n",
        '{"apiVersion": "v1", "kind": "List", "items": []}',
        "apiVersion: v1\nkind: Secret",
    ],
)
def test_an_input_with_nothing_to_read_says_so(problems, content, tmp_path):
    (found,) = problems(content)
    assert found.startswith("f: there is nothing to read: no EdgeNetwork, ")

    (tmp_path / "g").write_text(f"{NETWORK}  sites: [{{name: a}}]")
    assert list(load(["f", "g"]).snapshot.networks) == ["net"]


def test_a_path_that_leads_nowhere_is_named(tmp_path):
    (tmp_path / "gone.yaml").symlink_to(tmp_path / "absent")
    (tmp_path / ".#gone.yaml").symlink_to("an editor's lock")
    long = "x" * (os.pathconf(tmp_path, "PC_NAME_MAX") + 1)

    with pytest.raises(InputError) as raised:
        load([tmp_path, "", long])
    assert raised.value.problems == [
        f"{tmp_path}/gone.yaml: cannot be read: No such file or directory",
        "the name of a file is empty",
        f"{long}: cannot be read: File name too long",
    ]
