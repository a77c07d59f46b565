"""A kind cluster for each pod network, apart from the demo's, with the operator in its pod."""

import fcntl
import os
import subprocess
import tempfile
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.clusters import KIND, OPERATOR_NAMESPACE, RELEASE, Cluster, CommandError, run, unavailable

NAME = os.environ.get("EDGECHAIN_TEST_CLUSTER", "test")
ON_FLANNEL = ("test_pod_network.py", "test_failover.py", "test_traffic.py", "test_network_policies.py")
"""These files run last, in this order, and the others on ptp. EDGECHAIN_CNI puts every file on one pod network.

The NetworkPolicies come at the end because their enforcer stays on.
"""


def _script(config: pytest.Config, name: str, *arguments: str, **environment: str) -> None:
    """Run a script of kind/. They take minutes, so their progress goes straight to the terminal."""
    with config.pluginmanager.getplugin("capturemanager").global_and_fixture_disabled():
        print(flush=True)
        command = [KIND / name, *arguments]
        status = subprocess.run(command, stdin=subprocess.DEVNULL, env=os.environ | environment, check=False).returncode
    if status:
        pytest.fail(f"kind/{name} {' '.join(arguments)} failed; its output is above", pytrace=False)


def _cni_of(module: Path) -> str:
    return os.environ.get("EDGECHAIN_CNI") or ("flannel" if module.name in ON_FLANNEL else "ptp")


def _name_of(cni: str) -> str:
    return NAME if cni == "ptp" else f"{NAME}-{cni}"


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """Run the files of each pod network together, so that each cluster is started once."""
    order = {Path(__file__).with_name(name): place for place, name in enumerate(ON_FLANNEL, start=1)}
    items.sort(key=lambda item: order.get(item.path, 0))


@pytest.fixture(scope="session")
def cluster_on(pytestconfig: pytest.Config) -> Iterator[Callable[[str], Cluster]]:
    """Gives the cluster with a pod network. Only one runs at a time, so asking for another removes the last.

    With EDGECHAIN_KEEP_CLUSTER set, each is left running, and the next run only upgrades the operator.
    """
    if run(KIND / "cluster", "mode", timeout=600).strip() == "simulated":
        unavailable("kind needs a Docker engine that can pull, or root on Debian with cgroup v1")
    keep = os.environ.get("EDGECHAIN_KEEP_CLUSTER")
    is_ready: dict[str, bool] = {}

    def remove(*names: str) -> None:
        for name in () if keep else names:
            run(KIND / "cluster", "down", name)
            is_ready.pop(name, None)

    def start(cni: str) -> Cluster:
        name = _name_of(cni)
        if name not in is_ready:
            remove(*is_ready, name)
            is_ready[name] = False
            _script(pytestconfig, "cluster", "up", name, EDGECHAIN_CNI=cni)
            _script(pytestconfig, "install", name)
            is_ready[name] = True
        if not is_ready[name]:
            pytest.fail(f"the cluster {name} did not start; the first failure says why", pytrace=False)
        return Cluster(name)

    with Path(tempfile.gettempdir(), f"edgechain-kind-{os.getuid()}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # runs from other checkouts use the same names, and take turns
        try:
            yield start
        finally:
            remove(*is_ready)


@pytest.fixture(scope="module")
def cni(request: pytest.FixtureRequest) -> str:
    """The pod network that this file's tests run on."""
    return _cni_of(request.path)


@pytest.fixture(scope="module")
def cluster(cluster_on: Callable[[str], Cluster], cni: str) -> Cluster:
    """kind with the demo's nodes, the image built from this checkout, and the chart installed by Helm."""
    return cluster_on(cni)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    """Show the operator's log with a failure, if there is a cluster to ask."""
    report = yield
    if report.failed:
        with suppress(CommandError):
            cluster = Cluster(_name_of(_cni_of(item.path)))
            log = cluster.kubectl("logs", "-n", OPERATOR_NAMESPACE, f"deployment/{RELEASE}", "--all-pods")
            report.sections.append(("operator log", log))
    return report
