"""One chain in full: where its time goes and what it shares, or what holds it back and what would admit it."""

import math
from dataclasses import replace

from edgechain.algorithms.interface import Deadline
from edgechain.api.chain import ServiceChain, ServiceChainStatus
from edgechain.api.conditions import PLACED, PROTECTED
from edgechain.api.fields import Key
from edgechain.api.placement import ChainPath, PlacementRecord
from edgechain.api.units import format_duration, format_rate
from edgechain.inputs.manifests import Input
from edgechain.model.problem.chain import Chain
from edgechain.planning.diagnosis import diagnose
from edgechain.planning.explain.latency_breakdown import latency_breakdown
from edgechain.planning.explain.remedies import Remedies
from edgechain.planning.explain.report import Explanation, OtherPath, Walk
from edgechain.planning.simulation.offline import SimulationResult
from edgechain.planning.simulation.what_if import WhatIf, alone, lacks_standby, recorded, same_booking

_TIME_LIMITS = 3
"""Looking for remedies may take this many times the network's time limit."""


def decide(what_if: WhatIf, given: Input, key: Key, cluster: Input | None) -> SimulationResult:
    """A cluster by itself is taken as it is: no other chain is placed or repaired on the way."""
    if not cluster:
        return what_if.plan(given)
    if given.origins:
        return what_if.settled(given)
    return what_if.plan(replace(given, snapshot=alone(given.snapshot, recorded(given), key)))


def _describe(plan: SimulationResult, key: Key, cluster: Input | None, deadline: Deadline) -> Explanation:
    planner = plan.planner
    source, decision = planner.sources[key], planner.decisions[key]
    spec = source.spec if isinstance(source, ServiceChain) else None
    conditions = {condition.type: condition for condition in decision.status(source).conditions}
    placed, refusal = conditions[PLACED], decision.refusal
    message = placed.message
    if refusal and decision.preempted_by and isinstance(chain := planner.resolver.resolve(source), Chain):
        policy = planner.policies[chain.network.name]
        refusal = diagnose(planner.ledger, chain, policy.algorithm, deadline.within(policy.diagnosis_limit))
        message += f"; now {refusal.message}"

    def walk(record: PlacementRecord | None) -> Walk | None:
        return latency_breakdown(planner, key, record) if record else None

    first, *others = decision.placements or [ChainPath(None)]
    listed = [
        OtherPath(role=role.value, placement=walk(new), previous_placement=walk(old)) for new, old, role in others
    ]
    explanation = Explanation(
        namespace=key[0],
        name=key[1],
        network=spec.network if spec else None,
        rate=format_rate(spec.rate) if spec else None,
        max_latency=format_duration(spec.max_latency) if spec and spec.max_latency is not None else None,
        reason=placed.reason,
        message=message,
        constraint=refusal.resource if refusal else None,
        placement=walk(first.placement),
        previous_placement=walk(first.previous),
        other_paths=tuple(listed) or None,
        protected=conditions.get(PROTECTED),
    )
    stored = source.status
    if any(same_booking(stored.placements.latest, record) for record in decision.placements.records):
        observed = {"entry": stored.entry, "exit": stored.exit, "traffic": stored.traffic}
        explanation = explanation.model_copy(update=observed)
    if cluster:
        status = cluster.snapshot.chains[key].status if key in cluster.snapshot.chains else ServiceChainStatus()
        reason = said.reason if (said := status.condition(PLACED)) else None
        theirs, ours = ([path.placement for path in own.placements if path.placement] for own in (status, decision))
        agrees = reason == placed.reason and len(theirs) == len(ours) and all(map(same_booking, theirs, ours))
        explanation = explanation.model_copy(update={"cluster_conditions": status.conditions, "in_cluster": agrees})
    return explanation


def explain(
    what_if: WhatIf, given: Input, plan: SimulationResult, key: Key, cluster: Input | None = None
) -> Explanation:
    explanation, decisions = _describe(plan, key, cluster, what_if.deadline), plan.decisions
    if not decisions[key].refusal and not lacks_standby(plan.planner.sources[key], decisions[key]):
        return explanation
    others_waiting = sum(
        other != key and not (other in decisions and decisions[other].placement)
        for other, source in given.snapshot.chains.items()
        if isinstance(source, ServiceChain) and source.spec.network == explanation.network
    )
    policy = plan.planner.policies.get(explanation.network or "")
    remedies = Remedies(plan, key, what_if.deadline.within(_TIME_LIMITS * policy.time_limit if policy else math.inf))
    found = {"remedies": tuple(remedies.find()), "others_waiting": others_waiting}
    return explanation.model_copy(update=found | {"cut_short": remedies.is_cut_short or None})
