"""Reads the objects, besides Nodes and Pods, that decide whether and where a pod can start."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from edgechain.api import labels, template
from edgechain.api.units import parse_amount
from edgechain.inputs.objects import read_labels, reading
from edgechain.model.cluster.admission import Limit, LimitRange, ResourceQuota, RuntimeClass
from edgechain.model.cluster.devices import Device, DeviceClass, ResourceClaim, ResourceSlice
from edgechain.model.cluster.environment import ClusterObject, Namespace, ObjectKey, Volume, VolumeClaim
from edgechain.model.cluster.pods import Manifest, amounts

_FOR_EXTENDED_RESOURCES = "resource.kubernetes.io/extended-resource-claim"


def _spec(manifest: Manifest) -> Any:
    return manifest.get("spec") or {}


def _runtime_class(manifest: Manifest) -> RuntimeClass:
    scheduling = manifest.get("scheduling") or {}
    with reading("overhead.podFixed"):
        amounts(overhead := (manifest.get("overhead") or {}).get("podFixed") or {})
    with reading("scheduling"):
        tolerations = (template.Toleration.model_validate(one) for one in scheduling.get("tolerations") or ())
        written = tuple(one.model_dump(by_alias=True, exclude_unset=True) for one in tolerations)
        return RuntimeClass(dict(scheduling.get("nodeSelector") or {}), written, overhead)


def _limit_range(manifest: Manifest) -> LimitRange:
    limits = []
    with reading("spec.limits"):
        for entry in _spec(manifest).get("limits") or ():
            least, most = dict(amounts(entry.get("min"))), dict(amounts(entry.get("max")))
            default = {**most, **amounts(entry.get("default"))}  # the API server fills these two in likewise
            request = {**least, **default, **amounts(entry.get("defaultRequest"))}
            ratios = {r: parse_amount("cpu", v) / 1000 for r, v in (entry.get("maxLimitRequestRatio") or {}).items()}
            limits.append(Limit(entry["type"], default, request, least, most, ratios))
    return LimitRange(manifest["metadata"]["name"], tuple(limits))


def _counted(quantities: Manifest | None) -> dict[str, int]:
    """The figures of a quota that pods count toward, each under one name."""
    found: dict[str, int] = {}
    for written, value in (quantities or {}).items():
        is_bare = written in ("cpu", "memory", "ephemeral-storage") or written.startswith("hugepages-")
        name = f"requests.{written}" if is_bare else "pods" if written == "count/pods" else written
        if name == "pods" or (name.startswith(("requests.", "limits.")) and name != "requests.storage"):
            amount = parse_amount(name.partition(".")[2], value)
            found[name] = min(amount, found.get(name, amount))
    return found


def _quota(manifest: Manifest) -> ResourceQuota:
    with reading("spec"):
        spec = _spec(manifest)
        scopes = [{"scopeName": scope, "operator": "Exists"} for scope in spec.get("scopes") or ()]
        for rule in (spec.get("scopeSelector") or {}).get("matchExpressions") or ():
            operator, values = rule["operator"], tuple(rule.get("values") or ())
            template.LabelRequirement.model_validate({"key": rule["scopeName"], "operator": operator, "values": values})
            scopes.append({"scopeName": rule["scopeName"], "operator": operator, "values": values})
        hard = _counted(spec.get("hard"))
    with reading("status.used"):
        used = _counted((manifest.get("status") or {}).get("used"))
    return ResourceQuota(manifest["metadata"]["name"], hard, tuple(scopes), used)


def _volume_claim(manifest: Manifest) -> VolumeClaim:
    with reading("spec"):
        spec = _spec(manifest)
        return VolumeClaim(str(spec.get("volumeName") or ""), frozenset(spec.get("accessModes") or ()))


def _volume(manifest: Manifest) -> Volume | None:
    with reading("spec.nodeAffinity"):
        if required := (_spec(manifest).get("nodeAffinity") or {}).get("required"):
            template.NodeSelector.model_validate(required)
            return Volume(tuple(required["nodeSelectorTerms"]))
    if zones := read_labels(manifest).get(labels.ZONE):  # as volumes said it before they had an affinity
        return Volume(({"matchExpressions": [{"key": labels.ZONE, "operator": "In", "values": zones.split("__")}]},))
    return None


def _device_class(manifest: Manifest) -> DeviceClass:
    metadata = manifest["metadata"]
    with reading("spec"):
        spec = _spec(manifest)
        selectors = tuple(str(selector["cel"]["expression"]) for selector in spec.get("selectors") or ())
        resource = str(spec.get("extendedResourceName") or "") or None
    return DeviceClass(metadata["name"], str(metadata.get("creationTimestamp") or ""), resource, selectors)


def _by_domain(driver: str, entries: Manifest | None, value_of: Callable[[Manifest], Any]) -> dict[str, Any]:
    domains: dict[str, dict[str, Any]] = defaultdict(dict, {driver: {}})
    for qualified, entry in (entries or {}).items():
        domain, _, name = qualified.rpartition("/")
        domains[domain or driver][name] = value_of(entry)
    return dict(domains)


def _is_whole(device: Manifest) -> bool:
    """Whether any pod can have a device, and has it to itself."""
    is_tainted = any(taint["effect"] in ("NoSchedule", "NoExecute") for taint in device.get("taints") or ())
    return not (is_tainted or device.get("consumesCounters") or device.get("allowMultipleAllocations"))


def _resource_slice(manifest: Manifest) -> ResourceSlice | None:
    with reading("spec"):
        spec = _spec(manifest)
        if not spec.get("nodeName"):
            return None
        driver, pool = str(spec["driver"]), spec["pool"]
        devices = tuple(
            Device(
                str(device["name"]),
                _by_domain(driver, device.get("attributes"), lambda entry: next(iter(entry.values()), "")),
                _by_domain(driver, device.get("capacity"), lambda entry: parse_amount("memory", entry["value"])),
            )
            for device in spec.get("devices") or ()
            if _is_whole(device)
        )
        generation, count = int(pool.get("generation") or 0), int(pool.get("resourceSliceCount") or 1)
        return ResourceSlice(str(spec["nodeName"]), (driver, str(pool["name"])), generation, count, devices)


def _resource_claim(manifest: Manifest) -> ResourceClaim | None:
    with reading("status.allocation"):
        if _FOR_EXTENDED_RESOURCES in (manifest["metadata"].get("annotations") or {}):
            return None  # its pod's requests count it already
        results = (((manifest.get("status") or {}).get("allocation") or {}).get("devices") or {}).get("results") or ()
        held = tuple(
            ((str(r["driver"]), str(r["pool"])), str(r["device"])) for r in results if not r.get("adminAccess")
        )
    return ResourceClaim(held) if held else None


class EnvironmentKind(NamedTuple):
    """Where a kind is served, and how it is read. `read` returns None for an object that bears on no placement."""

    api_version: str
    plural: str
    is_namespaced: bool
    read: Callable[[Manifest], ClusterObject | None]


_DRA = "resource.k8s.io/v1"
KINDS = {
    "Namespace": EnvironmentKind("v1", "namespaces", False, lambda manifest: Namespace(read_labels(manifest))),
    "RuntimeClass": EnvironmentKind("node.k8s.io/v1", "runtimeclasses", False, _runtime_class),
    "LimitRange": EnvironmentKind("v1", "limitranges", True, _limit_range),
    "ResourceQuota": EnvironmentKind("v1", "resourcequotas", True, _quota),
    "PersistentVolumeClaim": EnvironmentKind("v1", "persistentvolumeclaims", True, _volume_claim),
    "PersistentVolume": EnvironmentKind("v1", "persistentvolumes", False, _volume),
    "DeviceClass": EnvironmentKind(_DRA, "deviceclasses", False, _device_class),
    "ResourceSlice": EnvironmentKind(_DRA, "resourceslices", False, _resource_slice),
    "ResourceClaim": EnvironmentKind(_DRA, "resourceclaims", True, _resource_claim),
}


def add_object(objects: dict[ObjectKey, ClusterObject], kind: str, manifest: Manifest) -> None:
    """Raises InputError."""
    metadata = manifest["metadata"]
    if (record := KINDS[kind].read(manifest)) is not None:
        objects[kind, metadata["namespace"] if KINDS[kind].is_namespaced else "", metadata["name"]] = record
