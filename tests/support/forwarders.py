"""Plays the forwarders of simulated pods, in which no container runs. They use the real client, and program nothing."""

import threading

from edgechain.model.traffic.pod_templates import AUDIENCE
from edgechain_forwarder.feed import Feed, FeedError
from tests.support.clusters import condition
from tests.support.moves import INSTANCE


def token(cluster, pod, audience=AUDIENCE):
    """As the kubelet would make it."""
    metadata = pod["metadata"]
    bound = ("--bound-object-kind=Pod", f"--bound-object-name={metadata['name']}", f"--audience={audience}")
    return cluster.kubectl("create", "token", "default", f"--namespace={metadata['namespace']}", *bound).strip()


class Forwarder:
    def __init__(self, operator, token_file, *, confirms):
        self.table, self.received, self.problem = None, 0, ""
        self.confirms, self.stopped = threading.Event(), threading.Event()
        if confirms:
            self.confirms.set()
        threading.Thread(target=self._follow, args=(operator, token_file), daemon=True).start()

    def _follow(self, operator, token_file):
        version = ""
        while not self.stopped.is_set():
            try:
                news = Feed(f"127.0.0.1:{operator.health_port}", token_file).next(version, self.problem)
            except FeedError:
                self.stopped.wait(0.1)
                continue
            if news:
                version, self.table = news
                self.received += 1
                self.confirms.wait()

    def sends_to(self):
        """The addresses that get the packets of its first pipe."""
        downstream = self.table and self.table.pipes and self.table.pipes[0].downstream
        return (
            [peer.address for port in self.table.ports if port.name == downstream for peer in port.send]
            if downstream
            else []
        )


class Forwarders:
    def __init__(self, cluster, operator, folder):
        self._cluster, self._operator, self._folder = cluster, operator, folder
        self._running = {}

    def start(self, name, *, confirms=True):
        """That of the one pod whose instance's name starts so. It also has the pod's `address`."""

        def ready():
            pods = self._cluster.items("pods", namespace=None, selector=INSTANCE)
            new = (pod for pod in pods if pod["metadata"]["uid"] not in self._running and condition(pod, "Ready"))
            return [pod for pod in new if pod["metadata"]["labels"][INSTANCE].startswith(name)]

        (pod,) = self._cluster.until(ready, f"a new pod of {name}")
        token_file = self._folder / pod["metadata"]["uid"]
        token_file.write_text(token(self._cluster, pod))
        forwarder = self._running[pod["metadata"]["uid"]] = Forwarder(self._operator, token_file, confirms=confirms)
        forwarder.address, forwarder.pod = pod["status"]["podIP"], pod
        return forwarder

    def stop(self):
        for forwarder in self._running.values():
            forwarder.stopped.set()
            forwarder.confirms.set()
