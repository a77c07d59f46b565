"""examples/traffic/ in network namespaces: the real planner, tables, forwarders and functions, and no cluster."""

import json
import re
import sys
from collections import defaultdict
from dataclasses import asdict
from itertools import count
from pathlib import Path

from edgechain_operator.cache.transforms import ForwarderPod
from edgechain_operator.traffic.service_path import service_path_of
from edgechain_operator.traffic.tables import ResolvedPath, chain_entries, table
from edgechain_operator.traffic.vnis import Vnis
from tests.support.builders import node
from tests.support.planning import Planned
from tests.support.testbed import SOURCE, TRAFFIC, counted, example, example_chain, example_network

TUNNEL_PORT = 14789
TRANSLATED = "10.1.255.1"
"""The address of the example's NAT."""
_FORWARDER = ("unshare", "--pid", "--fork", sys.executable, Path(__file__).with_name("forwarder_process.py"))
"""As process 1, a sidecar takes the table's word that its function runs."""


class PacketLab:
    """`client` is the router of the site `branch`, and `client-2` of `branch-2`. Both have the address SOURCE."""

    def __init__(self, underlay, folder):
        self.underlay, self._folder = underlay, folder
        self.hosts = {name: underlay.add() for name in ("client", "client-2", "server")}
        self.server = self.hosts["server"].address
        self.echo = self.hosts["server"].spawn("serve")
        self.functions = example("functions.yaml")
        self.pods, self.tables, self.forwarders = {}, {}, {}
        """Each by station."""
        self._vnis, self._versions, self._recorded, self._tunnels = Vnis(), count(), {}, set()

    def network(self, **traffic):
        return example_network(self.hosts["client"].address, self.hosts["client-2"].address, **traffic)

    def apply(self, *chains, network=None, down=()):
        """Plan these chains, and program every pod. The functions named in `down` count as not ready."""
        chains, network = chains or [example_chain()], network or self.network()
        functions = [
            function | {"metadata": {"name": name, "namespace": namespace}}
            for namespace in {chain["metadata"].get("namespace", "default") for chain in chains}
            for name, function in self.functions.items()
        ]
        nodes = [node(f"{site}-1", site) for site in ("edge-a", "edge-b", "cloud")]
        stored = [chain | self._recorded.get(chain["metadata"]["name"], {}) for chain in chains]
        self.planned = planned = Planned(network, *nodes, *functions, *stored)
        self._recorded = {chain["metadata"]["name"]: {"status": chain["status"]} for chain in planned.recorded(chains)}
        planner = planned.plan.planner
        traffic = planner.networks["steered"].spec.traffic
        gateways = {gateway.site: ("system", gateway.site) for gateway in planner.gateways}

        parts = defaultdict(list)
        for key, decision in planner.decisions.items():
            assert decision.placement, decision.refusal
            metadata = planner.sources[key].metadata.model_copy(update={"uid": "/".join(key)})
            service_path = service_path_of(metadata, decision.placement, traffic, gateways)
            runs = {(key[0], function.instance): function.function for function in decision.placement.functions}
            pods = {}
            for forwarder_id in service_path.forwarder_ids:
                address = self._pod(forwarder_id, runs.get(forwarder_id)).address
                pods[forwarder_id] = ForwarderPod(
                    address, 0, address, () if runs.get(forwarder_id) in down else ("container",)
                )
            for forwarder_id, part in chain_entries(
                metadata, [ResolvedPath(service_path, pods)], self._vnis.assign(key, service_path.hops)
            ).items():
                parts[forwarder_id].append(part)
        version = next(self._versions)
        for forwarder_id, forwarder in self.forwarders.items():
            self.tables[forwarder_id] = table(
                traffic, parts[forwarder_id], None if forwarder_id[0] == "system" else ("container",)
            )
            forwarder.send(json.dumps([version, asdict(self.tables[forwarder_id])]))
        for forwarder in self.forwarders.values():
            forwarder.wait_for(f"programmed {version}.")
        for client, vni in (("client", 100), ("client-2", 200)):
            self.connect(client, "edge-a", vni, self.server, SOURCE)

    def _pod(self, forwarder_id, function):
        if forwarder_id not in self.pods:
            pod = self.pods[forwarder_id] = self.underlay.add()
            state = self._folder / "-".join(forwarder_id)
            state.mkdir()
            self.forwarders[forwarder_id] = pod.start(*_FORWARDER, state)
            if function:
                script = self.functions[function]["spec"]["cpu"]["template"]["spec"]["containers"][0]["command"][-1]
                pod.nft(re.search(r"<<EOF\n(.*)EOF", script, re.DOTALL)[1])
        return self.pods[forwarder_id]

    def connect(self, host, site, vni, destination, own_address):
        """Give a host a tunnel to a site's gateway, as the docs tell the owner of a router to."""
        if (host, vni) not in self._tunnels:
            self._tunnels.add((host, vni))
            self.hosts[host].run(
                TRAFFIC / "connect", self.gateway(site).address, str(TUNNEL_PORT), str(vni), destination
            )
            self.hosts[host].ip(f"address add {own_address} dev edgechain{vni}")

    def route(self, *destinations):
        """Let the first client send these addresses into its tunnel too."""
        self.hosts["client"].ip(*(f"route add {d} via 169.254.236.1 dev edgechain100 onlink" for d in destinations))

    def gateway(self, site):
        return self.pods["system", site]

    def forwarder_id(self, function, chain="browsing"):
        instance = next(f.instance for f in self.planned[chain].placement.functions if f.name == function)
        return chain.rpartition("/")[0] or "default", instance

    def function(self, name, chain="browsing"):
        return self.pods[self.forwarder_id(name, chain)]

    def port(self, forwarder_id, side, chain="browsing"):
        """A station's `upstream` or `downstream` port for a chain."""
        found = self.tables[forwarder_id]
        pipe = next(pipe for pipe in found.pipes if pipe.chain in (chain, f"default/{chain}"))
        return next(port for port in found.ports if port.name == getattr(pipe, side))

    def forge(self, function, side, packet, chain="browsing"):
        """Send any IP packet out of one side of a function, as whoever controls its pod can."""
        forwarder_id = self.forwarder_id(function, chain)
        port = self.port(forwarder_id, side, chain)
        for peer in port.send:
            self.pods[forwarder_id].call(
                "inject", address=peer.address, vni=peer.vni, mac=port.peer_mac, packet=packet.hex()
            )

    def call(self, function, on="client", **arguments):
        return self.hosts[on].call(function, **{"source": SOURCE, "server": self.server} | arguments)

    def ask(self, text, protocol="udp", port=53, **arguments):
        return self.call("ask", text=text, protocol=protocol, port=port, **arguments)

    def is_dropped(self, *arguments, **keywords):
        """Whether a question gets no answer. Here an answer takes well under a millisecond."""
        return self.ask(*arguments, timeout=0.3, **keywords) == "TimeoutError"

    def counted(self, function, chain="browsing"):
        return counted(self.function(function, chain).run, function)
