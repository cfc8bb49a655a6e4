"""Choosing among overlapping candidate groups."""
import itertools
import random
import threading

import pytest

from harness import SANITIZED, Code, as_json, failure, members_of, play, roster


def random_candidates(rng, members, count):
    return [dict(members=rng.sample(members, rng.randint(1, 3)), gain=rng.randint(-2, 9),
                 resources=[f"m{rng.randrange(4)}"] * rng.randrange(2), label=f"trip {i}")
            for i in range(count)]


def best_by_enumeration(candidates, worth, required=()):
    def totals(index, used):
        if index == len(candidates):
            yield from [0] * used.issuperset(required)
            return
        yield from totals(index + 1, used)
        own = {*candidates[index]["members"],
               *("resource " + name for name in candidates[index].get("resources", ()))}
        if not own & used:
            yield from (worth[index] + rest for rest in totals(index + 1, used | own))
    return max(totals(0, frozenset()), default=None)


def test_every_call_matches_enumeration(api):
    api.CreateSession(members=roster(8), config=dict(group_size=3))
    rng = random.Random(1)
    impossible = 0
    for _ in range(40):
        groups = random_candidates(rng, roster(8), 9)
        named = sorted({member for group in groups for member in group["members"]})
        offer = dict(groups=groups, required=rng.sample(named, rng.randrange(6)))
        best = best_by_enumeration(groups, [group["gain"] for group in groups], offer["required"])
        for call in (api.Solve, api.ProposeRound, api.GetGrouping):
            if best is None:
                refused = failure(call, candidates=offer)
                assert refused.code == Code.FAILED_PRECONDITION
                assert any(member in refused.message for member in offer["required"])
                impossible += 1
                continue
            reply = call(candidates=offer)
            assert reply.optimal and reply.value == best == pytest.approx(reply.upper_bound)
            assert [(sorted(group.members), group.label) for group in reply.groups] == [
                (sorted(groups[index]["members"]), f"trip {index}") for index in reply.chosen]
    assert impossible > 0


@pytest.mark.parametrize("model", ["MODEL_SCORES", "MODEL_LOW_RANK", "MODEL_ADAPTIVE"])
def test_happiness_picks_the_match_and_shuts_nobody_out(api, model):
    api.CreateSession(members=roster(10), config=dict(group_size=2, model=model))
    play(api, 60)
    api.UpdateSession(config=dict(strategy="STRATEGY_EARN"))
    pairs = [dict(members=pair, gain=1) for pair in itertools.combinations(
        ["m0", "m1", "m8", "m9"], 2)]
    offer = dict(groups=pairs, happiness_weight=10)
    proposal = api.ProposeRound(candidates=offer)
    assert members_of(proposal) == {frozenset(["m0", "m1"]), frozenset(["m8", "m9"])}
    assert members_of(api.GetGrouping(candidates=offer, allow_provisional=True)) == members_of(
        proposal)
    api.AddStandingConstraints(keep_apart=[dict(members=["m8", "m9"])])
    assert frozenset(["m8", "m9"]) not in members_of(api.ProposeRound(candidates=offer))
    party = dict(keep_together=[dict(members=["m0", "m9"])])
    assert all(len(group & {"m0", "m9"}) != 1
               for group in members_of(api.ProposeRound(candidates=offer, constraints=party)))

    api.UpdateSession(config=dict(holdout=1))
    held = api.ProposeRound(candidates=offer)
    assert held.value == 2 and all(details.holdout for details in held.details)


