"""Answers that must be true, where a plausible false one is close at hand."""
import random
from collections import Counter

import pytest

from harness import Code, failure, play, roster, true_happiness


def test_one_time_riders_do_not_erase_tastes(api):
    rng = random.Random(1)
    api.CreateSession(members=roster(32), config=dict(
        group_size=4, model="MODEL_LOW_RANK", open_roster=True, max_shortfall=0.2))

    def worth(group):
        kinds = Counter(int(member[1:]) % 4 for member in group)
        return sum(count * count for count in kinds.values()) / 16 + rng.uniform(-0.05, 0.05)

    def rides(groups):
        api.SubmitFeedback(feedback=[dict(members=g, happiness=worth(g)) for g in groups])
    while api.GetSession().state != 2:
        rides([rng.sample(roster(32), 4) for _ in range(40)])
    rides([[f"x{rng.randrange(10**9)}" for _ in range(4)] for _ in range(75)])
    served = api.GetGrouping(pools=[dict(members=roster(32))], allow_provisional=True)
    assert min(worth(group.members) for group in served.groups) > 0.9


def test_a_grouping_is_final_only_for_an_objective_that_has_converged(api):
    rng = random.Random(2)
    config = dict(group_size=4, model="MODEL_LOW_RANK", max_shortfall=0.15)
    objectives = ["OBJECTIVE_AOA", "OBJECTIVE_MOM", "OBJECTIVE_MOA"]
    for objective in objectives:
        api.CreateSession(session=objective, members=roster(16),
                          config=dict(objective=objective, **config))
    verdicts = set()
    for _ in range(12):
        groups = [rng.sample(roster(16), 4) for _ in range(10)]
        ratings = [dict(members=g, happiness=true_happiness(g) + rng.gauss(0, 3)) for g in groups]
        for objective in objectives:
            api.SubmitFeedback(session=objective, feedback=ratings)
        converged = tuple(api.GetSession(session=name).state == 2 for name in objectives)
        assert converged == tuple(
            not api.GetGrouping(session=objectives[0], objective=name,
                                allow_provisional=True).provisional for name in objectives)
        verdicts.add(converged)
    assert any(len(set(verdict)) == 2 for verdict in verdicts)


def test_negative_ratings_are_served_by_their_own_predictions(api):
    api.CreateSession(members=roster(4), config=dict(group_size=2))
    pairings = [[["m0", other], [m for m in roster(4) if m not in ("m0", other)]]
                for other in ("m1", "m2", "m3")]
    api.SubmitFeedback(feedback=[dict(members=pair, happiness=-true_happiness(pair))
                                 for pairing in pairings * 3 for pair in pairing])
    assert sorted(sorted(group.members) for group in api.GetGrouping().groups) == pairings[2]


def test_learn_order_predicts_a_member_who_has_left(api):
    api.CreateSession(members=roster(10), config=dict(group_size=2))
    play(api, 30)
    api.RemoveMembers(members=["m9"])
    api.UpdateSession(config=dict(strategy="STRATEGY_LEARN_ORDER", noise_bound=0.3))
    play(api, 30)
    predicted = api.PredictHappiness(groups=[dict(members=["m9", "m6"])]).predictions[0]
    assert abs(predicted.happiness - true_happiness(["m9", "m6"])) < 1


def test_a_rater_alone_names_their_group(api):
    api.CreateSession(members=roster(7), config=dict(group_size=2))
    proposal = api.ProposeRound()
    last = proposal.groups[2].members
    api.SubmitFeedback(feedback=[dict(round_id=1, rater=last[0], happiness=3)])
    assert {m.id for m in api.ListMembers().members if m.feedback_count} == set(last)
    again = dict(round_id=1, group_index=2, rater=last[0], happiness=4)
    assert api.SubmitFeedback(feedback=[again]).replaced_count == 1
    refused = failure(api.SubmitFeedback, feedback=[
        dict(round_id=1, rater=proposal.unplaced[0].member, happiness=3)])
    assert refused.code == Code.INVALID_ARGUMENT and "in no group" in refused.message


def test_waiting_rotates_while_people_join(server, api):
    api.CreateSession(members=roster(10), config=dict(
        group_size=4, remainder="REMAINDER_FULL_GROUPS"))
    waits = Counter()
    for joiner in range(10, 18):
        waits.update(waiting.member for waiting in api.ProposeRound().unplaced)
        api.AddMembers(members=[f"m{joiner}"])
        if joiner == 13:
            server.stop()
            server.start()
            api = server.api()
    assert len(waits) == 12 and max(waits.values()) == 1


def test_rounds_to_go_is_unset_until_the_noise_is_known(api):
    assert not api.CreateSession(members=roster(26), config=dict(group_size=4)).HasField(
        "rounds_to_go")
    play(api, 2)
    assert not api.GetSession().HasField("rounds_to_go")
    play(api, 5)
    assert api.GetSession().HasField("rounds_to_go")


@pytest.mark.parametrize("model", ["MODEL_LOW_RANK", "MODEL_ADAPTIVE"])
def test_the_other_models_wait_longer_to_forecast_the_rounds(api, model):
    rng = random.Random(1)
    api.CreateSession(members=roster(26), config=dict(group_size=4, model=model, seed=1))
    known = []
    for _ in range(40):
        api.SubmitFeedback(feedback=[
            dict(members=group.members, happiness=true_happiness(group.members) + rng.gauss(0, 40))
            for group in api.ProposeRound().groups])
        known.append(api.GetSession().HasField("rounds_to_go"))
    assert not any(known[:7]) and known[-1]


def test_with_a_driver_in_every_car_intervals_allow_for_the_roles(api):
    rng = random.Random(3)
    scores = {f"d{i}": rng.uniform(6, 8) for i in range(6)}
    scores.update({f"r{i}": rng.uniform(2, 4) for i in range(24)})
    api.CreateSession(members=list(scores), config=dict(group_size=3))
    cars = [[rng.choice(list(scores)[:6]), *rng.sample(list(scores)[6:], 2)] for _ in range(400)]
    api.SubmitFeedback(feedback=[
        dict(members=car, happiness=(sum(map(scores.get, car)) / 3) ** 2 + rng.gauss(0, 1))
        for car in cars])
    for member in api.ListMembers().members:
        assert abs(member.score - scores[member.id]) < 1.96 * member.score_stddev
