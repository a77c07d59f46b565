"""What the cache keeps of a pod that has a forwarder."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass, replace

from pydantic import ValidationError

from edgechain.api import function
from edgechain.api.traffic import family_of
from edgechain.model.traffic import pod_templates
from edgechain_forwarder.table import Check, Container, Proxy
from edgechain_operator.kube.client import Object, unix_time

_FILE_TESTS = (["test", "-e"], ["test", "-f"], ["cat"], ["ls"], ["stat"])
"""The commands that succeed if the file that follows them is there."""


@dataclass(frozen=True, slots=True)
class ForwarderPod:
    """A pod that has a forwarder."""

    uid: str
    created: float
    address: str | None
    """Where its tunnels end: its IPv4 address if it has one."""
    containers: tuple[str, ...]
    """Their IDs, if all are ready. That is the kubelet's last word, so it holds while the node is cut off."""
    checks: tuple[Container, ...] = ()
    """The probes of each of those."""
    node_addresses: tuple[str, ...] = ()
    proxy: Proxy | None = None
    has_ipv6: bool = False
    """Whether it forwards IPv6."""
    node: str = ""


def view_forwarder_pod(manifest: Object) -> ForwarderPod | None:
    metadata, spec, status = manifest["metadata"], manifest["spec"], manifest.get("status", {})
    annotations = metadata.get("annotations", {})
    if pod_templates.OPERATOR not in annotations or status.get("phase") in ("Succeeded", "Failed"):
        return None
    address = min((ip["ip"] for ip in status.get("podIPs", ())), key=family_of, default=None)
    found = status.get("containerStatuses", [])
    ready = found if address and all(container.get("ready") for container in found) else []
    written = {container["name"]: container for container in spec["containers"]}
    return ForwarderPod(
        metadata["uid"],
        unix_time(metadata["creationTimestamp"]),
        address,
        tuple(container.get("containerID", "").rpartition("/")[2] for container in ready),
        tuple(Container(c["name"], tuple(_checks(written.get(c["name"], {}), spec))) for c in ready),
        tuple(ip["ip"] for ip in status.get("hostIPs", ())) or tuple(filter(None, [status.get("hostIP")])),
        _proxy(annotations.get(pod_templates.PROXY)),
        pod_templates.IPV6_FORWARDING in spec.get("securityContext", {}).get("sysctls", ()),
        spec.get("nodeName", "") if address else "",
    )


def _proxy(annotation: str | None) -> Proxy | None:
    """Whoever may edit the pod may have written anything."""
    try:
        written = function.Proxy.model_validate_json(annotation) if annotation else None
    except ValidationError:
        return None
    return Proxy(written.port, tuple(map(str, written.intercept or ()))) if written else None


def _checks(container: Object, pod: Object) -> Iterator[Check]:
    startup, readiness = container.get("startupProbe"), container.get("readinessProbe")
    if startup:
        tries = startup.get("failureThreshold", 3) * (
            startup.get("periodSeconds", 10) + startup.get("timeoutSeconds", 1)
        )
        grace = startup.get("terminationGracePeriodSeconds") or pod.get("terminationGracePeriodSeconds", 30)
        check = _repeated(startup, container)
        yield replace(check, deadline=check.delay + startup.get("periodSeconds", 10) + tries + grace)
    if readiness:
        yield _repeated(readiness, container)
    if container.get("lifecycle", {}).get("postStart") and not (startup or readiness):
        yield Check()  # nothing shows when the hook has finished


def _repeated(probe: Object, container: Object) -> Check:
    """The check that does what a probe does, or one that never passes."""
    delay, target = probe.get("initialDelaySeconds", 0), probe.get("httpGet") or probe.get("tcpSocket")
    if not target:
        return Check(file=_tested_file(probe.get("exec", {}).get("command", [])), delay=delay)
    if target.get("host") or target.get("scheme", "HTTP") != "HTTP":
        return Check(delay=delay)
    named = {port.get("name"): port["containerPort"] for port in container.get("ports", ())}
    port = target["port"] if isinstance(target["port"], int) else named.get(target["port"], 0)
    path = f"/{target.get('path', '').removeprefix('/')}" if "httpGet" in probe else ""
    headers = tuple((header["name"], header["value"]) for header in target.get("httpHeaders", ()))
    return Check(port=port, path=path, headers=headers, delay=delay)


def _tested_file(command: list[str]) -> str:
    words = [command[0].rpartition("/")[2], *command[1:]] if command else [""]
    if words[:2] in (["sh", "-c"], ["bash", "-c"]) and len(words) == 3:
        words = words[2].split() or [""]
    *test, file = words
    return file if test in _FILE_TESTS and file.startswith("/") and shlex.quote(file) == file else ""
