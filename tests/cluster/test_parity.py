"""`plan` and the cluster agree on every manifest.

What the API server refuses, `plan` refuses. What both take, both read alike. What only `plan` refuses, the operator
reports in a condition.
"""

import json
import re
from typing import NamedTuple

import pytest
from kubernetes import client, config

from edgechain.api.fields import GROUP, VERSION
from edgechain.inputs.errors import InputError, Problem
from edgechain.inputs.manifests import parse
from tests.support import violations
from tests.support.builders import chain, function, line, network
from tests.support.clusters import condition
from tests.support.mistakes import BAD_TEMPLATES
from tests.support.violations import CRDS, SCHEMAS, Case


class Verdict(NamedTuple):
    case: Case
    stored: dict | None
    """What the API server would store."""
    causes: list[dict]
    """Or else why not."""
    problems: list[str]
    """What `plan` finds, without the file and the object."""


def spec_of(manifest):
    snapshot = parse([manifest]).snapshot
    (resource,) = (snapshot.networks | snapshot.functions | snapshot.chains).values()
    return resource.spec


def problems_in(manifest):
    try:
        parse([manifest])
    except InputError as error:
        return [problem.split(": ", 2)[-1] for problem in error.problems]
    return []


@pytest.fixture(scope="module")
def create(control_plane):
    """As kubectl does: strictly, and with 80 for 80.0. Its own rate limit would make these tests take minutes."""
    with config.new_client_from_config(str(control_plane.kubeconfig)) as connection:
        api = client.CustomObjectsApi(connection)

        def send(manifest, **options):
            body = json.loads(json.dumps(manifest), parse_float=lambda text: json.loads(text.removesuffix(".0")))
            crd, options = CRDS[manifest["kind"]], {"body": body, "field_validation": "Strict"} | options
            if crd["scope"] == "Cluster":
                return api.create_cluster_custom_object(GROUP, VERSION, crd["names"]["plural"], **options)
            return api.create_namespaced_custom_object(GROUP, VERSION, "default", crd["names"]["plural"], **options)

        yield send


@pytest.fixture(scope="module")
def verdicts(create):
    def judge(case):
        try:
            return Verdict(case, create(case.manifest, dry_run="All"), [], problems_in(case.manifest))
        except client.ApiException as error:
            assert error.status in (400, 422), error  # noqa: PT017
            status = json.loads(error.body)
            return Verdict(case, None, status.get("details", {}).get("causes", [status]), problems_in(case.manifest))

    cases = [case for kind in CRDS for case in (*violations.of_single_fields(kind), *violations.across_fields(kind))]
    return [judge(case) for case in (*cases, *violations.of_metadata("ServiceChain"))]


@pytest.mark.parametrize("kind", CRDS)
def test_the_manifest_that_each_case_is_one_step_from_is_sound(create, kind):
    """If a new field makes this fail, give it a valid value among the seeds in violations.py."""
    assert spec_of(create(violations.COMPLETE[kind], dry_run="All")) == spec_of(violations.COMPLETE[kind])


def test_what_the_server_refuses_plan_refuses(verdicts, record_property):
    refused = [verdict for verdict in verdicts if not verdict.stored]
    record_property("refused, of all", (len(refused), len(verdicts)))

    assert refused
    assert [(v.case.name, v.causes[0]["message"][:200]) for v in refused if not v.problems] == []


def test_plan_names_the_field_that_the_server_names(verdicts):
    def agrees(verdict):
        ours = [problem.partition(": ")[0] for problem in verdict.problems]
        theirs = [str(Problem(verdict.case.path, "")).removesuffix(": ")]
        theirs += [cause["field"] for cause in verdict.causes if cause.get("field", "<nil>") != "<nil>"]
        return any(a.startswith(b) or b.startswith(a) for a in ours for b in theirs)

    assert [(v.case.name, v.problems) for v in verdicts if not v.stored and v.problems and not agrees(v)] == []


def test_plan_has_the_same_bound_on_every_list(verdicts):
    """A list that is too long may have other faults too, so it is not enough that both refuse it."""
    long = [v for v in verdicts if any(cause.get("reason") == "FieldValueTooMany" for cause in v.causes)]

    assert long
    assert [v.case.name for v in long if not any("entries allowed" in problem for problem in v.problems)] == []


def test_what_both_take_both_read_alike(verdicts):
    taken = [verdict for verdict in verdicts if verdict.stored and not verdict.problems]

    assert taken
    assert [v.case.name for v in taken if spec_of(v.stored) != spec_of(v.case.manifest)] == []


@pytest.mark.parametrize("kind", CRDS)
def test_every_cel_rule_is_broken_by_some_case(verdicts, kind):
    """If a new rule makes this fail, add a case to `across_fields`."""
    messages = {}
    for verdict in (verdict for verdict in verdicts if verdict.case.manifest["kind"] == kind):
        for cause in verdict.causes:
            field = re.sub(r"\[\d+]", ".0", cause.get("field", "")).replace("<nil>", "")
            messages.setdefault(field, set()).add(cause["message"])
    rules = [
        (".".join(map(str, path)), rule.get("message") or rule["messageExpression"].split("'")[-2])
        for path, schema in violations.fields(SCHEMAS[kind])
        for rule in schema.get("x-kubernetes-validations", ())
        if path[:1] != ("status",)
    ]

    assert rules
    assert [(field, words) for field, words in rules if not any(words in one for one in messages.get(field, ()))] == []


def test_plan_refuses_little_that_the_server_would_mend(verdicts):
    """The operator never sees these. A selector that has lost its label would match every node."""
    mended = [v.case.name for v in verdicts if v.stored and v.problems and not problems_in(v.stored)]

    assert mended == ["EdgeNetwork spec.sites.0.nodeSelector.a = None"]


def test_what_only_plan_refuses_the_operator_reports(verdicts, create, cluster, operator, record_property):
    only = [(v.case.name, v.case.manifest) for v in verdicts if v.stored and problems_in(v.stored)]
    only += [(words, function("f", template=template)) for template, words in BAD_TEMPLATES]
    only += [("twice", network(line("a", "b", "a"))), ("slow", chain("c", ["f"], maxLatency="25h"))]
    record_property("only plan", len(only))
    for number, (_, manifest) in enumerate(only):
        create(manifest | {"metadata": manifest["metadata"] | {"name": f"case-{number}"}})

    def reports():
        found = {
            one["metadata"]["name"]: condition(one, "Placed" if one["kind"] == "ServiceChain" else "Ready")
            for one in cluster.items("enet,nfn,sfc")
        }
        return all(found.values()) and found

    reported = cluster.until(reports, "a condition on every object")
    missed = [
        (name, problems_in(manifest)[0], found)
        for number, (name, manifest) in enumerate(only)
        if (found := reported[f"case-{number}"])["status"] != "False"
        or found["reason"] != "InvalidSpec"
        or problems_in(manifest)[0] not in found["message"]
    ]
    assert missed == []
