import re
import math

import pytest

from harness import Code, failure, play, roster

LEARNING, CONVERGED = 1, 2


def groups_of(reply):
    return sorted(sorted(group.members) for group in reply.groups)


def test_the_main_job_across_a_restart(start, db):
    server = start(db=db)
    api = server.api()
    api.CreateSession(members=roster(9), config=dict(group_size=3))
    assert failure(api.GetGrouping).code == Code.FAILED_PRECONDITION
    watch = api.WatchSession()
    assert next(watch).state == LEARNING
    assert play(api, 12).state == CONVERGED
    assert any(session.state == CONVERGED for session in watch)
    before = api.ListMembers()

    server.process.terminate()
    assert server.process.wait(30) == 0
    assert failure(lambda: list(watch)).code == Code.UNAVAILABLE
    server.start()
    api = server.api()
    assert api.ListMembers() == before
    assert [member.rank for member in before.members] == list(range(9, 0, -1))
    best = api.GetGrouping()
    assert groups_of(best) == [["m0", "m1", "m2"], ["m3", "m4", "m5"], ["m6", "m7", "m8"]]
    assert best.optimal and best.value == pytest.approx(31, abs=0.5)
    prediction = api.PredictHappiness(groups=[dict(members=["m0", "m8"])]).predictions[0]
    assert prediction.happiness == pytest.approx(25, abs=0.5)


TWO = dict(members=["a", "b"], group_size=2)
BAD_CALLS = [
    ("CreateSession", dict(session="t", config=dict(group_size=1)), "config.group_size"),
    ("CreateSession", dict(session="t", members=["a", "a"], config=dict(group_size=2)),
     "members[1]"),
    ("CreateSession", dict(session="t", config=dict(group_size=2, delta=math.nan)), "delta"),
    ("CreateSession", dict(session="t", config=dict(group_size=2, strategy=2)), "noise_bound"),
    ("CreateSession", dict(session="t", config=dict(group_size=2, objective=9)), "objective"),
    ("CreateSession", dict(session="x" * 100_000, config=dict(group_size=2)), "session"),
    ("GetSession", dict(tenant=""), "tenant"),
    ("AddMembers", dict(members=["a\0b"]), "members[0]"),
    ("SubmitFeedback", dict(feedback=[dict(members=["m0", "m1"])]), "feedback[0].happiness"),
    ("SubmitFeedback", dict(feedback=[dict(happiness=1)] * 100_001), "limit is 100000"),
    ("ProposeRound", dict(pools=[dict(members=["m0", "ü" * 100])]), "pools[0].members[1]"),
    ("UpdateSession", dict(update_mask=dict(paths=["colour"])), "update_mask"),
    ("UpdateSession", dict(config=dict(seed=4)), "seed"),
    ("ListMembers", dict(page_token="nonsense"), "page_token"),
    ("ListRounds", dict(page_size=-1), "page_size"),
    ("Solve", TWO, "one of scores"),
    ("Solve", dict(TWO, scores=dict(values=[1, -1])), "scores.values[1]"),
    ("Solve", dict(TWO, matrix=dict(values=[0, 1, 2, 0])), "matrix[0][1]"),
    ("Solve", dict(TWO, pairs=dict(pairs=[dict(first="a", second="z")])), "pairs[0].second"),
    ("Solve", dict(TWO, scores=dict(values=[1, 1]), time_limit=dict(seconds=999)), "time_limit"),
    ("Solve", dict(members=roster(200_000), group_size=2, matrix=dict(values=[1])), "missing"),
]


def test_bad_input_names_its_field_and_stores_nothing(api):
    api.CreateSession(members=roster(4), config=dict(group_size=2))
    before = api.ListSessions()
    for method, fields, named in BAD_CALLS:
        error = failure(getattr(api, method), **fields)
        assert (error.code, named in error.message) == (Code.INVALID_ARGUMENT, True), error.message
        assert b"google.rpc.ErrorInfo" in error.metadata["grpc-status-details-bin"]
    assert api.ListSessions() == before


def test_every_write_repeats_its_first_reply(api):
    pair = [dict(members=["m0", "m1"])]
    writes = [
        ("CreateSession", dict(members=roster(6), config=dict(group_size=2))),
        ("ProposeRound", {}),
        ("SubmitFeedback", dict(feedback=[dict(members=["m0", "m1"], happiness=1)])),
        ("UpdateSession", dict(config=dict(objective="OBJECTIVE_MOM"))),
        ("AddMembers", dict(members=["x"])),
        ("RemoveMembers", dict(members=["x"])),
        ("AddStandingConstraints", dict(keep_apart=pair)),
        ("RemoveStandingConstraints", dict(keep_apart=pair)),
        ("CancelRound", dict(round_id=1)),
    ]
    replies = [getattr(api, name)(request_id=name, **fields) for name, fields in writes]
    play(api)
    before = api.GetSession()
    assert [getattr(api, name)(request_id=name, **fields) for name, fields in writes] == replies
    assert api.GetSession() == before
    assert failure(api.ProposeRound, request_id="CancelRound").code == Code.INVALID_ARGUMENT


