"""What `import` prints goes through kubectl and the API server unchanged, and `map` draws what the cluster holds."""

import sys
from pathlib import Path

from tests.support.builders import chain, function
from tests.support.clusters import EXAMPLES, run
from tests.support.imports import imported
from tests.support.pictures import Picture

EDGECHAIN = Path(sys.executable).with_name("edgechain")


def test_names_that_look_like_other_things_arrive_as_they_were(cluster, tmp_path):
    names = ["no", "01", "08", "y", "N", "Off", "null", "1e3", "0x1F", "0o17", "1_000", "1.5", "10G", "2026-01-01"]
    table = "from,to,latency\n" + "".join(f"hub,{name},1ms\n" for name in names)

    cluster.kubectl("apply", "-f", "-", stdin=imported(tmp_path / "on.csv", table, "--nodes").stdout)

    assert [link["to"] for link in cluster.get("enet/on")["spec"]["links"]] == names
    zones = {node["metadata"]["labels"]["topology.kubernetes.io/zone"] for node in cluster.items("nodes")}
    assert zones == {"hub", *names}


def test_the_largest_network_is_accepted_in_the_way_that_the_warning_says(cluster, tmp_path):
    rows = (
        f"{'s' * 58}{n},{'s' * 58}{(n + step) % 2000},1ms,-33.8688,-151.2093\n" for n in range(2000) for step in (1, 2)
    )
    result = imported(tmp_path / "big.csv", "from,to,latency,from lat,from lon\n" + "".join(rows))

    assert "use kubectl apply --server-side" in result.stderr
    cluster.kubectl("apply", "--server-side", "-f", "-", stdin=result.stdout)
    assert len(cluster.get("enet/big")["spec"]["links"]) == 4000


def test_an_imported_network_is_drawn_from_the_cluster(cluster, operator):
    cluster.kubectl("apply", "-f", "-", stdin=run(EDGECHAIN, "import", EXAMPLES / "import/links.csv", "--name", "net"))
    cluster.add_node("leipzig-1", "leipzig", gpus=2)
    wanted = {"ingress": "berlin", "egress": "munchen", "rate": "6G", "gpu": {"mode": "Required"}}
    cluster.apply(function("f", gpu={}), chain("web", ["f"], **wanted), chain("fast", ["f"], "koln", maxLatency="1ms"))
    cluster.wait("sfc/web", "Ready")
    cluster.wait("sfc/fast", "Placed", "False")

    web, fast = (
        Picture(run(EDGECHAIN, "map", "--kubeconfig", cluster.kubeconfig, "--chain", name, "-o", "svg"))
        for name in ("web", "fast")
    )

    assert web.route == [("berlin", "leipzig"), ("leipzig", "munchen")]
    assert web.sites["leipzig"] == ["leipzig", "GPU 1/2", "1. f (GPU)"]
    assert web.links["berlin", "leipzig"] == "middle"
    assert "1 of 2 chains placed · laid out by coordinates" in web.heading
    assert "default/fast is not placed: LatencyUnreachable" in fast.heading
