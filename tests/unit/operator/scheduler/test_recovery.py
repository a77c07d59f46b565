"""What the planning loop does about a fault, and what a queue does between terms."""

import asyncio
import math

import pytest

from edgechain.algorithms.interface import Deadline
from edgechain.inputs.manifests import parse
from edgechain.model.ledger import holds, records
from edgechain.planning.errors import ObjectError
from edgechain_operator.kube.workqueue import WorkQueue
from edgechain_operator.scheduler.changes import Changes
from edgechain_operator.scheduler.quarantine import Quarantine
from edgechain_operator.scheduler.worker import PlannerWorker
from tests.support.builders import chain, function, line, network, node
from tests.support.planning import Planned


def broken(*_, **__):
    raise KeyError("lost")


@pytest.mark.parametrize(("failing", "keeps_running"), [(["restore"], True), (["restore", "hold"], False)])
def test_a_quarantined_chain_keeps_running_unless_its_record_is_the_cause(monkeypatch, failing, keeps_running):
    manifests = [network(line("a", "b")), node("a-1"), function("nat"), chain("bad", ["nat"])]
    manifests = [*Planned(*manifests).recorded(manifests), chain("good", ["nat"])]
    for manifest in manifests:
        manifest["metadata"]["uid"] = manifest["metadata"]["name"]
    changes, quarantine, worker = Changes(parse(manifests).snapshot), Quarantine(), PlannerWorker()
    for name in failing:
        monkeypatch.setattr({"restore": records, "hold": holds}[name], name, broken)
    for _ in failing:
        with pytest.raises(ObjectError, match="edgechain failed on bad") as raised:
            PlannerWorker().apply(quarantine.screen(changes))
        assert quarantine.add(raised.value)

    worker.apply(quarantine.screen(changes))
    worker.plan(Deadline(math.inf))
    decisions = {name: result.decision for (_, name), result in worker.results().items()}
    assert decisions["good"].placement
    assert (decisions["bad"].refusal.reason, bool(decisions["bad"].previous)) == ("InvalidSpec", keeps_running)


def test_a_queue_starts_each_term_afresh():
    async def terms():
        turns = asyncio.Queue()

        async def hang(key):
            turns.put_nowait(key)
            await asyncio.Event().wait()

        queue, first_turns = WorkQueue("test", hang), []
        for keys in (["interrupted", "dropped"], ["interrupted"]):
            queue.add(("", "while standing by"))
            term = asyncio.create_task(queue.run(1, [("", key) for key in keys]))
            first_turns.append((await asyncio.wait_for(turns.get(), 30))[1])
            term.cancel()
            await asyncio.wait([term])
        return first_turns

    assert asyncio.run(terms()) == ["interrupted", "interrupted"]
