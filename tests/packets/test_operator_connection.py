"""A sidecar's way to the operator, from a pod whose function rewrites and filters everything."""

import sys

import pytest

SIDECAR = """
import socket, sys
from pathlib import Path
from edgechain_forwarder.exemption import Exemption
from edgechain_forwarder.feed import Feed, FeedError
from edgechain_forwarder.kernel import Nftables
from edgechain_forwarder.report import Report

backend, token, is_exempt = sys.argv[1:]
connect = socket.socket.connect
socket.socket.connect = lambda own, _: (own.settimeout(1), connect(own, (backend, 8000)))
on_port = [Exemption(Nftables()).replace] if is_exempt == "True" else []
try:
    Feed("10.96.0.10:8081", Path(token), *on_port).send(Report())
except FeedError as error:
    print(error)
"""
FUNCTION = """flush ruleset
table ip nat { chain out { type nat hook postrouting priority srcnat; snat to 10.1.255.1; }; }
"""


@pytest.mark.parametrize(("is_exempt", "outcome"), [(True, ""), (False, "TimeoutError")])
def test_it_holds_under_a_load_balancer_that_works_at_the_socket(underlay, tmp_path, is_exempt, outcome):
    """Cilium's swaps a Service's address for a backend's within `connect`, before any rule sees it. So does this."""
    pod, operator = underlay.add(), underlay.add()
    server = operator.spawn("website", port=8000)
    pod.nft(FUNCTION)
    (tmp_path / "token").write_text("token")

    said = pod.run(sys.executable, "-c", SIDECAR, operator.address, tmp_path / "token", str(is_exempt))
    assert said.partition("(")[0] == outcome
    assert not is_exempt or server.wait_for("/v1/report")
