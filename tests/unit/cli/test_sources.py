"""kubectl's flags, and all that can go wrong before an API server has answered. The rest is in tests/cluster."""

import json
import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import yaml

from edgechain.inputs.manifests import load
from tests.support.builders import chain, function, line, network, node
from tests.support.commands import as_json, invoke

GIVEN = [network(line("a", "b")), node("b-1"), function("f", namespace=None), chain("c", ["f"], namespace=None)]


@pytest.fixture
def closed_port():
    """Ours for the length of the test, and refusing connections."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


def kubeconfig(path, server, name="lab", current=True, **user):
    config = {
        "current-context": name if current else "",
        "contexts": [{"name": name, "context": {"cluster": name, "user": name}}],
        "clusters": [{"name": name, "cluster": {"server": server}}],
        "users": [{"name": name, "user": user}],
    }
    path.write_text(yaml.dump(config))
    return path


def problem(*arguments, **environment):
    result = invoke(*arguments, **environment)
    assert (result.exit_code, result.stdout) == (2, "")
    return result.stderr.splitlines()[-1].removeprefix("error: ")


@pytest.mark.parametrize(
    "arguments",
    [
        ["plan", "-n", "video", "-o", "json"],
        ["-n", "video", "-o", "json", "plan"],
        ["--namespace=video", "-ojson", "plan"],
        ["-n", "plan", "--output", "json", "plan", "-nvideo"],
    ],
)
def test_flags_go_before_or_after_the_verb_and_n_is_for_objects_without_a_namespace(arguments):
    listed = json.loads(invoke(*arguments, given=[*GIVEN, chain("d", ["f"], namespace="other")]).stdout)

    placed = [(item["metadata"]["namespace"], "placement" in item["status"]) for item in listed["items"]]
    assert placed == [("video", True), ("other", False)]


def test_files_alone_never_look_at_a_kubeconfig(tmp_path):
    (tmp_path / "config").write_text("{")

    assert as_json("plan", given=GIVEN, KUBECONFIG=str(tmp_path / "config"))["items"][0]["status"]["placement"]


def test_bad_usage_names_its_cause():
    twice = [*GIVEN, chain("c", ["f"], namespace="video")]

    assert problem("plan") == "Error: Missing option '--filename' / '-f', or '--cluster'."
    assert problem("--context", "lab") == "Error: Missing command."
    assert "No such command 'plna'" in problem("--context", "lab", "plna")
    assert "'Video' is not a DNS label" in problem("plan", "-n", "Video", given=GIVEN)
    assert "ServiceChain video/c: is defined twice" in problem("plan", "-n", "video", given=twice)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "is missing or empty; name one with --kubeconfig, or read files with -f"),
        ("", "is missing or empty; name one with --kubeconfig, or read files with -f"),
        ("users: [{token: secret", "not valid YAML"),
        ("[1, 2]", "is not shaped as a kubeconfig"),
        ("contexts: [{name: a}, {name: b}]", "has no current context, so name one with --context; it has a, b"),
        ("current-context: gone", "has no context gone; it has none"),
    ],
)
def test_a_bad_kubeconfig_is_named_with_its_cause(tmp_path, content, cause):
    path = tmp_path / "config"
    if content is not None:
        path.write_text(content)
    told = problem("explain", "c", "--kubeconfig", path)

    assert (told.startswith(f"kubeconfig {path}: "), told.endswith(cause), "secret" in told) == (True, True, False)


def test_of_several_kubeconfigs_the_first_current_context_wins_and_all_contexts_are_known(tmp_path, closed_port):
    (tmp_path / "empty").touch()
    paths = [tmp_path / "absent", tmp_path / "empty"]
    for name in ("zeroth", "first", "second"):
        paths.append(kubeconfig(tmp_path / name, f"http://{closed_port}/{name}", name, current=name != "zeroth"))
    listed = {"KUBECONFIG": ":".join(map(str, paths))}

    assert problem("explain", "c", **listed) == f"http://{closed_port}/first: cannot be reached: Connection refused"
    assert problem("--context", "second", "plan", **listed).startswith(f"http://{closed_port}/second: ")
    assert problem("plan", "--context", "secnod", **listed).endswith("has no context secnod; did you mean second?")


def test_a_kubeconfig_without_a_folder_for_its_keys_says_so(tmp_path, closed_port, monkeypatch):
    path = kubeconfig(tmp_path / "config", f"http://{closed_port}")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))

    assert "needs a folder to write its keys to, so set TMPDIR" in problem("plan", "--kubeconfig", path)


def test_a_credential_plugin_that_fails_is_quoted(tmp_path, closed_port):
    failing = ["-c", "import sys; sys.exit('log in first')"]
    plugin = {"apiVersion": "client.authentication.k8s.io/v1", "command": sys.executable, "args": failing}
    path = kubeconfig(tmp_path / "config", f"http://{closed_port}", exec=plugin)

    assert problem("plan", "--kubeconfig", path).endswith(
        "of context lab failed: exec: process returned 1. log in first"
    )


NO_API_SERVER = "does not answer as a Kubernetes API server does"
EMPTY = 200, b'{"items": []}'


@pytest.mark.parametrize(
    ("built_in", "ours", "cause"),
    [
        (EMPTY, (404, b""), "servicechains.edgechain.dev; edgechain's CRDs are not installed there"),
        (EMPTY, (410, b'{"message": "too \\u001bold"}'), "edgenetworks.edgechain.dev failed (410): too \\x1bold"),
        ((200, b"<html>"), None, NO_API_SERVER),
        ((404, b"<html>"), None, NO_API_SERVER),
        ((302, b""), None, "listing nodes failed (302): Found"),
    ],
)
def test_an_answer_that_is_no_list_is_explained(tmp_path, built_in, ours, cause):
    class Answer(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = ours if ours and "edgechain.dev" in self.path else built_in
            self.send_response(status)
            self.send_header("Location", "/login")
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Answer) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        told = problem("plan", "--kubeconfig", kubeconfig(tmp_path / "config", address))
        server.shutdown()

    assert (told.startswith(f"{address}: "), told.endswith(cause)) == (True, True), told


def test_a_chain_without_a_namespace_is_no_twin_of_one_in_default():
    items = json.loads(invoke("plan", "-n", "video", "-o", "json", given=[*GIVEN, chain("c", ["f"])]).stdout)["items"]
    assert [item["metadata"]["namespace"] for item in items] == ["video", "default"]


def test_yaml_output_reads_back_whatever_the_names(tmp_path):
    given = [network(line("y", "08")), node("08-1"), function("f"), chain("1e3", ["f"], ingress="y")]
    printed = invoke("plan", "-o", "yaml", given=given).stdout
    (tmp_path / "planned.yaml").write_text(printed)

    (stored,) = load([tmp_path / "planned.yaml"]).snapshot.chains.values()
    assert (stored.metadata.name, stored.status.placement.routes[0].path) == ("1e3", ("y", "08"))
