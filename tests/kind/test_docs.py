"""The docs' commands that need running containers or a Docker engine."""

import re

from tests.support import docs
from tests.support.clusters import EXAMPLES, KIND, ROOT, run
from tests.support.docs import Tier
from tests.support.moves import pods
from tests.support.testbed import Testbed

BUILDS = [block for block in docs.commands(Tier.KIND) if block.text.startswith("docker build")]
OFFLINE_BASES = {"Dockerfile": "python-wheels", "forwarder/Dockerfile": "forwarder-builder"}


def page(name):
    found = docs.commands(Tier.KIND, [ROOT / "docs" / name])
    return docs.script("\n".join(block.text for block in found if block not in BUILDS), ROOT)


def test_the_guide_sends_a_request_through_a_chain(cluster):
    try:
        output = cluster.exec(*page("traffic.md"))
    finally:
        Testbed(cluster).stop()

    assert "Hello through the chain" in output
    assert output.splitlines()[-1].split()[:2] == ["default/browsing", "relay"]


def test_the_first_steps_of_troubleshooting(cluster):
    cluster.kubectl("apply", "-f", EXAMPLES)
    try:
        cluster.wait("sfc/cameras", "Placed")
        output = cluster.exec(*page("troubleshooting.md"))
    finally:
        cluster.kubectl("delete", "-f", EXAMPLES)
    cluster.until(lambda: not pods(cluster), "the instances to go")

    assert all(word in output for word in ("LATENCYMET", "Events:", "freeCpu", "edgechain_operator.main"))


def test_the_images_build(cluster):
    """Where nothing can be pulled, our images from Debian's packages stand in under the default names."""
    is_offline, tags = run(KIND / "cluster", "mode", timeout=600).strip() == "offline", []
    try:
        for file, stand_in in OFFLINE_BASES.items() if is_offline else ():
            tags.append(re.search(r"^ARG \w+=(.*)", (ROOT / file).read_text(), re.MULTILINE)[1])
            cluster.exec("docker", "tag", f"edgechain.test/{stand_in}:dev", tags[-1])
        for block in BUILDS:
            cluster.exec(*docs.script(block.text, ROOT))
            tags.append(block.text.split()[3])
            assert (
                "usage: edgechain-"
                in cluster.exec("docker", "run", "--rm", "--network=none", tags[-1], "--help").lower()
            )
    finally:
        cluster.exec("docker", "image", "rm", *tags)
    assert len(BUILDS) == 2
