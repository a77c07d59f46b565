"""The examples, saved in every way that editors, shells and kubectl save them, give the plan of the clean files."""

import codecs
import copy
import json
import random
import re
from collections import Counter

import pytest
import yaml
from typer.testing import CliRunner

from edgechain.cli import app
from edgechain.inputs.errors import InputError
from edgechain.inputs.manifests import load
from tests.support.clusters import DEMO_NODES, EXAMPLES

FILES = [*(EXAMPLES / f"{name}.yaml" for name in ("network", "functions", "chains")), DEMO_NODES]
TEXTS = [file.read_text(encoding="utf-8") for file in FILES]
TEXT = "---\n".join(TEXTS)
OBJECTS = list(yaml.safe_load_all(TEXT))
WORD = re.compile(r'"[\w./-]+"|(?<![\w./-])[\w./-]+|$')


def listed(objects):
    return {"apiVersion": "v1", "kind": "List", "metadata": {"resourceVersion": ""}, "items": objects}


def as_kubectl_gets(manifest):
    noisy = copy.deepcopy(manifest)
    noisy["metadata"] |= {
        "annotations": {"kubectl.kubernetes.io/last-applied-configuration": json.dumps(manifest) + "\n"},
        "creationTimestamp": "2026-01-31T12:00:00Z",
        "generation": 1,
        "managedFields": [{"manager": "kubectl", "fieldsV1": {"f:spec": {".": {}, 'k:{"name":"a"}': {}}}}],
        "resourceVersion": "4711",
        "uid": "0b9e1c52-6d0e-4c43-9d6b-6d5c4a1f0e11",
    }
    noise = {"nodeInfo": {"kubeletVersion": "v1.37.2"}} if noisy["kind"] == "Node" else {"observedGeneration": -1}
    return noisy | {"status": noisy.get("status", {}) | noise}


def sharing(value, seen):
    """Equal parts become one object, which PyYAML writes once, with an anchor."""
    if isinstance(value, dict):
        return seen.setdefault(repr(value), {key: sharing(item, seen) for key, item in value.items()})
    return seen.setdefault(repr(value), [sharing(item, seen) for item in value]) if isinstance(value, list) else value


def merged():
    """Each link overrides most of the one before it."""
    text = TEXT.replace("- {from: cell-1,", "- &link {from: cell-1,")
    text = text.replace(
        "{from: cell-2, to: edge-b, latency: 1ms, bandwidth: 1G}", "&b {<<: *link, from: cell-2, to: edge-b}"
    )
    text = text.replace("to: cloud, latency: 12ms, bandwidth: 1G}", "to: cloud, latency: 12ms}")
    return text.replace("{from: edge-b, to: cloud,", "{<<: [{from: edge-b}, *b], to: cloud,")


