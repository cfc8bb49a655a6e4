"""Attributes, the adaptive model, the holdout, and what a session does when it fills up."""
import random

import pytest

from harness import Code, as_rows, eventually, failure, free_address, roster, scrape

ADAPTIVE = dict(group_size=2, model="MODEL_ADAPTIVE", strategy="STRATEGY_EARN",
                objective="OBJECTIVE_PER_MEMBER", open_roster=True)


def kind(member):
    return "ab"[int(member[1:]) % 2]


def describe(api, members):
    api.UpdateMembers(members=[dict(id=m, categories={"kind": kind(m)}) for m in members])


def test_attributes_are_stored_exported_and_erased(start, db):
    server = start(db=db)
    api = server.api()
    api.CreateSession(members=["a", "b"], config=dict(group_size=2))
    api.UpdateMembers(members=[dict(id="a", categories={"job": "a-secret-job", "pet": ""},
                                    numbers={"age": 34}), dict(id="b", numbers={"age": 1})])
    for bad, words in ((dict(id="c"), "members[1]"), (dict(id="b", numbers={"x": 1e999}), "finite"),
                       (dict(id="b", numbers={str(i): 1 for i in range(70)}), "64")):
        refused = failure(api.UpdateMembers, members=[dict(id="a"), bad])
        assert refused.code != Code.OK and words in refused.message
    server.kill()
    server.start()
    api = server.api()
    copy = server.api(session="copy")
    copy.ImportSession(parts=[message.part for message in api.ExportSession()])
    for session in (api, copy):
        member = session.GetMember(member="a").member
        assert (member.categories, member.numbers) == ({"job": "a-secret-job"}, {"age": 34})
    api.RemoveMembers(members=["a"], erase=True)
    assert "a-secret-job" not in str(list(api.ExportSession()))


def test_the_adaptive_model_places_first_time_riders_by_their_attributes(server, api):
    rng = random.Random(1)
    api.CreateSession(config=ADAPTIVE)
    describe(api, roster(40))
    leniency = {member: rng.gauss(0, 0.5) for member in roster(40)}
    pairs = [rng.sample(roster(40), 2) for _ in range(600)]
    api.SubmitFeedback(feedback=[
        dict(members=[a, b], rater=a, happiness=max(1, min(5, round(
            3 + (kind(a) == kind(b)) + leniency[a] + rng.gauss(0, 0.5))))) for a, b in pairs])
    session = api.GetSession()
    assert '"kind"' in session.summary and "lenient" in " ".join(session.effects)
    assert session.expected_gain_interval.low > 0.2 and session.summary.startswith("The best")

    newcomers = roster(52)[40:]
    describe(api, newcomers)
    proposal = api.ProposeRound(pools=[dict(members=newcomers)])
    assert all(len(set(map(kind, group.members))) == 1 for group in proposal.groups)
    assert not proposal.random

    harsh, lenient = min(leniency, key=leniency.get), max(leniency, key=leniency.get)
    views = [api.PredictHappiness(groups=[dict(members=[harsh, lenient])], rater=rater)
             .predictions[0].happiness for rater in (harsh, lenient)]
    assert 1 <= views[0] < views[1] - 0.8 < 5
    assert views[0] == pytest.approx(float(as_rows(server.cli(
        "predict", "s", "-t", "acme", "--group", f"{harsh},{lenient}", "--rater", harsh,
        "-o", "csv"))[0]["happiness"]))
    assert api.GetMember(member=harsh).member.leniency < -0.3
    assert failure(api.PredictHappiness, groups=[dict(members=newcomers)],
                   rater=harsh).code == Code.INVALID_ARGUMENT
    for objective in ("AOA", "MOA", "AOM", "MOM"):
        served = api.GetGrouping(objective=f"OBJECTIVE_{objective}", allow_provisional=True,
                                 pools=[dict(members=newcomers)])
        assert all(len(set(map(kind, group.members))) == 1 for group in served.groups)


