"""From a container's probes to the sidecar's own verdict."""

import socket

import pytest

from edgechain.model.traffic import pod_templates
from edgechain_forwarder.checks import passes
from edgechain_operator.cache.forwarder_pod import view_forwarder_pod
from tests.support.prometheus import serving


def is_ready(root, age=1, **container):
    metadata = {"uid": "1", "creationTimestamp": "2026-01-01T00:00:00Z", "annotations": {pod_templates.OPERATOR: "x"}}
    status = {"podIPs": [{"ip": "127.0.0.1"}], "containerStatuses": [{"name": "main", "ready": True}]}
    pod = view_forwarder_pod(
        {"metadata": metadata, "spec": {"containers": [{"name": "main", **container}]}, "status": status}
    )
    return all(passes(check, root, pod.address, age) for check in pod.checks[0].checks)


def running(*command, **fields):
    return {"exec": {"command": list(command)}, **fields}


@pytest.mark.parametrize(
    "probe", [running("test", "-e", "/up"), running("/bin/cat", "/up"), running("sh", "-c", "ls /up")]
)
def test_a_probe_for_a_file(tmp_path, probe):
    assert not is_ready(tmp_path, readinessProbe=probe)
    (tmp_path / "up").touch()
    assert is_ready(tmp_path, readinessProbe=probe)
    assert not is_ready(tmp_path, readinessProbe=probe | {"initialDelaySeconds": 2})


def test_a_probe_of_a_named_port(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        ports = [{"name": "own", "containerPort": server.getsockname()[1]}]
        container = {"ports": ports, "startupProbe": {"tcpSocket": {"port": "own"}}}
        assert is_ready(tmp_path, **container)
    assert not is_ready(tmp_path, **container)


@pytest.mark.parametrize(("status", "verdict"), [(200, True), (302, False), (503, False)])
def test_a_probe_by_http(tmp_path, status, verdict):
    with serving(lambda _: (status, {}, b"")) as port:
        probe = {"httpGet": {"port": port, "path": "healthz"}}
        assert is_ready(tmp_path, readinessProbe=probe) is verdict


@pytest.mark.parametrize("probe", [running("sh", "-c", "ls /up;false"), running("check", "/up"), {"grpc": {"port": 1}}])
def test_any_other_startup_probe_counts_only_once_the_kubelet_would_have_given_up_and_a_readiness_probe_never(
    tmp_path, probe
):
    (tmp_path / "up").touch()
    assert [is_ready(tmp_path, age, startupProbe=probe) for age in (60, 80)] == [False, True]
    assert not is_ready(tmp_path, 10**6, readinessProbe=probe)


def test_a_container_without_probes_is_ready_unless_it_has_a_hook(tmp_path):
    assert is_ready(tmp_path)
    assert not is_ready(tmp_path, lifecycle={"postStart": running("load")})
