"""`--cascade=orphan` keeps a Deployment in whichever order the operator hears of it. The tests fill the cache."""

import asyncio
from types import SimpleNamespace

import pytest

from edgechain.api import labels
from edgechain_operator.cache import kinds
from edgechain_operator.cache.informers import Cache
from edgechain_operator.kube import reflector
from edgechain_operator.kube.client import ApiError, Client, Credentials
from edgechain_operator.reconcilers import manifests
from edgechain_operator.reconcilers.apply import Applier
from edgechain_operator.reconcilers.leftovers import Leftovers
from edgechain_operator.traffic.gateway_index import GatewayIndex
from tests.support import builders as b
from tests.support.moves import deployments

CHAIN, INSTANCE = ("default", "c"), ("default", "f-1")


class Parts:
    """The operator's cache and applier, with a chain that owns one Deployment."""

    def __init__(self, cluster, run):
        self.run, self.cache = run, Cache()
        self.client = run(Client.connect(Credentials(str(cluster.operator_kubeconfig))))
        self.applier = Applier(self.client, self.cache)
        cluster.apply(b.chain("c", ["f"]))
        self.hear_of(self.cache.chains)
        self.chain = self.cache.chains.items[CHAIN]
        owners = manifests.owner_references(kinds.CHAIN, [self.chain.metadata])
        self.meta = manifests.Meta(owners, manifests.labels_of("f-1") | {labels.CHAIN: "c"})
        template = {"metadata": {"labels": {"app": "f"}}, "spec": {"containers": [{"name": "f", "image": "f"}]}}
        spec = {"selector": {"matchLabels": {"app": "f"}}, "template": template}
        run(self.applier.deployment(INSTANCE, self.meta, spec))
        cluster.until(lambda: cluster.items("pods"), "the controllers to know the Deployment")

    def hear_of(self, *stores):
        for store in stores:
            self.run(reflector.relist(self.client, store))


@pytest.fixture
def parts(cluster):
    with asyncio.Runner() as runner:
        yield (made := Parts(cluster, runner.run))
        runner.run(made.client.close())


def owners_after_a_reconcile(cluster, parts):
    """The cache has heard of the Deployment, and not of the chain."""

    def reconciled():
        parts.hear_of(parts.cache.deployments)
        try:
            parts.run(parts.applier.deployment(INSTANCE, parts.meta, None))
        except ApiError as error:
            if not error.is_race:
                raise
            return False
        return True

    cluster.until(reconciled, "a write that no other controller overtakes")
    return parts.cache.deployments.items[INSTANCE].owners


@pytest.mark.parametrize("fate", ["gone", "being deleted", "replaced"])
def test_a_chain_whose_deletion_is_not_yet_known_is_not_made_the_owner_again(cluster, parts, fate):
    if fate == "being deleted":
        cluster.patch("sfc/c", {"metadata": {"finalizers": ["example.com/hold"]}})
    cluster.kubectl("delete", "sfc/c", "--cascade=orphan", f"--wait={fate != 'being deleted'}")
    cluster.until(lambda: "ownerReferences" not in cluster.get("deployment/f-1")["metadata"], "the owner to go")
    if fate == "replaced":
        cluster.apply(b.chain("c", ["f"]))

    owners = owners_after_a_reconcile(cluster, parts)
    if fate == "being deleted":
        cluster.patch("sfc/c", {"metadata": {"finalizers": None}})
    assert owners == set()


def test_a_chain_that_lives_on_is_made_the_owner_again(cluster, parts):
    cluster.patch("deployment/f-1", {"metadata": {"ownerReferences": None}})
    assert owners_after_a_reconcile(cluster, parts) == {parts.chain.metadata.uid}


def test_only_the_result_of_a_new_chain_lets_an_orphan_go(cluster, parts):
    cache, results = parts.cache, {CHAIN: SimpleNamespace(source=parts.chain)}
    leftovers = Leftovers(parts.applier, cache, results, GatewayIndex(cache, "default"))

    def left():
        parts.hear_of(cache.chains, cache.deployments)
        parts.run(leftovers.remove(INSTANCE))
        return deployments(cluster)

    cluster.delete("sfc/c", "--cascade=orphan")
    assert left() == {"f-1"}
    cluster.apply(b.chain("c", ["f"]))
    assert left() == {"f-1"}
    results[CHAIN].source = cache.chains.items[CHAIN]
    assert left() == set()
