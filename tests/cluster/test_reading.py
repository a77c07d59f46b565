"""A file means to `plan` what it means to kubectl, and what kubectl prints means what was applied."""

import itertools
import json

import pytest
import yaml

from edgechain.inputs.errors import InputError
from edgechain.inputs.manifests import load
from edgechain.inputs.scalars import Dumper
from tests.support.builders import line, network, pod, priority_class
from tests.support.clusters import DEMO_NODES, EXAMPLES, CommandError

HEAD = "apiVersion: edgechain.dev/v1alpha1\nkind: EdgeNetwork\nmetadata: {name: net}\n"
WORDS = """y Y yes YES yEs n No nO on ON oN off true True tRue null Null nULL ~ = << 1:30 190:20:30.15 2026-01-31
    2026-01-31T12:00:00Z 80.0 1.10 1e3 1E+3 1.5e-3 1e999 1e18 1e19 0x1F 0X1f -0x1F 0o17 0b101 -0b101 017 018 1_000.5
    1.2.3 9223372036854775807 -9223372036854775808 99999999999999999999 .Nan inf NaN 50M 1m30s""".split()  # noqa: SIM905
SHORT = ["".join(letters) for length in (1, 2, 3) for letters in itertools.product("018.-+_exob", repeat=length)]
TAGGED = ["!!str 01", "!!int '7'", "!!float 7", "!!bool 'yes'", "!!null ''", "!!binary aGk=", "!mine 01", "! 01"]


def with_parameters(text):
    """An algorithm's parameters may be anything, so the API server hands them back as kubectl sent them."""
    return f"{HEAD}spec:\n  sites: [{{name: a}}]\n  placement:\n    parameters:\n      all:\n{text}"


def by_kubectl(control_plane, file):
    stored = control_plane.kubectl("create", "--dry-run=server", "--filename", file, "--output=json")
    return json.loads(stored)["spec"]["placement"]["parameters"]


def by_plan(file):
    return load([file]).snapshot.networks["net"].spec.placement.parameters


def is_same(ours, theirs):
    """True is not 1, nor 80.0 80. Beyond 64 bits the API server has only floats, however it spells them."""
    return ours == theirs and (type(ours) is type(theirs) or abs(ours) >= 2**63)


def test_every_scalar_is_read_as_kubectl_reads_it(control_plane, tmp_path):
    scalars = [text for text in WORDS + SHORT + TAGGED if text != "-"]
    file = tmp_path / "scalars.yaml"
    file.write_text(with_parameters("".join(f"      - {text}\n" for text in scalars)))

    pairs = zip(scalars, by_plan(file)["all"], by_kubectl(control_plane, file)["all"], strict=True)
    assert [(text, ours, theirs) for text, ours, theirs in pairs if not is_same(ours, theirs)] == []


def test_keys_anchors_and_merges_are_read_as_kubectl_reads_them(control_plane, tmp_path):
    items = [
        "{on: a, 01: b, 1.5: c, 0x10: d, 2026-01-31: e, '<<': f}",
        "&a {p: 1, q: 1}",
        "&b {q: 2, r: 2}",
        "{<<: *a, p: 3}",
        "{<<: [*a, *b]}",
        "{<<: *a, <<: *b}",
        "{p: 1, <<: *a}",
        "&c {<<: {<<: *b, s: 4}}",
        "&a [*c]",
        "*a",
        "{&k key: 1, other: {*k : 2}}",
        "|\n        two\r\n        lines",
    ]
    file = tmp_path / "merges.yaml"
    file.write_bytes(("# Caf\xe9\n" + with_parameters("".join(f"      - {item}\n" for item in items))).encode("cp1252"))

    assert by_plan(file) == by_kubectl(control_plane, file)


@pytest.mark.parametrize("text", [".inf", ".NaN", "{~: a}", "{[a]: b}", "!!int a", "*absent", "{<<: a}", "&a [*a]"])
def test_what_kubectl_cannot_read_plan_does_not(control_plane, tmp_path, text):
    file = tmp_path / "bad.yaml"
    file.write_text(with_parameters(f"      - {text}\n"))

    with pytest.raises(CommandError, match="error converting YAML to JSON"):
        by_kubectl(control_plane, file)
    with pytest.raises(InputError, match=r"bad\.yaml:9: "):
        by_plan(file)


def test_kubectl_lets_a_merge_override_the_keys_above_it_so_plan_asks_for_it_first(control_plane, tmp_path):
    file = tmp_path / "late.yaml"
    file.write_text(with_parameters("        {p: mine, <<: {p: merged}}\n"))

    assert by_kubectl(control_plane, file) == {"all": {"p": "merged"}}
    assert yaml.safe_load(file.read_text())["spec"]["placement"]["parameters"] == {"all": {"p": "mine"}}
    with pytest.raises(InputError, match="put << first"):
        by_plan(file)


def test_text_that_edgechain_writes_is_read_back_as_text(control_plane, tmp_path):
    parameters = {"all": WORDS + SHORT}
    file = tmp_path / "written.yaml"
    file.write_text(yaml.dump(network(line("y", "08"), placement={"parameters": parameters}), Dumper=Dumper))

    assert by_kubectl(control_plane, file) == by_plan(file) == parameters


@pytest.mark.parametrize("output", ["yaml", "json"])
def test_a_dump_reads_as_what_was_applied(cluster, tmp_path, output):
    def essence(given):
        snapshot = given.snapshot
        specs = {key: one.spec for key, one in (snapshot.networks | snapshot.functions | snapshot.chains).items()}
        nodes = {name: (one.allocatable, one.labels, one.ready) for name, one in snapshot.nodes.items()}
        other = snapshot.pods["default", "p"]  # admission adds labels to it
        return specs, nodes, snapshot.priorities, other.node, other.requests

    more, dump = tmp_path / "more.json", tmp_path / "dump"
    more.write_text(
        json.dumps({"apiVersion": "v1", "kind": "List", "items": [priority_class("gold", 5), pod("p", "cloud-1")]})
    )
    cluster.kubectl("apply", "-f", DEMO_NODES, "-f", EXAMPLES, "-f", more)
    kinds = "enet,nfn,sfc,nodes,pods,priorityclasses,namespaces,services,crds"
    dump.write_text(cluster.kubectl("get", kinds, "--all-namespaces", "--show-managed-fields", f"--output={output}"))

    assert essence(load([dump])) == essence(load([DEMO_NODES, EXAMPLES, more]))
