"""examples/traffic/ on kind, with clients and a server of our own. Every packet stays between the cluster's pods."""

import copy
import json
import subprocess
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import yaml

from tests.support.clusters import EXAMPLES, KIND, OPERATOR_NAMESPACE, ROOT, condition
from tests.support.moves import INSTANCE, chain_where, functions, pods

TRAFFIC = EXAMPLES / "traffic"
RELEASED_FORWARDER = ROOT / "tests" / "released" / "forwarder-0.1.tar.gz"
SOURCE = "10.1.1.2"
"""Of every client, so that their packets differ only in where they enter."""
PEER = ("python3", "-c", Path(__file__).with_name("peer.py").read_text())


def example(file):
    return {manifest["metadata"]["name"]: manifest for manifest in yaml.safe_load_all((TRAFFIC / file).read_text())}


def renamed(manifest, name, **spec):
    return copy.deepcopy(manifest) | {"metadata": {"name": name}, "spec": copy.deepcopy(manifest["spec"]) | spec}


def example_network(router, second_router, **traffic):
    """The example's network, with a second branch beside the first."""
    network = example("network.yaml")["steered"]
    spec = network["spec"]
    spec["sites"].append({"name": "branch-2"})
    spec["links"].append({"from": "branch-2", "to": "edge-a", "latency": "1ms"})
    spec["traffic"]["entries"] = [
        {"site": "branch", "router": router, "vni": 100},
        {"site": "branch-2", "router": second_router, "vni": 200},
    ]
    spec["traffic"] |= traffic
    return network


def example_chain(name="browsing", **spec):
    return renamed(example("chain.yaml")["browsing"], name, **spec)


def counted(run, function):
    """The packets that a function's own rules have counted, by rule or by source. `run` runs a command in its pod."""
    counts, table = {}, {"filter": "inet filter", "nat": "ip nat", "meter": "ip usage"}[function]
    for item in json.loads(run("nft", "--json", f"list table {table}"))["nftables"]:
        for part in item.get("rule", {}).get("expr", ()):
            counts |= {item["rule"]["handle"]: part["counter"]["packets"]} if "counter" in part else {}
        for element in item.get("set", {}).get("elem", ()):
            counts[element["elem"]["val"]] = element["elem"]["counter"]["packets"]
    return counts


def host(name, like, command):
    pod = renamed(example("hosts.yaml")[like], name)
    pod["spec"]["containers"][0] |= {"command": command, "securityContext": {"capabilities": {"add": ["NET_ADMIN"]}}}
    return pod


