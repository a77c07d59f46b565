"""Plans manifests in memory. Every plan has passed the verifier."""

from edgechain.api.network import ObjectiveName
from edgechain.inputs.manifests import parse
from edgechain.model.objectives.score import Score
from edgechain.planning.policy import Overrides
from edgechain.planning.simulation import offline


def layout(decision):
    """Each path as its role, nodes and rate in Mbit/s, such as "Active a-1 b-1 100". One that is held has no rate."""
    return [
        " ".join([role, *(f.node for f in (new or old).functions), f"{new.rate / 1e6:g}" if new else "held"])
        for new, old, role in decision.placements
    ]


class Planned:
    """Chains go by name, or by `namespace/name` outside the default namespace."""

    def __init__(self, *manifests, one_by_one=False, objective=None, **overrides):
        overrides = Overrides(objective=objective and ObjectiveName(objective), **overrides)
        self.plan = offline.plan(parse(manifests), overrides, one_by_one=one_by_one)
        self.ledger = self.plan.planner.ledger

    def __getitem__(self, name):
        namespace, _, name = name.rpartition("/")
        return self.plan.planner.decisions[namespace or "default", name]

    @property
    def placed(self):
        return {name for (_, name), decision in self.plan.decisions.items() if decision.placement}

    def nodes(self, name):
        assert self[name].placement, self[name].refusal
        return [function.node for function in self[name].placement.functions]

    def paths(self, name):
        assert self[name].placement, self[name].refusal
        return [list(route.path) for route in self[name].placement.routes]

    def layout(self, name):
        return layout(self[name])

    def score(self, network="net"):
        planner = self.plan.planner
        return Score.of(self.ledger, planner.resolver.networks[network], planner.policies[network].objective)

    def refusal(self, name):
        assert self[name].refusal, self[name].placement
        return self[name].refusal

    def instances(self, name):
        assert self[name].placement, self[name].refusal
        return [function.instance for function in self[name].placement.functions]

    def recorded(self, manifests):
        """The manifests, each chain with the status that this plan gives it, as in a cluster's dump."""

        def status(metadata):
            key = metadata.get("namespace", "default"), metadata["name"]
            return self.plan.decisions[key].status(self.plan.planner.sources[key]).manifest()

        return [m | {"status": status(m["metadata"])} if m["kind"] == "ServiceChain" else m for m in manifests]
