"""Slots, counts of groups, roles, new partners and taking turns."""
import itertools
from collections import Counter

import pytest

from harness import Code, as_json, as_rows, eventually, failure, members_of, play, roster

CLASS = "name,score,role,gender,team\n" + "".join(
    f"m{i},{1 + i},{'healer' if i >= 8 else 'other'},{'f' if i in (0, 3, 6, 11) else 'm'},"
    f"{['red', 'red', 'red', 'red', 'blue', 'blue', 'blue', 'blue', 'blue', 'green', '', ''][i]}\n"
    for i in range(12))


def pairs_in(proposal):
    return {pair for group in proposal.groups
            for pair in itertools.combinations(sorted(group.members), 2)}


def sizes(reply):
    return sorted(len(group.members) for group in reply.groups)


@pytest.mark.parametrize("model", ["MODEL_SCORES", "MODEL_LOW_RANK", "MODEL_ADAPTIVE"])
def test_cars_keep_their_drivers_and_the_last_wait(api, model):
    api.CreateSession(members=roster(15), config=dict(group_size=3, model=model))
    play(api, 8)
    cars = [dict(label=f"car of {seats}", max_size=seats, members=[driver])
            for seats, driver in ((7, "m0"), (4, "m1"), (2, "m2"))]
    rules = dict(keep_apart=[dict(members=["m3", "m4", "m5"])],
                 keep_together=[dict(members=["m6", "m7"])])
    pools = [dict(members=roster(15), slots=cars)]
    replies = [api.ProposeRound(pools=pools, constraints=rules)]
    api.UpdateSession(config=dict(strategy="STRATEGY_EARN"))
    replies += [api.ProposeRound(pools=pools, constraints=rules),
                api.GetGrouping(pools=pools, constraints=rules, allow_provisional=True)]
    for reply in replies:
        by_label = {group.label: set(group.members) for group in reply.groups}
        for car in cars:
            inside = by_label[car["label"]]
            assert len(inside) == car["max_size"] and car["members"][0] in inside
            assert len(inside & {"m3", "m4", "m5"}) == 1 != len(inside & {"m6", "m7"})
        assert [(one.member, one.reason) for one in reply.unplaced] == [("m13", 4), ("m14", 4)]


def test_counts_remainders_and_rules_that_cannot_be_met(api):
    def solve(count, **fields):
        return dict(members=roster(count), scores=dict(values=range(count)), **fields)
    assert sizes(api.Solve(**solve(17, group_count=5))) == [3, 3, 3, 4, 4]
    assert sizes(api.Solve(**solve(7, group_size=2, remainder="REMAINDER_LARGER_GROUPS"))) == [
        2, 2, 3]
    api.CreateSession(members=roster(17), config=dict(group_count=5))
    assert sizes(api.ProposeRound()) == [3, 3, 3, 4, 4]
    for config, expected in ((dict(group_size=6), [5, 6, 6]), (dict(group_count=2), [8, 9])):
        api.UpdateSession(config=config)
        assert sizes(api.ProposeRound()) == expected
    refused = failure(api.Solve, **solve(6, group_size=2, constraints=dict(
        never_alone=[dict(members=["m0", "m1", "m2"])])))
    assert refused.code == Code.FAILED_PRECONDITION and "never_alone" in refused.message


def test_new_partners_outlast_restarts_moves_and_expiry_but_not_cancelling(start, db):
    server = start("--round-retention", "1s", "--request-id-retention", "1s", db=db)
    api = server.api()
    api.CreateSession(members=roster(12), config=dict(group_size=2, avoid_repeats=20))
    met = Counter()
    for week in range(8):
        for _ in range(3):
            api.CancelRound(round_id=api.ProposeRound().round_id)
        met.update(pairs_in(api.ProposeRound()))
        if week == 3:
            eventually(lambda: not api.ListRounds().rounds)
            server.kill()
            server.start()
            api = server.api()
        if week == 5:
            parts = [message.part for message in api.ExportSession()]
            api = server.api(session="moved")
            api.ImportSession(parts=parts)
    assert len(met) == 48


def test_taking_turns_within_a_pool(api):
    api.CreateSession(members=roster(9), config=dict(group_size=2))

    def waiting(rounds):
        return [api.ProposeRound(pools=[dict(members=roster(5))]).unplaced[0].member
                for _ in range(rounds)]
    api.UpdateSession(config=dict(take_turns=True))
    assert sorted(waiting(5)) == sorted(waiting(5)) == roster(5)
    api.UpdateSession(update_mask=dict(paths=["take_turns"]))
    assert waiting(2) == ["m4", "m4"]


