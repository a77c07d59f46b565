"""Manifests in a line each. Keyword arguments are spec fields, spelt as in YAML."""

from itertools import pairwise

API_VERSION = "edgechain.dev/v1alpha1"
ZONE = "topology.kubernetes.io/zone"


def _resource(kind, name, spec, namespace=None):
    metadata = {"name": name} | ({"namespace": namespace} if namespace else {})
    return {"apiVersion": API_VERSION, "kind": kind, "metadata": metadata, "spec": spec}


def link(a, b, latency="1ms", **fields):
    return {"from": a, "to": b, "latency": latency, **fields}


def line(*sites, **fields):
    """Links that join sites in a row."""
    return [link(a, b, **fields) for a, b in pairwise(sites)]


def network(links=(), sites=None, name="net", **spec):
    """`sites` maps names to their fields; the ends of the links need not be in it."""
    every = {end: {} for one in links for end in (one["from"], one["to"])} | (sites or {})
    listed = [{"name": site, **fields} for site, fields in every.items()]
    return _resource("EdgeNetwork", name, {"sites": listed, "links": list(links), **spec})


def node(name, site=None, cpu=8, gpus=0, labels=None, resources=None, ready=True, **spec):
    """Its site defaults to its name up to the last dash, so that `a-1` is at `a`."""
    amounts = {"cpu": str(cpu), "memory": "16Gi", "pods": "110"} | ({"nvidia.com/gpu": str(gpus)} if gpus else {})
    amounts |= resources or {}
    return {
        "apiVersion": "v1",
        "kind": "Node",
        "metadata": {"name": name, "labels": {ZONE: site or name.rpartition("-")[0] or name} | (labels or {})},
        "spec": spec,
        "status": {
            "capacity": dict(amounts),
            "allocatable": amounts,
            "conditions": [{"type": "Ready", "status": str(ready)}],
        },
    }


def template(cpu=1, container=None, **pod):
    main = {"name": "main", "image": "registry.example/function:1", "resources": {"requests": {"cpu": str(cpu)}}}
    return {"spec": {"containers": [main | (container or {})], **pod}}


def function(name, cores=1, gpu=None, shared=True, namespace="default", cpu_variant=True, **variant):
    """Further keywords are fields of the cpu variant; `gpu` is the gpu variant."""
    variant = {"template": template(cores)} | variant
    spec = {"shared": shared} | ({"cpu": variant} if cpu_variant else {})
    if gpu is not None:
        spec["gpu"] = gpu if cpu_variant else {"template": variant["template"]} | gpu
    return _resource("NetworkFunction", name, spec, namespace)


def chain(name, functions, ingress="a", rate="100M", namespace="default", network="net", **spec):
    """A function is a name or a whole entry, and `ingress` one site or several."""
    entries = [{"name": entry} if isinstance(entry, str) else entry for entry in functions]
    sites = [ingress] if isinstance(ingress, str) else list(ingress)
    spec = {"network": network, "ingress": sites, "rate": rate, "functions": entries, **spec}
    return _resource("ServiceChain", name, spec, namespace)


def pod(name, on, cpu=1, namespace="default", labels=None, **spec):
    metadata = {"name": name, "namespace": namespace, "labels": labels or {}}
    return {"apiVersion": "v1", "kind": "Pod", "metadata": metadata, **template(cpu, nodeName=on, **spec)}


def priority_class(name, value):
    return {"apiVersion": "scheduling.k8s.io/v1", "kind": "PriorityClass", "metadata": {"name": name}, "value": value}


def built_in(api_version, kind, name, namespace=None, **fields):
    metadata = {"name": name} | ({"namespace": namespace} if namespace else {})
    return {"apiVersion": api_version, "kind": kind, "metadata": metadata, **fields}


def quota(hard, name="quota", namespace="default", **spec):
    return built_in("v1", "ResourceQuota", name, namespace, spec={"hard": hard, **spec})


def limit_range(namespace="default", **limit):
    return built_in("v1", "LimitRange", "limits", namespace, spec={"limits": [{"type": "Container", **limit}]})


def runtime_class(name, overhead=None, **scheduling):
    fields = {"handler": "runc", "scheduling": scheduling} | ({"overhead": {"podFixed": overhead}} if overhead else {})
    return built_in("node.k8s.io/v1", "RuntimeClass", name, **fields)


def volume(name, mode="ReadWriteOnce", zones=None, namespace="default"):
    """A PersistentVolume and the claim that is bound to it, both of that name."""
    both, size = {"accessModes": [mode], "storageClassName": ""}, {"storage": "1Gi"}
    disk = both | {"capacity": size, "csi": {"driver": "disk.example", "volumeHandle": name}}
    if zones:
        term = {"matchExpressions": [{"key": ZONE, "operator": "In", "values": list(zones)}]}
        disk["nodeAffinity"] = {"required": {"nodeSelectorTerms": [term]}}
    claim = both | {"volumeName": name, "resources": {"requests": size}}
    return [
        built_in("v1", "PersistentVolume", name, spec=disk),
        built_in("v1", "PersistentVolumeClaim", name, namespace, spec=claim),
    ]


def mounting(claim):
    """For `template`, as keyword arguments."""
    return {"volumes": [{"name": "data", "persistentVolumeClaim": {"claimName": claim}}]}


def pod_affinity(kind, app, key=ZONE, **term):
    """A required `podAffinity` or `podAntiAffinity` to the pods with that label `app`."""
    terms = [{"topologyKey": key, "labelSelector": {"matchLabels": {"app": app}}, **term}]
    return {kind: {"requiredDuringSchedulingIgnoredDuringExecution": terms}}


def labelled(pod_template, app):
    return pod_template | {"metadata": {"labels": {"app": app}}}


def device_class(resource="nvidia.com/gpu"):
    """As NVIDIA's DRA driver has it."""
    selector = "device.driver == 'gpu.nvidia.com' && device.attributes['gpu.nvidia.com'].type == 'gpu'"
    spec = {"extendedResourceName": resource, "selectors": [{"cel": {"expression": selector}}]}
    return built_in("resource.k8s.io/v1", "DeviceClass", "gpu.nvidia.com", spec=spec)


def resource_slice(on, gpus=1, product="NVIDIA L4", memory="24Gi", type_="gpu", generation=1):
    described = {
        "attributes": {"type": {"string": type_}, "productName": {"string": product}},
        "capacity": {"memory": {"value": memory}},
    }
    spec = {
        "driver": "gpu.nvidia.com",
        "nodeName": on,
        "pool": {"name": on, "generation": generation, "resourceSliceCount": 1},
        "devices": [{"name": f"gpu-{index}", **described} for index in range(gpus)],
    }
    return built_in("resource.k8s.io/v1", "ResourceSlice", on, spec=spec)
