"""Edits of chains, functions, Deployments and networks disturb as little as they can."""

from tests.support.builders import chain, function, line, network, node, template
from tests.support.clusters import condition
from tests.support.moves import deployments, functions, pod_names, pods, settled

NETWORK = network(line("a", "b", bandwidth="1G"))
REQUIRED = {"mode": "Required"}


def test_an_edit_keeps_the_untouched_functions_and_one_that_does_not_fit_changes_nothing(cluster, operator):
    cluster.apply(NETWORK, node("b-1"), *map(function, "fgh"), chain("c", ["f", "g"]))
    f, _ = functions(settled(cluster, "c", ["b-1", "b-1"]), "instance")
    running, of_f = pod_names(cluster), pod_names(cluster, f)

    cluster.apply(chain("c", ["f", "g"], rate="2G"))
    refused = cluster.wait("sfc/c", "Placed", "False", reason="InsufficientBandwidth")
    assert "the previous placement keeps running" in condition(refused, "Placed")["message"]
    assert [condition(refused, type_)["status"] for type_ in ("Ready", "LatencyMet")] == ["True", "True"]
    assert refused["status"]["previousPlacement"]["rate"] == "100M"

    cluster.apply(chain("c", ["f", "g"], rate="500M", maxLatency="2ms"), node("a-1"))
    assert settled(cluster, "c", ["b-1", "b-1"])["status"]["placement"]["rate"] == "500M"
    assert pod_names(cluster) == running

    cluster.apply(chain("c", [{"name": "h", "sites": ["a"]}, "f"], rate="500M", maxLatency="2ms"))
    wanted = set(functions(settled(cluster, "c", ["a-1", "b-1"]), "instance"))
    cluster.until(lambda: deployments(cluster) == wanted, "the function that was removed to go")
    assert pod_names(cluster, f) == of_f


def test_a_single_gpu_takes_a_new_image_and_a_new_function(cluster, operator):
    def image(tag):
        return function("ids", gpu={}, template=template(container={"image": f"registry.example/ids:{tag}"}))

    def running():
        return [(pod["spec"]["containers"][0]["image"], pod["status"]["phase"]) for pod in pods(cluster)]

    cluster.apply(NETWORK, node("a-1", gpus=1), image(1), function("dpi", gpu={}), chain("c", ["ids"], gpu=REQUIRED))
    settled(cluster, "c", ["a-1"])
    cluster.apply(image(2))
    cluster.until(lambda: running() == [("registry.example/ids:2", "Running")], "the new image to run")
    assert settled(cluster, "c", ["a-1"])["status"]["placement"]["movedBecause"] == "the template of ids has changed"

    cluster.apply(chain("c", ["dpi"], gpu=REQUIRED))
    assert deployments(cluster) >= set(functions(settled(cluster, "c", ["a-1"]), "instance"))
    assert running() == [("registry.example/function:1", "Running")]


def test_deployments_are_put_back_even_for_a_placement_that_only_keeps_running(cluster, operator):
    cluster.apply(NETWORK, node("b-1"), function("f"), chain("c", ["f"]))
    (instance,) = functions(settled(cluster, "c", ["b-1"]), "instance")
    ref = f"deployment/{instance}"
    spec = cluster.get(ref)["spec"]

    def vandalise():
        cluster.patch(ref, {"spec": {"replicas": 3, "template": {"spec": {"hostNetwork": True}}}})
        cluster.until(lambda: cluster.get(ref)["spec"] == spec, "the edit to be undone")
        cluster.delete(ref)
        cluster.until(lambda: instance in deployments(cluster), "the Deployment to be back")
        assert cluster.get(ref)["spec"] == spec

    vandalise()
    cluster.apply(chain("c", ["f"], rate="2G"))
    cluster.wait("sfc/c", "Placed", "False")
    vandalise()


def test_a_network_that_is_deleted_and_made_again_books_nothing_twice(cluster, operator):
    cluster.apply(NETWORK, node("b-1", cpu=2, gpus=1), function("f", gpu={}), function("g"))
    cluster.apply(*(chain(name, ["f"], rate="400M", gpu=REQUIRED) for name in ("c", "d")))
    before = [settled(cluster, name, ["b-1"])["status"]["placement"] for name in ("c", "d")]
    running = pod_names(cluster)

    cluster.delete("enet/net")
    for name in ("c", "d"):
        cluster.wait(f"sfc/{name}", "Placed", "False", reason="NetworkNotFound")
    cluster.apply(NETWORK)
    assert [settled(cluster, name, ["b-1"])["status"]["placement"] for name in ("c", "d")] == before
    assert pod_names(cluster) == running

    # Exactly what was left is left.
    cluster.apply(chain("fits", ["g"], rate="200M"))
    cluster.wait("sfc/fits", "Placed")
    cluster.apply(chain("too-much", ["g"], rate="1M"))
    cluster.wait("sfc/too-much", "Placed", "False", reason="InsufficientBandwidth")
