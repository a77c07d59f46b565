"""Plays the forwarders of simulated pods, in which no container runs. They use the real client, and program nothing."""

import threading
from contextlib import suppress
from dataclasses import replace
from http import HTTPStatus
from itertools import count

from edgechain.model.traffic.pod_templates import AUDIENCE
from edgechain_forwarder.feed import Feed, FeedError
from edgechain_forwarder.report import Faults, Report
from edgechain_forwarder.table import MONITORS
from edgechain_operator.traffic.encoding import table
from tests.support.clusters import OPERATOR_NAMESPACE, CommandError, condition
from tests.support.moves import INSTANCE


def token(cluster, pod, audience=AUDIENCE):
    """As the kubelet would make it."""
    metadata = pod["metadata"]
    bound = ("--bound-object-kind=Pod", f"--bound-object-name={metadata['name']}", f"--audience={audience}")
    return cluster.kubectl("create", "token", "default", f"--namespace={metadata['namespace']}", *bound).strip()


class _Feed(Feed):
    """It counts the roll calls that its forwarder answers, and falls silent when that stops."""

    def __init__(self, forwarder, *arguments):
        super().__init__(*arguments)
        self._forwarder = forwarder

    def _request(self, *arguments):
        if self._forwarder.stopped.is_set():
            raise FeedError("it has stopped")
        response, body = super()._request(*arguments)
        self._forwarder.calls += arguments[0] == "GET" and response.status == HTTPStatus.NO_CONTENT
        return response, body


class Forwarder:
    def __init__(self, operator, token_file, *, confirms):
        self.table, self.update, self.received, self.problem = None, None, 0, ""
        self.calls = 0
        self.confirms, self.stopped = threading.Event(), threading.Event()
        if confirms:
            self.confirms.set()
        self._operator, self._token_file, self._sections, self._batches = operator, token_file, {}, count()
        threading.Thread(target=self._follow, daemon=True).start()

    def _feed(self):
        return _Feed(self, f"127.0.0.1:{self._operator.health_port}", self._token_file)

    def _follow(self):
        version = ""
        while not self.stopped.is_set():
            try:
                news = self._feed().next(version, self.problem)
            except FeedError:
                self.stopped.wait(0.1)
                continue
            if news:
                version, self.update = news
                self.table = self._whole(self.update)
                self.received += 1
                self.confirms.wait()

    def _whole(self, update):
        kept = self._sections.items() if update.changed is not None else ()
        self._sections = {chain: own for chain, own in kept if chain not in update.changed} | update.sections()
        chains = [own for name, own in self._sections.items() if not name.startswith(MONITORS)]
        return replace(table(update, chains), changed=None)

    def monitored(self):
        """The addresses that it probes."""
        monitors = (
            (own, pipe) for own in list(self._sections.values()) for pipe in own.pipes if pipe.role == "monitor"
        )
        return {peer.address for own, pipe in monitors for peer in own.port(pipe.downstream).send}

    def report_faults(self, **faults):
        self._feed().send(Faults(**faults))

    def report(self, counts=None, probes=None, batch=None):
        self._feed().send(Report(batch or str(next(self._batches)), counts or {}, probes or {}))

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
        self._running, self._dead = {}, set()

    def start(self, name, *, confirms=True):
        """That of the one pod whose instance's name starts so. It also has the pod's `address`."""
        (pod,) = self._cluster.until(lambda: self._new_pods(name), f"a new pod of {name}")
        return self._start(pod, confirms=confirms)

    def start_all(self):
        for pod in self._new_pods(""):
            with suppress(CommandError):  # it has gone meanwhile
                self._start(pod, confirms=True)

    def on(self, node, namespace=OPERATOR_NAMESPACE):
        """The one gateway on a node, or the one sidecar there in a tenant's namespace, once it has a table."""

        def found():
            self.start_all()
            own = (one for one in self._running.values() if one.pod["metadata"]["namespace"] == namespace)
            return [one for one in own if one.pod["spec"]["nodeName"] == node and one.table]

        (forwarder,) = self._cluster.until(found, f"a forwarder on {node}")
        return forwarder

    def kill(self, node):
        """The open requests from there stay open, and no forwarder there ever makes another."""
        self._dead.add(node)
        for forwarder in self._running.values():
            if forwarder.pod["spec"]["nodeName"] == node:
                forwarder.stopped.set()

    def _new_pods(self, name):
        pods = self._cluster.items("pods", namespace=None, selector=INSTANCE)
        new = (pod for pod in pods if pod["metadata"]["uid"] not in self._running and condition(pod, "Ready"))
        new = (pod for pod in new if pod["spec"]["nodeName"] not in self._dead)
        return [pod for pod in new if pod["metadata"]["labels"][INSTANCE].startswith(name)]

    def _start(self, pod, *, confirms):
        token_file = self._folder / pod["metadata"]["uid"]
        token_file.write_text(token(self._cluster, pod))
        forwarder = self._running[pod["metadata"]["uid"]] = Forwarder(self._operator, token_file, confirms=confirms)
        forwarder.address, forwarder.pod = pod["status"]["podIP"], pod
        return forwarder

    def stop(self):
        for forwarder in self._running.values():
            forwarder.stopped.set()
            forwarder.confirms.set()
