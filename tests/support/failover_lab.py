"""Chains with several paths, and gateways with several replicas, in network namespaces.

The tables are the operator's own, and are sent only when a test says so. So whatever happens in between happens
with the operator away.
"""

import json
import re
from contextlib import contextmanager
from itertools import product

from edgechain_forwarder.report import Faults
from edgechain_forwarder.table import FORMAT
from edgechain_operator.traffic import encoding
from tests.support.clusters import eventually
from tests.support.namespaces import forward_ipv6
from tests.support.packet_lab import TUNNEL_PORT, LabForwarder
from tests.support.steered_cache import SteeredCache
from tests.support.testbed import TRAFFIC, counted, example

SOURCE, FAR = "10.1.0.2", "198.51.100.1"
"""The client, and the server's address beyond an exit router."""
SOURCE6, FAR6 = "2001:db8:1::2", "2001:db8:f::1"


class FailoverLab:
    """The client is the router of the site `a`, and the server is at `d`."""

    def __init__(self, underlay, folder):
        self.underlay, self.folder, self.operator = underlay, folder, SteeredCache()
        self.client, self.host = underlay.add(), underlay.add()
        self.echo, self.server = self.host.spawn("serve"), self.host.address
        self.source, self._has_ipv6 = SOURCE, False
        self.pods, self.forwarders, self.nodes = {}, {}, {}
        """Each by instance."""
        rules = "chain c { type filter hook forward priority 0; ip saddr . ip daddr @cuts drop; }"
        underlay.node.nft(f"table ip lab {{ set cuts {{ type ipv4_addr . ipv4_addr; }}; {rules}; }}")

    def start(self, *nodes, exit_router=False, **traffic):
        """Each of these nodes gets a replica of its site's gateway."""
        self._has_ipv6 = traffic.get("ipv6")
        routers = {"entries": [{"site": "a", "router": self.client.address, "vni": 100}]}
        if exit_router:
            routers["exits"] = [{"site": "d", "router": self.host.address, "vni": 300}]
        for node, instance in self.operator.set_network(nodes, routers=routers, **traffic).items():
            self._add(instance, node, is_gateway=True)
        if exit_router:
            self.source, self.server = (SOURCE6, FAR6) if self._has_ipv6 else (SOURCE, FAR)
            self._connect(self.host, "d", 300, self.source if self._has_ipv6 else "10.1.0.0/16", self.server)
        self._connect(self.client, "a", 100, self.server, self.source)

    def _connect(self, host, gateway, vni, destination, own):
        host.run(TRAFFIC / "connect", self.pods[gateway].address, str(TUNNEL_PORT), str(vni), destination)
        host.ip(f"address add {own} dev edgechain{vni}")

    def apply(self, *active, standbys=(), translated=None):
        """`translated` gives some instances of `nat` another address."""
        for function in (function for record in (*active, *standbys) for function in record["functions"]):
            if (instance := function["instance"]) not in self.pods:
                pod = example("functions.yaml")[function["name"]]["spec"]["cpu"]["template"]["spec"]
                ruleset = re.search(r"<<EOF\n(.*)EOF", pod["containers"][0]["command"][-1], re.DOTALL)[1]
                address = (translated or {}).get(instance, "10.1.255.1")
                self._add(instance, function["node"]).nft(ruleset.replace("10.1.255.1", address))
        self.operator.set_chain(*active, standbys=standbys)
        self.send_tables()
        self.until_up(record.get("pathId", 0) for record in (*active, *standbys))

    def _add(self, instance, node, *, is_gateway=False):
        pod, self.nodes[instance] = self.pods.setdefault(instance, self.underlay.add()), node
        if self._has_ipv6:
            forward_ipv6(pod)
        self.start_forwarder(instance)
        self.operator.set_pod(instance, node, pod.address, is_gateway=is_gateway)
        return pod

    def start_forwarder(self, instance):
        self.forwarders[instance] = LabForwarder(self.pods[instance], self.folder / instance, is_released=False)
        return self.forwarders[instance]

    def send_tables(self):
        """Until no confirmation leads to another table."""
        answers = [None]
        while answers:
            answers = []
            for instance, forwarder in self.forwarders.items():
                forwarder.wait_for("started")
                self.operator.update_for(instance, forwarder.version, FORMAT)  # which confirms the last one
            for instance, forwarder in self.forwarders.items():
                version, update = self.operator.update_for(instance, forwarder.version, FORMAT)
                if version != forwarder.version:
                    forwarder.version = version
                    answers.append(forwarder.begin("program", json.loads(encoding.encoded(update))))
            assert not any(answer()[0] for answer in answers)

    def until_up(self, paths):
        """Wait until the entry would use each of these paths, and every pod knows its neighbours' replicas."""
        wanted = {str(path): "UP" for path in paths}

        def is_up():
            found = {name: forwarder.order("health") for name, forwarder in self.forwarders.items()}
            monitors = (own for health in found.values() for own in health.values() if len(own) > 1 and "." in min(own))
            entry = found["a"]["default/c"]
            is_chosen = len(entry) == 1 or wanted.items() <= entry.items()
            return is_chosen and all(set(own.values()) == {"UP"} for own in monitors)

        eventually(is_up, "probes to return", state=lambda: str(self.forwarders["a"].order("health")))

    def faults(self, gateway="a"):
        return Faults.read(self.forwarders[gateway].order("faults"))

    def cut(self, some, others):
        """Drop all packets between the pods on these nodes or sites, and those on the others."""
        sides = (
            [self.pods[i].address for i, node in self.nodes.items() if node.startswith(side)] for side in (some, others)
        )
        pairs = ", ".join(f"{one} . {other}, {other} . {one}" for one, other in product(*sides) if one != other)
        self.underlay.node.nft(f"add element ip lab cuts {{ {pairs} }}")

    def kill_node(self, node):
        self.cut(node, "")

    def heal(self):
        self.underlay.node.nft("flush set ip lab cuts")

    def call(self, function, **arguments):
        return self.client.call(function, source=self.source, server=self.server, **arguments)

    def gets_through(self):
        return self.call("ask", text="ping", protocol="udp", port=53, timeout=0.3) == "ping"

    def passed(self, instance):
        """The packets that a meter has seen, by source."""
        return counted(self.pods[instance].run, "meter")

    @contextmanager
    def streaming(self, function="echoes"):
        """Yields a dict, which has the figures of that function of peer.py afterwards."""
        process, figures = self.client.begin(function, source=self.source, server=self.server).wait_for("flowing"), {}
        yield figures
        eventually(self.gets_through, "packets to get through")
        figures |= process.result()
