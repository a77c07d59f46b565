"""How `plan`, its what-ifs, `explain` and `map` show standbys and split chains."""

from tests.support.builders import chain, function, line, network, node
from tests.support.commands import as_json, changes, invoke
from tests.support.pictures import Picture

DIAMOND = network([*line("a", "b", "d"), *line("a", "c", "d", latency="2ms", cost=0.02)])
WORLD = [DIAMOND, node("b-1", cpu=1), node("c-1", cpu=1), function("f", capacity="100M")]
PROTECTED = chain("c", "f", egress="d", maxLatency="5ms", standby={"scope": "Site"})
SPLIT = chain("c", "f", egress="d", rate="200M", maxPaths=3)


def words(*arguments, given):
    return [line.split() for line in invoke(*arguments, given=given).stdout.splitlines()]


def test_the_table_has_each_path_at_its_own_rate_and_counts_the_chain_once():
    protected, split = (words("plan", given=[*WORLD, one]) for one in (PROTECTED, SPLIT))

    assert protected[1][:6] == ["default/c", "100M", "2ms", "5ms", "f", "b-1"]
    assert protected[3][:6] == ["(standby)", "100M", "4ms", "5ms", "f", "c-1"]
    assert (split[1][:2], split[3][:3]) == (["default/c", "100M"], ["(path", "2)", "100M"])
    assert split[-2][:6] == ["net:", "1", "chain", "at", "200M;", "2"]


def test_an_unprotected_chain_is_placed_and_says_why_it_has_no_standby():
    result = invoke("plan", "--strict", given=[*WORLD[:2], WORLD[3], PROTECTED])

    assert result.exit_code == 0
    assert (
        "default/c is not protected: NoStandby\n  there is no standby: it must keep off the node b-1" in result.stdout
    )


def test_a_what_if_tells_a_failover_from_a_lost_standby_and_from_a_move():
    def change(lost, *more):
        return changes(as_json("plan", "--without-node", lost, given=[*WORLD, *more, PROTECTED]))

    assert [change("b-1"), change("c-1")] == [{"c": "failover"}, {"c": "unprotected"}]
    assert [change("c-1", node("c-2")), change("c-2", node("c-2"))] == [{"c": "moved"}, {}]
    rows = words("plan", "--without-node", "c-1", given=[*WORLD, node("c-2"), PROTECTED])
    assert ["default/c", "moved", "standby:", "f", "c-1", "c-2"] in rows


def test_a_what_if_sees_a_path_that_is_not_the_first():
    def change(*more):
        return changes(as_json("plan", "--without-node", "c-1", given=[*WORLD, *more, SPLIT]))

    assert [change(), change(node("c-2", cpu=1))] == [{"c": "stranded"}, {"c": "moved"}]


def test_explain_has_the_budget_and_the_role_of_each_path():
    it = as_json("explain", "c", given=[*WORLD, PROTECTED])
    ((role, standby),) = ((path["role"], path["placement"]) for path in it["otherPaths"])

    assert (role, it["protected"]["reason"], "remedies" in it) == ("Standby", "StandbyPlaced", False)
    assert [walk["steps"][-1]["left"] for walk in (it["placement"], standby)] == ["3ms", "1ms"]
    text = invoke("explain", "c", given=[*WORLD, SPLIT]).stdout
    assert "It is split over 2 paths" in text
    assert "Its path 2 carries 100M, with a latency of 4ms." in text


def test_the_map_draws_each_kind_of_path_in_its_own_way():
    def drawn(one):
        picture = Picture(invoke("map", "--chain", "c", "-o", "svg", given=[*WORLD, one]).stdout)
        styles = [band.get("class") for band in picture.root.iterfind(".//{*}g[@class='route']/{*}line")]
        return picture, dict(zip(map("".join, picture.route), styles, strict=True))

    for one, style, name, legend in (
        (PROTECTED, "band standby", "standby", ["active path", "standby"]),
        (SPLIT, "band further", "path 2", ["path 1", "further active paths"]),
    ):
        picture, bands = drawn(one)
        assert bands == {"ab": "band", "bd": "band", "ac": style, "cd": style}
        assert (picture.sites["c"], picture.texts[-2:]) == (["c", f"1. f ({name})"], legend)
        assert f"{name}, 100M, 4ms" in picture.heading
