"""Network namespaces that stand for pods and hosts, joined by one that routes between them and has no way out."""

import json
import subprocess
import sys
import threading
from itertools import count
from pathlib import Path

from tests.support.clusters import run

PEER = Path(__file__).with_name("peer.py")
_NODE = "10.244.0.1"
_HOLD = ("sh", "-c", "echo ready; exec cat")


class Process:
    """A program in the background, whose lines of output can be waited for. It ends with its standard input."""

    def __init__(self, *command):
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1)
        self.pid, self.lines = self._process.pid, []
        self._changed, self._has_ended = threading.Condition(), False
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        with self._process.stdout as output:
            for line in output:
                with self._changed:
                    self.lines.append(line.rstrip("\n"))
                    self._changed.notify_all()
        with self._changed:
            self._has_ended = True
            self._changed.notify_all()

    def send(self, line):
        print(line, file=self._process.stdin)

    def wait_for(self, text):
        with self._changed:
            self._changed.wait_for(lambda: self._has_ended or self.has(text), timeout=30)
        assert self.has(text), f"it has not printed {text!r}, but only {self.lines}"
        return self

    def has(self, text):
        return any(text in line for line in self.lines)

    def stop(self):
        self._process.stdin.close()
        self._process.wait(timeout=30)


class Namespace:
    """A network namespace. It lasts as long as the process that holds it."""

    def __init__(self, holder, address):
        self.pid, self.address, self._processes = holder.wait_for("ready").pid, address, [holder]
        self.enter = ("nsenter", f"--target={self.pid}", "--net")

    def run(self, *command, stdin=""):
        return run(*self.enter, *command, stdin=stdin)

    def ip(self, *commands):
        self.run("ip", "-batch", "-", stdin="".join(f"{command}\n" for command in commands))

    def nft(self, commands):
        return self.run("nft", "-f", "-", stdin=commands)

    def start(self, *command):
        self._processes.append(Process(*self.enter, *command))
        return self._processes[-1]

    def call(self, function, **arguments):
        """Run a function of peer.py, and return its result."""
        return json.loads(self.run(sys.executable, "-S", PEER, function, json.dumps(arguments)))

    def spawn(self, function, **arguments):
        """Run a function of peer.py in the background, and wait until it listens."""
        command = sys.executable, "-S", PEER, function, json.dumps(arguments | {"attended": True})
        return self.start(*command).wait_for("listening")

    def stop(self):
        for process in reversed(self._processes):
            process.stop()


class Underlay:
    """Plays the pod network as the `ptp` plugin builds it, with strict reverse-path filtering everywhere."""

    def __init__(self):
        self.node = Namespace(Process("unshare", "--net", *_HOLD), _NODE)
        self._members, self._numbers = [self.node], count(2)
        self._configure(self.node, ip_forward=1)

    def add(self):
        number = next(self._numbers)
        pod = Namespace(Process("unshare", "--net", *_HOLD), f"10.244.0.{number}")
        self._members.append(pod)
        self._configure(pod, ip_forward=0)
        veth = f"veth{number}"
        self.node.ip(
            f"link add {veth} up type veth peer name eth0 netns {pod.pid}",
            f"address add {_NODE}/32 dev {veth}",
            f"route add {pod.address} dev {veth}",
        )
        pod.ip(
            "link set lo up",
            "link set eth0 up",
            f"address add {pod.address}/32 dev eth0",
            f"route add {_NODE} dev eth0",
            f"route add default via {_NODE}",
        )
        return pod

    def _configure(self, namespace, ip_forward):
        """A new namespace inherits these from the machine."""
        settings = f"cd /proc/sys/net/ipv4; echo {ip_forward} >ip_forward; echo 1 >conf/all/rp_filter"
        namespace.run("sh", "-ec", settings)

    def stop(self):
        for namespace in reversed(self._members):
            namespace.stop()