def test_an_update_changes_only_what_its_mask_names(api):
    api.CreateSession(config=dict(group_size=3, tolerance=2, half_life=dict(seconds=9)))
    config = api.UpdateSession(config=dict(objective=2, group_size=5),
                               update_mask=dict(paths=["objective", "config.half_life"])).config
    assert (config.objective, config.group_size, config.tolerance) == (2, 3, 2)
    assert not config.HasField("half_life")


def test_pages_cover_a_list_once_and_tokens_do_not_travel(api):
    for name in "cab":
        api.CreateSession(session=name, members=roster(7), config=dict(group_size=2))
    for _ in range(5):
        api.ProposeRound(session="a")

    def collect(call, field, **fields):
        items, token = [], ""
        while True:
            page = call(page_size=2, page_token=token, **fields)
            items += getattr(page, field)
            if not (token := page.next_page_token):
                return items
    assert [s.session for s in collect(api.ListSessions, "sessions")] == ["a", "b", "c"]
    assert [m.id for m in collect(api.ListMembers, "members", session="a")] == roster(7)
    assert [r.round_id for r in collect(api.ListRounds, "rounds", session="a")] == [1, 2, 3, 4, 5]
    token = api.ListMembers(session="a", page_size=2).next_page_token
    assert failure(api.ListMembers, session="b", page_token=token).code == Code.INVALID_ARGUMENT


def test_solve_takes_pairs_and_constraints_and_tells_impossible_apart(api):
    problem = dict(members=list("abcd"), group_size=2, pairs=dict(
        default_weight=-1, pairs=[dict(first="a", second="c", weight=9),
                                  dict(first="d", second="a", weight=2)]))
    assert groups_of(api.Solve(**problem)) == [["a", "c"], ["b", "d"]]
    apart = dict(keep_apart=[dict(members=["a", "c"])])
    assert groups_of(api.Solve(constraints=apart, **problem)) == [["a", "d"], ["b", "c"]]
    error = failure(api.Solve, constraints=dict(keep_apart=[dict(members=list("abc"))]), **problem)
    assert error.code == Code.FAILED_PRECONDITION and "proved impossible" in error.message


def test_a_search_answers_before_the_calls_deadline(api):
    values = [math.sin((i + 1) * (j + 1)) for i in range(150) for j in range(150)]
    reply = api.Solve(matrix=dict(values=values), group_size=10, time_limit=dict(seconds=60),
                      timeout=3)
    assert reply.random_value < reply.value < reply.upper_bound and not reply.optimal


def test_an_erased_id_leaves_the_files(start, tmp_path):
    api = start(db=tmp_path / "erase.db").api()
    api.CreateSession(members=roster(300) + ["forget-me"], config=dict(group_size=3),
                      request_id="c")
    api.ProposeRound(request_id="p")
    api.SubmitFeedback(request_id="f", feedback=[
        dict(members=["m0", "forget-me"], rater="forget-me", happiness=1)])

    def stored():
        return b"".join(path.read_bytes() for path in tmp_path.glob("erase.db*"))
    assert b"forget-me" in stored()
    api.RemoveMembers(members=["forget-me"], erase=True, request_id="e")
    assert b"forget-me" not in stored()


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_reflection_describes_every_service_that_it_lists(api, version):
    info = api.channel.stream_stream(
        f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo")
    listed = re.findall(rb"(?:partita|grpc)\.[\w.]+", next(info(iter([b":\0"]), timeout=9)))
    assert {b"partita.v1.MatchingService", b"grpc.health.v1.Health"} <= set(listed)
    replies = list(info(iter(b'"' + bytes([len(name)]) + name for name in listed), timeout=9))
    assert len(replies) == len(listed) and all(b".proto" in reply for reply in replies)


def test_a_watch_ends_with_its_session_though_the_name_is_used_again(api):
    api.CreateSession(config=dict(group_size=2))
    watch = api.WatchSession(timeout=20)
    next(watch)
    api.DeleteSession()
    api.CreateSession(config=dict(group_size=3))
    assert failure(lambda: watch).code == Code.NOT_FOUND


def test_the_first_bad_rating_is_named_whatever_its_round(api):
    api.CreateSession(members=roster(4), config=dict(group_size=2))
    play(api, 2)
    refused = failure(api.SubmitFeedback, feedback=[
        dict(round_id=1, happiness=1), dict(round_id=2, group_index=9, happiness=1),
        dict(round_id=1, group_index=9, happiness=1)])
    assert refused.message.startswith("feedback[1]")