def test_the_command_line_takes_rules_from_a_rosters_columns(server, tmp_path):
    (path := tmp_path / "class.csv").write_text(CLASS)
    (tmp_path / "cars.csv").write_text("Car,Seats,Driver\nvan,7,m0\nmini,4,m1\n")
    server.cli("session", "create", "s", "-k", 3, "--members-file", path, "--attributes", "all")
    for command in (("solve", "--scores", path), ("round", "propose", "s"),
                    ("grouping", "s", "--allow-provisional", "--members-file", path)):
        def groups(*flags):
            reply = as_json(server.cli(*command, *flags, "-o", "json"))
            return [(group["label"], set(group["members"])) for group in reply["groups"]]
        for _, team in groups("--group-count", 2, "--spread", "role", "--never-alone", "gender=F"):
            assert len(team & set(roster(12)[8:])) == 2
            assert len(team & {"m0", "m3", "m6", "m11"}) != 1
        for _, team in groups("--group-count", 3, "--spread", "score"):
            assert sorted(int(member[1:]) // 3 for member in team) == [0, 1, 2, 3]
        teams = dict(groups("--teams", "team"))
        assert teams["green"] == {"m9", "m10", "m11"} and teams["red"] == set(roster(4))
        cars = dict(groups("--slots", tmp_path / "cars.csv", "--absent", "m5",
                           "--keep-together", "m5,m6,m1"))
        assert {"m1", "m6"} < cars["mini"] and len(cars["van"] | cars["mini"]) == 11
        assert "m5" not in cars["van"] | cars["mini"]
        assert "m99" in server.cli(*command, "--group-count", 2, "--absent", "m99", code=2).stderr
        assert '"rol"' in server.cli(*command, "--group-count", 2, "--spread", "rol", code=2).stderr


def test_a_rule_that_does_less_than_it_seems_to_is_warned_of(server):
    def warnings(*flags):
        return server.cli("solve", "--scores", "-", "-k", 2, *flags,
                          stdin="name,score,gender\na,1,F\nb,2,f\nc,3,Female\nd,4,M\n").stderr
    assert "warning" not in warnings("--keep-apart", "a,b")
    assert '--keep-together "a" has no effect' in warnings("--keep-together", "a")
    assert '"f" does not match "Female"' in warnings("--never-alone", "gender=f")
    assert 'only "d" has "M"' in warnings("--never-alone", "gender=m")


def test_a_row_for_each_member_serves_as_teams_and_as_a_form(server, tmp_path):
    (path := tmp_path / "class.csv").write_text(CLASS)
    solve = ("solve", "--scores", path, "-o", "csv")
    teams = server.cli(*solve, "-k", 4, "--objective", "moa", "--by-member")
    again = server.cli(*solve, "--teams", "group_index", "--members-file", "-", "--by-member",
                       stdin=teams.stdout)
    assert {row["member"]: row["label"] for row in as_rows(again)} == {
        row["member"]: row["group_index"] for row in as_rows(teams)}
    server.cli("session", "create", "s", "-k", 3, "--members-file", path)
    form = server.cli("round", "propose", "s", "--by-member", "-o", "csv").stdout
    server.cli("feedback", "submit", "s", "-f", "-", stdin=form.replace(",\n", ",4\n"))
    ratings = as_rows(server.cli("feedback", "list", "s", "-o", "csv"))
    assert sorted(row["rater"] for row in ratings) == sorted(roster(12))


def test_the_absent_leave_a_matrix_and_a_list_of_pairs(server):
    matrix = ",a,b,c,d,e\na,0,9,1,5,1\nb,,0,1,1,1\nc,,,0,1,5\nd,,,,0,1\ne,,,,,0\n"
    pairs = "first,second,weight\na,b,9\na,d,5\nc,e,5\n"
    for flag, text in (("--matrix", matrix), ("--pairs", pairs)):
        reply = as_json(server.cli("solve", flag, "-", "-k", 2, "--absent", "b", "-o", "json",
                                   stdin=text))
        assert sorted(sorted(group["members"]) for group in reply["groups"]) == [
            ["a", "d"], ["c", "e"]]


def test_per_member_counts_a_trio_for_more_than_a_pair(api):
    request = dict(members=roster(5), scores=dict(values=[1, 2, 3, 4, 5]), group_size=3)
    reply = api.Solve(objective="OBJECTIVE_PER_MEMBER", **request)

    def value(pair):
        return (sum(pair) ** 2 / 2 + (15 - sum(pair)) ** 2 / 3) / 5
    assert reply.value == pytest.approx(max(map(value, itertools.combinations(range(1, 6), 2))))
    assert reply.optimal and len(members_of(reply)) == 2


def test_a_cancelled_round_gives_back_its_wait(api):
    api.CreateSession(members=roster(3), config=dict(group_size=2, take_turns=True))

    def waiting():
        return api.ProposeRound(pools=[dict(members=roster(3))]).unplaced[0].member
    assert waiting() == "m2"
    api.CancelRound(round_id=1)
    assert [waiting(), waiting()] == ["m2", "m1"]


def test_the_remembered_rounds_are_the_same_after_a_restart(start):
    server = start("--round-retention", "1s", "--request-id-retention", "1s")
    api = server.api()
    api.CreateSession(members=roster(4), config=dict(group_size=2, avoid_repeats=50))
    for _ in range(40):
        api.ProposeRound()
    api.UpdateSession(config=dict(avoid_repeats=1))
    eventually(lambda: not api.ListRounds().rounds)
    api.UpdateSession(config=dict(avoid_repeats=50))
    before = list(api.ExportSession())
    server.kill()
    server.start()
    assert list(server.api().ExportSession()) == before


def unplaced(reply):
    return "".join(sorted(one.member for one in reply.unplaced))


def lists(*texts):
    return [dict(members=list(text)) for text in texts]


@pytest.mark.parametrize("members, size", [("abc", 2), ("abcde", 4)])
def test_one_who_is_kept_apart_from_all_does_not_empty_the_round(api, members, size):
    api.CreateSession(members=list(members), config=dict(
        group_size=size, remainder="REMAINDER_FULL_GROUPS"))
    api.AddStandingConstraints(keep_apart=lists("ab", "ac"))
    for order in itertools.permutations(members):
        assert unplaced(api.ProposeRound(pools=lists(order))) == "a"


def test_standing_pairs_make_room_beside_a_spread_list(api):
    api.CreateSession(members=list("abcd"), config=dict(group_size=2))
    api.AddStandingConstraints(keep_apart=lists("ab", "ac"))
    proposal = api.ProposeRound(constraints=dict(spread=lists("ad")))
    assert unplaced(proposal) == "ad"


def solve_among(api, members, **fields):
    return api.Solve(members=list(members), scores=dict(values=[1] * len(members)), **fields)


def test_a_party_takes_the_slot_in_which_an_earlier_member_would_be_alone(api):
    assert unplaced(solve_among(api, "abc", slots=[dict(max_size=2)],
                                constraints=dict(keep_together=lists("bc")))) == "a"


def test_small_cars_limit_how_many_of_a_spread_list_ride(api):
    reply = solve_among(api, roster(100), slots=[dict(max_size=seats) for seats in [2, 7] * 8],
                        constraints=dict(spread=[dict(members=roster(50))]))
    assert sizes(reply) == [2] * 8 + [7] * 8
    assert {one.member for one in reply.unplaced} == set(roster(50)[40:] + roster(100)[82:])


@pytest.mark.parametrize("members, size, together, waiting", [
    ("abcde", 3, "cde", "be"), ("abcdefg", 4, "df", "dfg")])
def test_never_alone_sends_the_latest_to_wait_that_it_can(api, members, size, together, waiting):
    reply = solve_among(api, members, group_size=size, remainder="REMAINDER_FULL_GROUPS",
                        constraints=dict(never_alone=lists(together)))
    assert unplaced(reply) == waiting


def test_rules_that_conflict_only_together_are_named(api):
    refused = failure(solve_among, api=api, members="abcd", group_count=2, constraints=dict(
        never_alone=lists("ac", "bc"), spread=lists("abcd")))
    assert '"a", "c"' in refused.message and '"b", "c"' in refused.message
    assert "spread" not in refused.message


def test_a_single_member_waits_where_only_couples_fill_the_slots(api):
    slots = [dict(min_size=2, max_size=2), dict(min_size=4, max_size=4, members=["c", "d"]),
             dict(max_size=3)]
    assert unplaced(solve_among(api, "abcdefg", slots=slots,
                                constraints=dict(keep_together=lists("ab", "fg")))) == "e"