def test_a_round_keeps_what_was_chosen_and_a_bad_list_leaves_nothing(start, db):
    server = start(db=db)
    api = server.api()
    api.CreateSession(members=roster(4), config=dict(group_size=2, open_roster=True))
    good = dict(members=["m0", "new"], gain=2.5, label="van", resources=["v"])
    for bad in (dict(members=[]), dict(members=["m1", "m1"]), dict(members=["m1"], gain=1e999)):
        refused = failure(api.ProposeRound, candidates=dict(groups=[good, bad]))
        assert refused.code == Code.INVALID_ARGUMENT and "groups[1]" in refused.message
    assert (api.GetSession().round_count, api.GetSession().member_count) == (0, 4)
    assert not api.ProposeRound(candidates=dict(groups=[])).groups

    offer = dict(groups=[dict(members=["m0", "m1"], gain=1, label="not chosen"), good])
    proposal = api.ProposeRound(candidates=offer, request_id="r")
    assert list(proposal.chosen) == [1] and proposal.unplaced[0].member == "m1"
    server.kill()
    server.start()
    api = server.api()
    assert api.GetRound(round_id=2) == proposal
    assert api.ProposeRound(candidates=offer, request_id="r") == proposal
    api.SubmitFeedback(feedback=[dict(round_id=2, rater="new", happiness=4)])
    parts = [message.part for message in api.ExportSession()]
    assert "not chosen" not in str(parts)
    api.ImportSession(session="copy", parts=parts)
    assert api.GetRound(session="copy", round_id=2) == proposal


def test_a_rating_does_not_wait_for_a_search_and_the_result_is_checked(api):
    rng = random.Random(3)
    api.CreateSession(members=roster(300), config=dict(group_size=4))
    groups = [dict(members=rng.sample(roster(300), 5), gain=rng.uniform(1, 2)) for _ in range(5000)]
    groups.append(dict(members=["m0", "m1"], gain=100))
    replies = []
    search = threading.Thread(target=lambda: replies.append(api.ProposeRound(
        candidates=dict(groups=groups), time_limit=dict(seconds=4))))
    search.start()
    search.join(1)
    api.SubmitFeedback(feedback=[dict(members=["m0", "m1"], happiness=1)])
    api.AddStandingConstraints(keep_apart=[dict(members=["m0", "m1"])])
    assert api.GetSession().round_count == 0
    search.join()
    assert not any({"m0", "m1"} <= group for group in members_of(replies[0]))


def test_a_proposals_search_is_charged_to_its_tenant(start):
    rng = random.Random(4)
    api = start("--solver-seconds-per-minute", "1").api()
    api.CreateSession(members=roster(300), config=dict(group_size=4))
    groups = [dict(members=rng.sample(roster(300), 5), gain=rng.uniform(1, 2)) for _ in range(3000)]
    codes = [failure(api.ProposeRound, candidates=dict(groups=groups),
                     time_limit=dict(seconds=2)).code for _ in range(2)]
    assert codes == [Code.OK, Code.RESOURCE_EXHAUSTED]


def test_the_command_line_reads_candidates(server):
    text = "Riders,Saving (m),vehicle,trip\na;b,5,v1,t1\nb;c,4,v2,t2\na;d,3,v2,t3\nd,-1,v3,t4\n"
    words = ("--candidates", "-", "-o", "json")
    assert as_json(server.cli("solve", *words, stdin=text))["chosen"] == [0]
    server.cli("session", "create", "s", "-k", 2, "--open-roster")
    done = server.cli("round", "propose", "s", *words, "--required", "c,d", stdin=text)
    assert sorted(group["label"] for group in as_json(done)["groups"]) == ["t2", "t4"]
    assert "line 6" in server.cli("solve", *words, stdin=text + "e;e,1,,\n", code=2).stderr


def test_everyone_can_be_required_where_pairs_alone_would_serve_them(api):
    rng = random.Random(1)
    riders = roster(400)
    groups = [dict(members=[riders[(first + step) % 400] for step in rng.sample(range(60), size)],
                   gain=rng.uniform(0, 9)) for first in range(400) for size in [2, 3, 4] * 3]
    groups += [dict(members=riders[i:i + 2]) for i in range(0, 400, 2)]
    reply = api.Solve(candidates=dict(groups=groups, required=riders),
                      time_limit=dict(seconds=20 if SANITIZED else 4))
    assert sorted(member for group in reply.groups for member in group.members) == sorted(riders)
