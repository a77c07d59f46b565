"""The Service of each gateway, and the address and port that it gives to routers."""

from collections.abc import Iterator, Mapping
from itertools import chain, count

from edgechain.api import labels
from edgechain.api.fields import Key
from edgechain.api.function import ExtraMetadata
from edgechain.api.traffic import GatewayService, GatewayStatus, SiteService, Traffic, family_of
from edgechain.model.traffic import pod_templates
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.transforms import PodView
from edgechain_operator.cache.workloads import ServiceView
from edgechain_operator.kube.client import Object
from edgechain_operator.reconcilers import manifests
from edgechain_operator.reconcilers.apply import Applier
from edgechain_operator.traffic.gateway_election import deployment_of, is_running
from edgechain_operator.traffic.switchover import Switchover

_CLASS = f"{labels.PREFIX}load-balancer-class"
"""On a Service: the class that we asked for. Its own field may have been set by a webhook."""
_INSTANCE_TYPE, _K3S = "node.kubernetes.io/instance-type", "k3s"
_RELIEVED = "relieved"
_NO_SETTINGS = GatewayService()


def _of_site(traffic: Traffic, site: str) -> SiteService:
    sites = (traffic.service or _NO_SETTINGS).sites
    return next((own for own in sites if own.site == site), None) or SiteService.model_construct(site=site)


def _distinct_ports(first: Mapping[Key, int], asked: Mapping[Key, int], in_use: Mapping[Key, int]) -> dict[Key, int]:
    """A port for each key of `first`: the one that is asked for, or else the one in use, or else the next free one."""
    ports = dict(asked)
    taken = set(ports.values())
    for key in sorted(first.keys() - ports, key=lambda key: (key not in in_use, key)):
        choices = chain([in_use[key]] if key in in_use else (), count(first[key]))
        ports[key] = next(port for port in choices if port not in taken)
        taken.add(ports[key])
    return ports


class GatewayServices:
    """Writes those Services, and reads them for the network's status."""

    def __init__(self, applier: Applier, cache: Cache, switchover: Switchover, namespace: str) -> None:
        self._applier, self._cache, self._namespace = applier, cache, namespace
        self._gateway_index, self._endpoints = switchover.gateway_index, switchover.endpoints
        self._election = switchover.election

    async def apply(self, key: Key, meta: manifests.Meta, traffic: Traffic, gateway: GatewayStatus) -> None:
        settings, site, live = traffic.service or _NO_SETTINGS, _of_site(traffic, gateway.site), self._live(key)
        class_ = {_CLASS: settings.load_balancer_class} if settings.load_balancer_class else {}
        if live and live.annotations.get(_CLASS) != settings.load_balancer_class:
            await self._applier.delete(self._cache.services, key)  # its going brings this key back
            return
        spec: Object = {
            "type": traffic.service_type,
            "selector": self._selector(key),
            "ports": [self._port(key, traffic, site)],
        }
        if traffic.service_type != "ClusterIP":
            spec["externalTrafficPolicy"] = "Local"  # a gateway knows a router by its address, which Cluster would hide
        if any(family_of(router.router) == 6 for router in (*traffic.entries, *traffic.exits)):
            spec["ipFamilyPolicy"] = "PreferDualStack"
        if class_ and not live:
            spec["loadBalancerClass"] = settings.load_balancer_class
        annotations = settings.annotations | site.annotations | class_
        extra = ExtraMetadata.model_construct(labels=settings.labels | site.labels, annotations=annotations)
        await self._applier.apply(self._cache.services, key, meta._replace(extra=extra), spec)
        await self._deselect_relieved(key)

    def addressed(self, gateway: GatewayStatus, traffic: Traffic | None) -> GatewayStatus:
        key = self._namespace, gateway.instance
        if gateway.replicas and self._gateway_index.gateway(key) and (active := self._election.pods(key).active):
            replicas = (
                r.model_copy(update={"active": r.instance == deployment_of(active) or None}) for r in gateway.replicas
            )
            gateway = gateway.model_copy(update={"replicas": tuple(replicas)})
        if not (service := self._live(key)) or not (ports := service.spec.get("ports")):
            return gateway
        addresses, port = service.addresses, ports[0]["port"]
        if service.spec["type"] == "NodePort":
            pod = self._endpoints.pod(key)
            addresses, port = pod.node_addresses if pod else (), ports[0]["nodePort"]
        first = min(addresses, key=family_of, default=None)
        ipv6 = next((address for address in addresses if family_of(address) != family_of(first or "")), None)
        own_port = port if traffic and port != traffic.port else None
        return gateway.model_copy(update={"address": first, "ipv6_address": ipv6, "port": own_port})

    def _live(self, key: Key) -> ServiceView | None:
        return self._cache.services.items.get(key)

    def _selector(self, key: Key) -> dict[str, str]:
        """The active pod alone. A router's flows stay with any endpoint that the Service still has."""
        if not (active := self._election.pods(key).active):
            return manifests.selector(key[1], "")
        has_rivals = any(self._rivals(key, active))
        return manifests.selector(deployment_of(active), active.template_hash if has_rivals else "")

    def _rivals(self, key: Key, active: PodView) -> Iterator[tuple[Key, PodView]]:
        """The other running pods of the active one's Deployment."""
        for name, pod in self._cache.pods_by_forwarder[key].items():
            if pod.uid != active.uid and deployment_of(pod) == deployment_of(active) and is_running(pod):
                yield name, pod

    async def _deselect_relieved(self, key: Key) -> None:
        """A deleted pod has its successor's labels, and kube-proxy keeps UDP flows on it for as long as it runs."""
        if (active := self._election.pods(key).active) and active.instance:
            for name, pod in list(self._rivals(key, active)):
                if not pod.instance and pod.template_hash == active.template_hash:
                    await self._applier.relabel_pod(name, labels.TEMPLATE_HASH, _RELIEVED)

    def _port(self, key: Key, traffic: Traffic, site: SiteService) -> Object:
        live, is_node_port = self._live(key), traffic.service_type == "NodePort"
        number = self._k3s_ports().get(key) or (None if is_node_port else site.port) or traffic.port
        port = {"name": pod_templates.TUNNEL_PORT, "protocol": "UDP", "port": number, "targetPort": traffic.port}
        allocated = next((own.get("nodePort") for own in live.spec.get("ports", ())), None) if live else None
        node_port = (site.port if is_node_port else None) or allocated
        return port | ({"nodePort": node_port} if node_port and traffic.service_type != "ClusterIP" else {})

    def _k3s_ports(self) -> dict[Key, int]:
        """The load balancer of k3s takes a Service's port on every node, so there no two gateways can have the same."""
        if not any(view.node.labels.get(_INSTANCE_TYPE) == _K3S for view in self._cache.nodes.items.values()):
            return {}
        first, asked, in_use = {}, {}, {}
        for key, (traffic, gateway) in self._gateway_index.items():
            if traffic.service_type == "LoadBalancer" and not (traffic.service or _NO_SETTINGS).load_balancer_class:
                first[key], live = traffic.port, self._live(key)
                if port := _of_site(traffic, gateway.site).port:
                    asked[key] = port
                elif live and live.spec["type"] == "LoadBalancer" and live.addresses:
                    in_use[key] = live.spec["ports"][0]["port"]
        return _distinct_ports(first, asked, in_use)