SHAPES = {
    "documents": TEXT,
    "empty documents": "---\n---\n# none\n---\n"
    + TEXT.replace("\n---\n", "\n---\n\n--- # next\nnull\n---\n")
    + "---\n",
    "document ends and directives": "".join(f"%YAML 1.1\n---\n{yaml.dump(one)}...\n" for one in OBJECTS),
    "trailing spaces, no last line end": TEXT.replace("\n", "  \n").rstrip(),
    "anchors": yaml.dump(sharing(listed(OBJECTS), {})),
    "merge keys": merged(),
    "braces": yaml.dump_all(OBJECTS, default_flow_style=True),
    "tags and quotes": yaml.dump_all(OBJECTS, canonical=True),
    "whole numbers with a point": re.sub(r"(Port|Seconds): (\d+)", r"\1: \2.0", TEXT),
    "other kinds": f"apiVersion: v1\nkind: Namespace\nmetadata: {{name: default}}\n---\n{TEXT}",
    "kubectl get -o yaml": yaml.dump(listed([as_kubectl_gets(one) for one in OBJECTS])),
    "kubectl get -o json": json.dumps(listed([as_kubectl_gets(one) for one in OBJECTS]), indent=4),
    "JSON with tabs": json.dumps(listed(OBJECTS), indent="\t"),
    "a JSON array": json.dumps(OBJECTS),
    "JSON lines": "".join(f"{json.dumps(one)}\n" for one in OBJECTS),
    "JSON and YAML by turns": "\n---\n".join((json.dumps, yaml.dump)[n % 2](one) for n, one in enumerate(OBJECTS)),
}
LINE_ENDS = {"LF": "\n", "CRLF": "\r\n", "CR": "\r"}
ENCODINGS = {
    **{name: lambda text, name=name: text.encode(name) for name in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le")},
    **{
        f"{name} with a mark": lambda text, name=name: f"\ufeff{text}".encode(name)
        for name in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
    },
    "two marks": lambda text: f"\ufeff\ufeff{text}".encode(),
    "cp1252 in a comment": lambda text: (text if text[0] in "{[" else f"# Café\n{text}").encode("cp1252", "replace"),
}
MARKED = [name for name in ENCODINGS if "mark" in name]
JOINED = {
    **{f"cat, {name}": b"".join(map(ENCODINGS[name], TEXTS)) for name in MARKED},
    **{f"cat, each opening with ---, {name}": b"".join(ENCODINGS[name](f"---\n{t}") for t in TEXTS) for name in MARKED},
    "cat, with --- between": b"---\n".join(codecs.BOM_UTF8 + text.encode() for text in TEXTS),
    "cat, with no last line ends": b"".join(yaml.dump(one).rstrip().encode("utf-8-sig") for one in OBJECTS),
    "cat, in several encodings": b"".join(ENCODINGS[MARKED[n % 6]](yaml.dump(one)) for n, one in enumerate(OBJECTS)),
    "cat, of JSON": b"".join(json.dumps(one).encode("utf-16") for one in OBJECTS),
}


def plan(content):
    result = CliRunner().invoke(app, ["plan", "-f-", "--one-by-one", "-ojson"], input=content, catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    # An instance's name follows from its first chain's uid, if that has one, so only who shares which is compared.
    names = {}
    text = re.sub(r'(?<="instance": ")[^"]+', lambda name: str(names.setdefault(name[0], len(names))), result.stdout)
    return {item["metadata"]["name"]: (item["spec"], item["status"]) for item in json.loads(text)["items"]}


def read(content, folder):
    """All that a plan follows from."""
    (folder / "saved.yaml").write_bytes(content)
    snapshot = load([folder / "saved.yaml"]).snapshot
    resources = snapshot.networks | snapshot.functions | snapshot.chains
    return [(key, resource.spec) for key, resource in resources.items()], snapshot.nodes


@pytest.fixture(scope="module")
def clean_plan():
    planned = plan(TEXT.encode())
    assert sum("placement" in status for _, status in planned.values()) >= 4
    return planned


def test_the_shapes_are_what_they_say():
    assert len(set(SHAPES.values())) == len(SHAPES)
    assert SHAPES["merge keys"].count("<<") == 2
    assert "*id001" in SHAPES["anchors"]


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_plan(shape, clean_plan):
    assert plan(SHAPES[shape].encode()) == clean_plan


@pytest.mark.parametrize("way", JOINED)
def test_files_that_were_concatenated_with_their_marks_give_the_same_plan(way, clean_plan):
    assert plan(JOINED[way]) == clean_plan


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_reads_the_same_in_every_encoding_with_every_line_end(shape, tmp_path):
    clean = read(TEXT.encode(), tmp_path)
    for encoding, encode in ENCODINGS.items():
        for name, end in LINE_ENDS.items():
            assert read(encode(SHAPES[shape].replace("\n", end)), tmp_path) == clean, (encoding, name)


def test_no_misspelt_field_is_passed_over(tmp_path):
    """Labels, and what lies deep in a pod template, are the fields that may be called anything."""
    passed = set()
    for found in re.finditer(r"(?m)(?:^[ -]*|[{,] )([a-zA-Z]+):\s", TEXT):
        line = TEXT[TEXT.rfind("\n", 0, found.start(1)) + 1 : found.start(1)]
        if "#" not in line:
            try:
                read(f"{TEXT[: found.end(1)]}x{TEXT[found.end(1) :]}".encode(), tmp_path)
                passed.add(found[1])
            except InputError as error:
                assert f"{found[1]}x: " in str(error)  # noqa: PT017
                assert f"did you mean {found[1]}?" in str(error)  # noqa: PT017
    assert passed <= {"tcpSocket", "port", "periodSeconds"}


def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path):
    rng, outcomes = random.Random(9), Counter()
    scraps = [
        *"{}[]:,-&*!|>'\"%@`?#\t\n \\~",
        "<<: ",
        "*a",
        "&a ",
        "---\n",
        "!!int ",
        "!!binary ",
        "null",
        ".nan",
        "1e999",
    ]
    scraps += ["\ufeff", "\0", "\x85", "\\ud800", "9" * 5000, "true", "[]", "{}"]
    samples = [SHAPES[shape] for shape in ("documents", "anchors", "merge keys", "kubectl get -o json", "JSON lines")]
    for _ in range(400):
        text = rng.choice(samples)
        for _ in range(rng.randint(1, 3)):
            start, end = WORD.search(text, rng.randrange(len(text) - 50)).span()
            text = text[: rng.choice((start, end))] + rng.choice(scraps) + text[end:]
        try:
            read(text.encode(), tmp_path)
            outcomes["read"] += 1
        except InputError as error:
            outcomes["refused"] += 1
            assert all(one.startswith(str(tmp_path)) and len(one) < 600 for one in error.problems)  # noqa: PT017
    assert min(outcomes["read"], outcomes["refused"]) > 20
