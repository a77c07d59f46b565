"""Tries the loss of each node, link and site in turn, and repairs what it breaks as the operator would.

One planner takes each failure as a change and then takes it back, so the work follows the chains that are hit.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping

from edgechain.api.chain import ServiceChain
from edgechain.api.conditions import Reason
from edgechain.api.fields import Key
from edgechain.api.network import EdgeNetwork
from edgechain.api.units import format_rate, listed
from edgechain.model.cluster.profile import Pod
from edgechain.planning.planner import Planner
from edgechain.planning.simulation.exposure import Damage, Exposure, gateway_nodes
from edgechain.planning.simulation.failure_report import AffectedChain, Effect, Failure, FailureKind, FailureReport
from edgechain.planning.simulation.offline import SimulationResult
from edgechain.planning.simulation.outages import Outages, link_ends, site_outages
from edgechain.planning.simulation.what_if import MOST_PASSES, WhatIf, alone, instances_of, lacks_standby
from edgechain.planning.state.decision import Decision
from edgechain.planning.state.delta import Delta


def sweep(what_if: WhatIf, plan: SimulationResult, on_progress: Callable[[int, int], None]) -> FailureReport:
    """`on_progress` is told how many failures have been tried, and of how many."""
    trials, failures = _Trials(what_if, plan), list[Failure]()
    candidates = list(_single_failures(plan))
    for kind, name, outages in candidates:
        on_progress(len(failures), len(candidates))
        chains = trials.affected(outages, name if kind == "Site" else None)
        if what_if.deadline.passed:  # a repair that was cut short would pass for one that does not fit
            break
        failures.append(Failure(kind=kind, name=name, chains=chains))
    placed = sum(bool(decision.placement) for decision in plan.decisions.values())
    return FailureReport(
        failures=tuple(failures),
        placed_chains=placed,
        waiting_chains=len(plan.decisions) - placed,
        cut_short=len(failures) < len(candidates) or None,
    )


def _single_failures(plan: SimulationResult) -> Iterator[tuple[FailureKind, str, Outages]]:
    """The Ready nodes at any site, the links that are up, and the sites."""
    networks = plan.planner.resolver.networks.values()
    sites = site_outages(networks)
    for node in sorted({node for site in sites.values() for node in site.nodes if plan.snapshot.nodes[node].ready}):
        yield "Node", node, Outages((node,), ())
    for ends in sorted({link_ends(link.from_, link.to) for network in networks for link in network.spec.links}):
        yield "Link", ",".join(ends), Outages((), (ends,))
    for name in sorted(sites):
        yield "Site", name, sites[name]


class _Trials:
    """A planner that is put back as it was after each failure."""

    def __init__(self, what_if: WhatIf, plan: SimulationResult) -> None:
        self._what_if, self._gateways = what_if, list(plan.planner.gateways)
        self._snapshot = alone(plan.snapshot, plan.decisions)
        self._before = {key: plan.planner.decisions[key] for key in self._snapshot.chains}
        self._planner = self._new_planner()
        self._pods: dict[str, list[Pod]] = defaultdict(list)
        for pod in self._snapshot.pods.values():
            self._pods[pod.node].append(pod)
        gateways = gateway_nodes(self._gateways)
        self._exposures = {key: Exposure(d.placements, gateways) for key, d in self._before.items() if d.placement}
        self._users: dict[Hashable, set[Key]] = defaultdict(set)
        for key, exposure in self._exposures.items():
            for part in (*exposure.nodes, *exposure.links):
                self._users[part].add(key)

    def _new_planner(self) -> Planner:
        planner = Planner(self._snapshot, self._what_if.overrides, self._before)
        planner.take_changed()
        return planner

    def affected(self, outages: Outages, site: str | None) -> tuple[AffectedChain, ...]:
        """The worst off come first."""
        hit = set[Key]().union(*(self._users.get(part, ()) for part in (*outages.nodes, *outages.links)))
        if not hit:
            return ()
        damages = {key: self._exposures[key].damage(outages) for key in hit}
        failovers = {key: [path.id for path in own.taking_over] for key, own in damages.items() if own.taking_over}
        after, chains = self._repaired(outages, failovers), []
        for key in sorted((hit | after.keys()) & self._exposures.keys()):
            source, damage = self._snapshot.chains[key], damages.get(key) or self._exposures[key].damage(outages)
            assert isinstance(source, ServiceChain)
            if chain := _judge(source, damage, self._before[key], after.get(key, self._before[key]), site):
                chains.append(chain)
        return tuple(sorted(chains, key=lambda chain: list(Effect).index(chain.effect)))

    def _repaired(self, outages: Outages, failovers: Mapping[Key, list[int]]) -> dict[Key, Decision]:
        """The decisions that have changed once the repairs have come to rest."""
        planner, snapshot = self._planner, self._snapshot
        failed = outages.apply(snapshot)
        nodes = {name: failed.nodes[name] for name in outages.nodes}
        networks = {n: new for n, new in failed.networks.items() if isinstance(new, EdgeNetwork) and outages.links}
        planner.update(Delta(nodes=nodes, measured=networks, failovers=failovers))
        changed, emptied = set[Key](), set[str]()
        for _ in range(MOST_PASSES):
            if not planner.has_work:
                break
            planner.run(self._what_if.deadline)
            changed |= planner.take_changed()
            if pods := self._without_departed(changed):
                emptied.update(pods)
                planner.update(Delta(pods=pods))
        after = {key: planner.decisions[key] for key in changed | planner.take_changed()}

        undo = Delta(
            chains={key: snapshot.chains[key] for key in after},
            nodes={name: snapshot.nodes[name] for name in nodes},
            pods={node: self._pods[node] for node in emptied},
            measured={n: old for n, old in snapshot.networks.items() if n in networks and isinstance(old, EdgeNetwork)},
        )
        planner.update(undo, {key: self._before[key] for key in after})
        # A gateway stays where it has been moved, and then only a new planner is as the first was.
        is_undone = all(
            planner.decisions[key].placements == self._before[key].placements for key in planner.take_changed()
        )
        if not is_undone or list(planner.gateways) != self._gateways:
            self._planner = self._new_planner()
        return after

    def _without_departed(self, changed: set[Key]) -> dict[str, list[Pod]]:
        """The pods that stay on each node where an instance has been given up."""
        if not self._snapshot.pods:
            return {}
        before = {key: self._before[key] for key in changed}
        gone = instances_of(before) - instances_of(self._planner.decisions)
        nodes = {
            f.node for key, was in before.items() for f in was.placements.functions if (key[0], f.instance) in gone
        }
        return {node: [pod for pod in self._pods[node] if (pod.namespace, pod.instance) not in gone] for node in nodes}


def _judge(
    source: ServiceChain, damage: Damage, was: Decision, now: Decision, site: str | None
) -> AffectedChain | None:
    spec = source.spec
    if not (verdict := _verdict(source, damage, was, now)):
        return None
    lost = sum(path.latest.rate or spec.rate for path in damage.down)
    is_own_end = site is not None and (site == spec.egress or set(spec.ingress) == {site})
    chain = AffectedChain(
        namespace=source.metadata.namespace,
        name=source.metadata.name,
        effect=verdict[0],
        message="it enters or leaves there" if is_own_end else verdict[1],
        reason=now.refusal.reason.value if now.refusal else None,
        lost_rate=format_rate(lost) if lost else None,
        own_end=is_own_end or None,
    )
    if not spec.standby or not now.placement:
        return chain
    is_protected = not lacks_standby(source, now)
    outlook = "it is protected again after the repair" if is_protected else "no new standby fits"
    return chain.model_copy(update={"protected_after": is_protected, "message": f"{chain.message}; {outlook}"})


def _verdict(source: ServiceChain, damage: Damage, was: Decision, now: Decision) -> tuple[Effect, str] | None:
    if not now.placement:
        is_preempted = now.refusal and now.refusal.reason is Reason.PREEMPTED
        return Effect.PREEMPTED if is_preempted else Effect.STRANDED, now.refusal.message if now.refusal else ""
    gateway = f", since the gateway at {listed(damage.lost_gateways)} has no other replica" * bool(damage.lost_gateways)
    if len(damage.down) == len(was.placements.active):
        return Effect.INTERRUPTED, f"it is down until it is repaired{gateway}"
    if damage.down:
        lost, whole = format_rate(sum(path.latest.rate or 0 for path in damage.down)), format_rate(source.spec.rate)
        return Effect.DEGRADED, f"it lacks {lost} of its {whole} until it is repaired{gateway}"
    if damage.taking_over:
        return Effect.FAILOVER, "its standby takes over"
    if damage.switched_gateways:
        return Effect.FAILOVER, f"the gateway at {listed(damage.switched_gateways)} has another replica to take over"
    return (Effect.UNPROTECTED, "it loses its standby") if damage.lost_standbys else None