class Testbed:
    """`client` is the router of the site `branch`, and `client-2` of `branch-2`. Both lead to edge-a."""

    __test__ = False

    def __init__(self, cluster):
        self.cluster = cluster
        self.addresses = {}

    def start_hosts(self, *pods):
        self.cluster.apply(*pods)
        for name in (pod["metadata"]["name"] for pod in pods):
            self.addresses[name] = self.cluster.wait(f"pod/{name}", "Ready", timeout=120)["status"]["podIP"]

    def start(self):
        hosts = [host(name, "client", ["sleep", "inf"]) for name in ("client", "client-2")]
        self.start_hosts(*hosts, host("server", "server", [*PEER, "serve", "{}"]))
        self.cluster.apply(self.network(), *example("functions.yaml").values(), example_chain())
        entry = self.settled("browsing")["status"]["entry"]
        for client, vni in (("client", entry["vni"]), ("client-2", 200)):
            self.connect_router(client, entry | {"vni": vni})
        self.cluster.until(self.gets_through, "kube-proxy to know the entry's Service")

    @contextmanager
    def dead(self, node):
        """A paused node's kernel would go on forwarding, so its packets are dropped too."""
        container = self.cluster.get(f"node/{node}")["spec"]["providerID"].rpartition("/")[2]
        rule = ("docker", "exec", container, "iptables", "--wait", "--table=raw")
        self.cluster.exec(*rule, "--insert", "PREROUTING", "-j", "DROP")
        self.cluster.exec("docker", "pause", container)
        try:
            yield
        finally:
            self.cluster.exec("docker", "unpause", container)
            self.cluster.exec(*rule, "--delete", "PREROUTING", "-j", "DROP")

    def stop(self):
        self.cluster.kubectl("delete", "sfc,nfn,enet,pods", "--all")
        self.cluster.until(lambda: not self.cluster.items("pods", namespace=None, selector=INSTANCE), "all pods to go")

    def network(self, **traffic):
        return example_network(self.addresses["client"], self.addresses["client-2"], **traffic)

    def settled(self, name, holds=lambda _: True):
        """Wait until a chain is Ready, has an entry and is not moving."""

        def is_settled(found):
            status = found["status"]
            is_ready = condition(found, "Ready")["status"] == "True"
            return is_ready and "entry" in status and "previousPlacement" not in status and holds(found)

        return chain_where(self.cluster, name, is_settled, "to settle", timeout=180)

    def connect(self, pod, end, destination):
        arguments = (end["address"], str(end["port"]), str(end["vni"]), destination)
        self.cluster.kubectl("exec", "-i", pod, "--", "sh", "-s", *arguments, stdin=(TRAFFIC / "connect").read_text())

    def connect_router(self, client, entry):
        self.connect(client, entry, self.addresses["server"])
        self.run(client, "ip", "address", "add", SOURCE, "dev", f"edgechain{entry['vni']}")

    @contextmanager
    def delaying(self, pod, seconds):
        """Make the tunnels to a pod slow, by a process in its node's network."""
        arguments = json.dumps({"address": pod["status"]["podIP"], "seconds": seconds})
        slow = host("slow", "client", [*PEER, "delay", arguments])
        slow["spec"] |= {"nodeName": pod["spec"]["nodeName"], "nodeSelector": {}, "hostNetwork": True}
        slow["spec"]["containers"][0]["securityContext"] = {"privileged": True}
        self.cluster.apply(slow)
        try:
            yield
        finally:
            self.cluster.delete("pod/slow")

    def released_image(self):
        """Today's image with the first release's forwarder in it, on every node."""
        image, files = "edgechain-forwarder:released", f"FROM {example_network('', '')['spec']['traffic']['image']}\n"
        files += f'RUN ["rm", "-r", "/opt/edgechain_forwarder"]\nADD {RELEASED_FORWARDER.name} /opt/\n'
        build = ("docker", "build", "--network=none", "--tag", image, "--file=-", RELEASED_FORWARDER.parent)
        self.cluster.exec(*build, stdin=files)
        self.cluster.exec("kind", "load", "docker-image", image)
        return image

    def run(self, pod, *command, container=None, namespace="default"):
        where = ("--container", container) if container else ()
        return self.cluster.kubectl("exec", "--namespace", namespace, pod, *where, "--", *command)

    def kill(self, pod, name, from_container):
        """Every process whose name starts so. Process 1 is the pod's own."""
        ids = f"grep -l ^{name} /proc/[0-9]*/comm | cut -d/ -f3 | grep -vx 1"
        self.run(pod, "sh", "-c", f"kill -KILL $({ids})", container=from_container)

    def _call(self, function, arguments):
        return (*PEER, function, json.dumps({"source": SOURCE, "server": self.addresses["server"]} | arguments))

    def call(self, function, on="client", namespace="default", **arguments):
        """A function of peer.py."""
        return json.loads(self.run(on, *self._call(function, arguments), namespace=namespace))

    def ask(self, text, protocol="udp", port=53, **arguments):
        return self.call("ask", text=text, protocol=protocol, port=port, **arguments)

    def gets_through(self, on="client"):
        return self.ask("ping", on=on, timeout=0.5) == "ping"

    def heard(self):
        """The messages starting with `who` that the server has had."""
        return self.cluster.kubectl("logs", "server").splitlines()

    @contextmanager
    def streaming(self, function="stream"):
        """Yields a dict, which has the figures of that function of peer.py afterwards. Fails if that does."""
        command = (KIND / "cluster", "exec", self.cluster.home, "kubectl", "exec", "-i", "client", "--")
        figures, pipe = {}, subprocess.PIPE
        with subprocess.Popen((*command, *self._call(function, {})), stdin=pipe, stdout=pipe, text=True) as process:
            assert process.stdout.readline() == "flowing\n"
            yield figures
            output, _ = process.communicate(timeout=60)
            assert process.returncode == 0
        figures |= json.loads(output)

    def pod_of(self, chain, function):
        found = self.cluster.get(f"sfc/{chain}")
        instance = dict(zip(functions(found, "name"), functions(found, "instance"), strict=True))[function]
        (pod,) = (pod for pod in pods(self.cluster, instance) if "deletionTimestamp" not in pod["metadata"])
        return pod

    def in_function(self, chain, function, *command):
        pod = self.pod_of(chain, function)
        return self.run(pod["metadata"]["name"], *command, container=pod["spec"]["containers"][0]["name"])

    def counted(self, chain, function):
        return counted(partial(self.in_function, chain, function), function)

    def gateways(self):
        """Their pods' names, by site."""
        found = self.cluster.items("pods", namespace=OPERATOR_NAMESPACE, selector="edgechain.dev/gateway")
        staying = (pod["metadata"] for pod in found if "deletionTimestamp" not in pod["metadata"])
        return {pod["labels"]["edgechain.dev/gateway"]: pod["name"] for pod in staying}

    def crossed(self, size=2_000_000):
        """The sites whose gateway a transfer goes through, by the kernel's count for the pod's own interface."""

        def received():
            counter = ("cat", "/sys/class/net/eth0/statistics/rx_bytes")
            return {s: int(self.run(pod, *counter, namespace=OPERATOR_NAMESPACE)) for s, pod in self.gateways().items()}

        before = received()
        assert self.call("transfer", size=size, port=8080)[0]
        growth = {site: count - before[site] for site, count in received().items()}
        assert all(count >= 2 * size or count < size / 100 for count in growth.values()), growth
        return {site for site, count in growth.items() if count >= 2 * size}
