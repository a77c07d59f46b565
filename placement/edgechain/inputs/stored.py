"""What an API server holds, read as the operator reads it, and what applying files to that would leave."""

from dataclasses import dataclass, field, replace
from typing import TypeVar

from edgechain.api.chain import ServiceChain, ServiceChainStatus
from edgechain.api.fields import Key
from edgechain.api.function import NetworkFunction
from edgechain.api.network import EdgeNetwork
from edgechain.inputs import environment
from edgechain.inputs.errors import InputError
from edgechain.inputs.manifests import Input
from edgechain.inputs.objects import may_preempt, read_node, read_pod, read_priority, read_stored
from edgechain.model.cluster.nodes import Node
from edgechain.model.cluster.pods import Manifest
from edgechain.model.cluster.snapshot import Invalid, Snapshot

_R = TypeVar("_R", EdgeNetwork, ServiceChain)


@dataclass
class Stored:
    """The objects that an API server holds.

    Nothing in it can be handed back to its author, so no object is an error.
    """

    snapshot: Snapshot = field(default_factory=Snapshot)
    chains: dict[Key, Manifest] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def add(self, manifest: Manifest) -> None:
        kind, metadata = manifest["kind"], manifest["metadata"]
        try:
            self._add(kind, metadata["name"], manifest)
        except InputError as error:
            name = "/".join(filter(None, (metadata.get("namespace"), metadata["name"])))
            self.warnings.append(f"the cluster's {kind} {name} is left out: {error.problems[0]}")

    def _add(self, kind: str, name: str, manifest: Manifest) -> None:
        snapshot = self.snapshot
        match kind:
            case "Node":
                snapshot.nodes[name] = read_node(manifest)
            case "Pod":
                if pod := read_pod(manifest):
                    snapshot.pods[pod.namespace, pod.name] = pod
            case "PriorityClass":
                snapshot.priorities[name] = read_priority(manifest)
                if not may_preempt(manifest):
                    snapshot.non_preempting.add(name)
            case _ if kind in environment.KINDS:
                environment.add_object(snapshot.objects, kind, manifest)
            case _ if "deletionTimestamp" in manifest["metadata"]:
                pass  # it only waits for someone's finalizer
            case "EdgeNetwork":
                snapshot.networks[name] = read_stored(EdgeNetwork, manifest)
            case "NetworkFunction":
                function = read_stored(NetworkFunction, manifest)
                snapshot.functions[function.metadata.key] = function
            case "ServiceChain":
                chain = read_stored(ServiceChain, manifest)
                metadata = {key: value for key, value in manifest["metadata"].items() if key != "managedFields"}
                snapshot.chains[chain.metadata.key] = chain
                self.chains[chain.metadata.key] = {**manifest, "metadata": metadata}

    def applied(self, files: Input) -> Input:
        """Each of the files' objects replaces the one of its name, and takes over its identity and its status.

        Only the files' objects have origins. The cluster's chains come first, by age, as the operator takes them.
        """
        old, new = self.snapshot, files.snapshot
        by_age = dict(sorted(old.chains.items(), key=lambda item: item[1].metadata.creation_timestamp))
        declared = {name for kind, name in files.origins if kind == "PriorityClass"}
        snapshot = replace(
            new,
            networks=old.networks | {name: _edit(old.networks.get(name), n) for name, n in new.networks.items()},
            functions=old.functions | new.functions,
            chains=by_age | {key: _edit(old.chains.get(key), chain) for key, chain in new.chains.items()},
            nodes=old.nodes | {name: _edit_node(old.nodes.get(name), node) for name, node in new.nodes.items()},
            pods=old.pods | new.pods,
            objects=old.objects | new.objects,
            priorities=old.priorities | new.priorities,
            non_preempting=old.non_preempting - declared | new.non_preempting,
        )
        return replace(files, snapshot=snapshot, chains=self.chains | files.chains)


def _edit(old: _R | Invalid | None, new: _R | Invalid) -> _R | Invalid:
    """The API server ignores the status of what is applied, and counts each change of the spec."""
    if isinstance(new, Invalid):
        return new
    status = type(new.status)()
    if old is None:
        return new.model_copy(update={"status": status})
    if not isinstance(old, Invalid) or isinstance(status, ServiceChainStatus):
        status = old.status
    generation = old.metadata.generation + (isinstance(old, Invalid) or old.spec != new.spec)
    given = {field: getattr(new.metadata, field) for field in new.metadata.model_fields_set}
    identity = {"uid": old.metadata.uid, "creation_timestamp": old.metadata.creation_timestamp}
    metadata = new.metadata.model_copy(update=dict(old.metadata) | given | identity | {"generation": generation})
    return new.model_copy(update={"metadata": metadata, "status": status})


def _edit_node(old: Node | None, new: Node) -> Node:
    """Most of a Node is written by its kubelet, so a file adds to it."""
    if old is None:
        return new
    return replace(
        old,
        labels={**old.labels, **new.labels},
        allocatable={**old.allocatable, **new.allocatable},
        taints=new.taints or old.taints,
        cordoned=old.cordoned or new.cordoned,
    )
