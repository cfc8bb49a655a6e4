import json
import math
import sqlite3
import threading
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import ADMIN, Api, Code, eventually, failure, free_address, play, refusal, roster

HARD = dict(matrix=dict(values=[math.sin((i + 1) * (j + 1)) for i in range(99) for j in range(99)]),
            group_size=9)


def scrape(address):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    return opener.open(f"http://{address}/metrics", timeout=9).read().decode()


def test_clear_refusals_to_start(start, tmp_path):
    path = tmp_path / "used.db"
    server = start(db=path)
    server.api().CreateSession(members=roster(5000), config=dict(group_size=2))
    anywhere = ["--listen", "127.0.0.1:0", "--db"]
    assert "another server" in refusal(*anywhere, path)
    assert "port is in use" in refusal("--listen", server.address, "--db", tmp_path / "new.db")
    server.process.terminate()
    server.process.wait()
    with path.open("r+b") as file:
        file.seek(-20_000, 2)
        file.write(b"\xff" * 12_000)
    assert "corrupt" in refusal(*anywhere, path)
    sqlite3.connect(tmp_path / "foreign.db").execute("CREATE TABLE t (x)").connection.close()
    assert "other program" in refusal(*anywhere, tmp_path / "foreign.db")


def test_limits_refuse_one_tenant_and_spare_the_next(start):
    server = start("--max-sessions", "1", "--max-calls-per-second", "5", "--max-message-mib", "1")
    api = server.api()
    api.CreateSession(config=dict(group_size=2))
    assert "limit of 1 sessions" in failure(
        api.CreateSession, session="t", config=dict(group_size=2)).message
    assert failure(api.AddMembers, members=roster(200_000)).code == Code.RESOURCE_EXHAUSTED
    eventually(lambda: "calls a second" in failure(api.GetSession).message)
    server.api(tenant="other").CreateSession(config=dict(group_size=2))
    assert api.ready()


def test_a_flood_of_long_solves_is_shed_while_others_are_served(start):
    server = start("--max-tenant-calls", "3", "--solver-seconds-per-minute", "7",
                   env={"PARTITA_ADMIN_KEY": ADMIN})
    admin = server.api(key=ADMIN)
    greedy = server.api(key=admin.CreateKey(tenant="greedy").secret)
    admin.CreateSession(members=roster(6), config=dict(group_size=2))
    with ThreadPoolExecutor(24) as pool:
        calls = [pool.submit(failure, greedy.Solve, time_limit=dict(seconds=2), **HARD)
                 for _ in range(24)]
        assert play(admin, 5).feedback_count == 15 and admin.ready()
        assert len(list(Path(f"/proc/{server.process.pid}/task").iterdir())) < 100
    codes = [call.result().code for call in calls]
    assert set(codes) == {Code.OK, Code.RESOURCE_EXHAUSTED} and codes.count(Code.OK) <= 4
    assert "solver seconds" in failure(greedy.Solve, time_limit=dict(seconds=7), **HARD).message


def test_metrics_json_logs_and_idle_sessions(start):
    metrics = free_address()
    server = start("--metrics-listen", metrics, "--log-format", "json", "--log-level", "debug",
                   "--session-idle", "100ms")
    api = server.api(tenant='a "tenant"\n')
    api.CreateSession(members=roster(6), config=dict(group_size=2))
    play(api, 3)
    api.GetGrouping(allow_provisional=True)
    page = scrape(metrics)
    assert 'partita_calls_total{code="OK",method="ProposeRound"} 3' in page
    assert "partita_solver_gap_count 1" in page and "partita_refit_seconds_count 0" not in page
    assert 'partita_store_seconds_count{kind="write"}' in page and "tenant" not in page
    eventually(lambda: "partita_sessions_in_memory 0" in scrape(metrics))
    assert "ProposeRound OK" in str([json.loads(line) for line in server.log().splitlines()])


def test_draining_reports_unready_and_finishes_the_work(start):
    health = Api(address := free_address())
    server = start("--drain-delay", "2s", "--health-listen", address)
    api = server.api()
    assert health.ready() and api.ready("partita.v1.MatchingService")
    server.process.terminate()
    eventually(lambda: not health.ready())
    assert health.ready("liveness")
    assert len(api.Solve(time_limit=dict(seconds=3), **HARD).groups) == 11
    assert server.process.wait(30) == 0


def test_old_rounds_expire_and_their_feedback_stays(start):
    api = start("--round-retention", "2s", "--request-id-retention", "1s").api()
    api.CreateSession(members=roster(4), config=dict(group_size=2))
    play(api)
    eventually(lambda: not api.ListRounds().rounds)
    assert "expired" in failure(api.GetRound, round_id=1).message
    assert api.GetSession().feedback_count == 2


def test_streams_that_say_nothing_cannot_use_up_the_threads(start):
    server = start("--max-calls", "4")
    api = server.api()
    release = threading.Event()

    def silence():
        release.wait(60)
        yield b""
    for method in ("/partita.v1.MatchingService/ImportSession",
                   "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"):
        calls = []
        for _ in range(24):
            calls.append(api.channel.stream_stream(method)(silence(), timeout=60))
        eventually(lambda: sum(call.done() for call in calls) >= 8, seconds=20)
        assert not all(call.done() for call in calls)
        assert not api.ListSessions().sessions
    release.set()


def test_an_import_counts_as_one_call(start):
    server = start("--max-calls-per-second", "1", env={"PARTITA_ADMIN_KEY": ADMIN})
    key = server.api(key=ADMIN).CreateKey().secret
    assert "archive" in failure(server.api(key=key).ImportSession).message