def rate_groups(api, feeling, count=3000):
    """Members of threes rate by name. A feeling is of the rater and of the group's mean score."""
    rng = random.Random(4)
    groups = [rng.sample(roster(30), 3) for _ in range(count)]
    api.SubmitFeedback(feedback=[
        dict(members=group, rater=group[0], happiness=rng.gauss(0, 0.3) + feeling(
            int(group[0][1:]), sum(int(member[1:]) / 30 for member in group) / 3))
        for group in groups])
    eventually(lambda: api.GetSession().signal)
    return api.GetSession()


def test_nothing_sorts_people_when_ratings_have_a_ceiling(api):
    def ceiling(_, mean):
        return min(5, 1 + 7 * mean)

    def truth(reply):
        return sum(ceiling(0, sum(int(member[1:]) / 30 for member in group.members) / 3)
                   for group in reply.groups) / 10
    api.CreateSession(members=roster(30), config=dict(
        group_size=3, strategy="STRATEGY_EARN", seed=1))
    session = rate_groups(api, ceiling, 6000)
    assert "would do harm. Proposals are random instead." in session.summary
    assert session.expected_gain == 0 and api.ProposeRound().random
    refused = failure(api.GetGrouping)
    assert refused.code == Code.FAILED_PRECONDITION and "adaptive" in refused.message
    served = api.GetGrouping(allow_provisional=True)
    assert served.provisional and not served.optimal and served.value < served.upper_bound
    sorted_truth = sum(ceiling(0, (first + 1) / 30) for first in range(0, 30, 3)) / 10
    assert truth(served) > sorted_truth + 0.15
    trips = dict(happiness_weight=1000, groups=[dict(members=["m27", "m28", "m29"], gain=1),
                                                dict(members=["m0", "m1", "m29"], gain=2)])
    assert api.GetGrouping(candidates=trips, allow_provisional=True).value == 2
    assert not api.GetGrouping(objective="OBJECTIVE_MOA").provisional


def test_the_summary_promises_only_the_gain_that_is_there(server):
    def session(name, feeling, count=3000):
        api = server.api(session=name)
        api.CreateSession(members=roster(30), config=dict(group_size=3, strategy="STRATEGY_EARN"))
        return rate_groups(api, feeling, count)

    def square(_, mean):
        return (1 + 2 * mean) ** 2
    paper = session("paper", square)
    assert paper.summary.startswith("The best groups should") and not paper.suggested_model
    assert 0.9 < paper.share_of_possible_gain <= 1 and "perfect knowledge" in paper.summary
    assert "lenient" not in paper.summary and "unsteady" not in paper.summary
    assert "unsteady" in session("short", square, 150).summary

    additive = session("additive", lambda _, mean: 2 + 2 * mean)
    assert additive.expected_gain < 0.01 and "should score" not in additive.summary
    assert "no gain has been shown" in session("noise", lambda *_: 3).summary

    harsh = session("harsh", lambda rater, mean: square(rater, mean) + rater % 2)
    assert "mixes that leniency" in harsh.summary and "The adaptive model" in harsh.summary
    assert harsh.suggested_model == server.api(session="harsh").UpdateSession(
        config=dict(model="MODEL_ADAPTIVE")).config.model


@pytest.mark.parametrize("gain", [0.5, -0.5])
def test_the_holdout_measures_a_gain_or_raises_the_alarm(start, gain):
    rng = random.Random(2)
    api = start("--metrics-listen", metrics := free_address()).api()
    api.CreateSession(members=roster(40), config=dict(
        group_size=2, strategy="STRATEGY_EARN", holdout=0.3, seed=1))
    assert not api.GetSession().HasField("measured_gain")
    flags = []
    for _ in range(20):
        order = rng.sample(roster(40), 40)
        proposal = api.ProposeRound(pools=[dict(members=order[i:i + 4]) for i in range(0, 40, 4)])
        held = [details.holdout for details in proposal.details]
        assert held[::2] == held[1::2]
        flags += held
        api.SubmitFeedback(feedback=[
            dict(round_id=proposal.round_id, group_index=index,
                 happiness=3 + (0 if holdout else gain) + rng.gauss(0, 0.3))
            for index, holdout in enumerate(held)])
    assert 0.2 < sum(flags) / len(flags) < 0.4
    session = api.GetSession()
    assert gain - 0.2 < session.measured_gain.low < session.measured_gain.high < gain + 0.2
    assert session.summary.startswith("Harm" if gain < 0 else "Measured")
    eventually(lambda: f"partita_sessions_showing_harm {int(gain < 0)}" in scrape(metrics))


def test_a_round_in_the_holdout_says_that_it_is_random(server):
    api = server.api(tenant="default")
    api.CreateSession(members=roster(30), config=dict(group_size=3, strategy="STRATEGY_EARN"))
    trips = ("round", "propose", "s", "--candidates", "-", "--happiness-weight", 1)
    assert "no say" in server.cli(*trips, stdin="members,gain\nm0;m1;m2,5\n").stderr
    rate_groups(api, lambda _, mean: (1 + 2 * mean) ** 2)
    assert not api.ProposeRound().random
    assert "no say" not in server.cli(*trips, stdin="members,gain\nm0;m1;m2,5\n").stderr
    api.UpdateSession(config=dict(holdout=1))
    assert api.ProposeRound().random
    assert "in the holdout" in server.cli("round", "propose", "s").stderr


def test_harm_is_noticed_though_nobody_asks(start):
    server = start("--metrics-listen", metrics := free_address(), "--session-idle", "5s")
    api = server.api()
    api.CreateSession(members=roster(40), config=dict(
        group_size=2, strategy="STRATEGY_EARN", holdout=0.5))
    for turn in range(20):
        proposal = api.ProposeRound(pools=[dict(members=roster(40)[i::10]) for i in range(10)])
        api.SubmitFeedback(feedback=[
            dict(round_id=proposal.round_id, group_index=index,
                 happiness=3 + details.holdout + (turn + index) % 3 / 4)
            for index, details in enumerate(proposal.details)])
    eventually(lambda: api.ListRounds() and "sessions_showing_harm 1" in scrape(metrics), 90)

    # It stays in memory, and in the count, after a session that was used later has left.
    other = server.api(session="other")
    other.CreateSession(members=roster(4), config=dict(group_size=2))
    other.ProposeRound()
    for count in (2, 1):
        eventually(lambda: f"partita_sessions_in_memory {count}" in scrape(metrics))
    assert "partita_sessions_showing_harm 1" in scrape(metrics)


def test_a_full_session_sheds_ratings_only_if_they_have_faded(start, db):
    server = start("--max-session-ratings", "100", db=db)

    def send(api, day):
        return failure(api.SubmitFeedback, feedback=[
            dict(members=["m0", f"m{1 + i % 3}"], happiness=day,
                 time=dict(seconds=1_700_000_000 + 86_400 * day + i)) for i in range(10)]).code
    fading, keeping = server.api(), server.api(session="keeping")
    fading.CreateSession(members=roster(4), config=dict(group_size=2, half_life=dict(seconds=9000)))
    keeping.CreateSession(members=roster(4), config=dict(group_size=2))
    assert [send(keeping, day) for day in range(11)][9:] == [Code.OK, Code.RESOURCE_EXHAUSTED]
    assert {send(fading, day) for day in range(30)} == {Code.OK}
    kept = [stored.feedback.happiness for stored in fading.ListFeedback().feedback]
    assert len(kept) == fading.GetSession().feedback_count <= 100
    assert kept[-50:] == [day for day in range(25, 30) for _ in range(10)]
    parts = [message.part for message in keeping.ExportSession()]
    assert failure(start("--max-session-ratings", "99").api().ImportSession,
                   parts=parts).code == Code.RESOURCE_EXHAUSTED
    server.kill()
    server.start()
    assert server.api().GetSession().feedback_count == len(kept)
