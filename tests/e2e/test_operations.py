import json
import math
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor

from harness import (ADMIN, Api, Code, connect, eventually, failure, free_address, play, refusal,
                     roster, scrape)

HARD = dict(matrix=dict(values=[math.sin((i + 1) * (j + 1)) for i in range(99) for j in range(99)]),
            group_size=9)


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
        assert server.status("Threads") < 100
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
    threads = server.status("Threads")
    imports, reflections = (
        [api.channel.stream_stream(method)(silence(), timeout=60) for _ in range(60)]
        for method in ("/partita.v1.MatchingService/ImportSession",
                       "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"))
    eventually(lambda: sum(call.done() for call in imports) == 56, seconds=20)
    assert not api.ListSessions().sessions and not any(call.done() for call in reflections)
    assert server.status("Threads") < threads + 10
    release.set()


def test_an_import_counts_as_one_call(start):
    server = start("--max-calls-per-second", "1", env={"PARTITA_ADMIN_KEY": ADMIN})
    key = server.api(key=ADMIN).CreateKey().secret
    assert "archive" in failure(server.api(key=key).ImportSession).message


def test_silent_connections_do_not_block_metrics(start):
    start("--metrics-listen", metrics := free_address())
    silent = [connect(metrics) for _ in range(20)]
    assert "partita_store_up" in scrape(metrics)
    assert 'partita_store_errors_total{code="UNAVAILABLE"} 0' in scrape(metrics)
    for connection in silent:
        connection.close()


def test_a_live_socket_is_not_taken_over_and_a_dead_one_is(start, tmp_path):
    address = f"unix:{tmp_path}/socket"
    first = start(address=address)
    first.api().CreateSession(config=dict(group_size=2))
    assert "another server" in refusal("--listen", address, "--db", tmp_path / "second.db")
    assert first.api().GetSession().session == "s"
    first.kill()
    assert not start(address=address).api().ListSessions().sessions
    (tmp_path / "file").write_text("precious")
    assert "exists" in refusal("--listen", f"unix:{tmp_path}/file", "--db", tmp_path / "third.db")


def test_bad_text_is_refused_and_the_log_stays_json(start):
    server = start("--log-format", "json", "--log-level", "debug")
    call = server.api().channel.unary_unary("/partita.v1.MatchingService/GetSession")
    for request in (b"\n\x01\xff", b"\n\x7f", b"\x0b\x0c"):
        assert failure(call, request=request).code == Code.INVALID_ARGUMENT
    assert "UTF-8" in str([json.loads(line) for line in server.log().splitlines()])


def test_sessions_leave_memory_by_their_size(start):
    server = start("--metrics-listen", metrics := free_address(), "--max-session-memory-mib", "8")
    for name in "abc":
        server.api(session=name).CreateSession(members=roster(20_000), config=dict(group_size=2))
        server.api(session=name).ListStandingConstraints()
    eventually(lambda: "partita_sessions_in_memory 1\n" in scrape(metrics))
    assert server.api(session="a").GetSession().member_count == 20_000


def test_an_unset_variable_does_no_harm(start, tmp_path):
    usual = ["--listen", "127.0.0.1:0", "--db", tmp_path / "unused.db"]
    for flag in ("admin-key", "tls-cert", "tls-key", "tls-client-ca"):
        variable = "PARTITA_" + flag.upper().replace("-", "_")
        assert "is empty" in refusal(*usual, f"--{flag}=", "--log-format=json")
        assert "is empty" in refusal(*usual, env={variable: ""})
        assert "needs a value" in refusal(*usual, f"--{flag}", "--log-format=json")
    assert "PARTITA_DB is empty" in refusal(*usual[:2], env={"PARTITA_DB": ""})
    assert "empty value" in refusal(*usual, "--allow-insecure=")

    server = start()
    server.api(tenant="default").CreateSession(members=roster(4), config=dict(group_size=2))
    remove = ["members", "remove", "s", "--members", "m0"]
    assert "needs a value" in server.cli(*remove, "--request-id", "--erase", "-y", code=2).stderr
    for variable in ("PARTITA_TENANT", "PARTITA_KEY", "PARTITA_CA", "PARTITA_SERVER"):
        assert "is empty" in server.cli(*remove, env={variable: ""}, code=2).stderr
    server.cli(*remove, "--request-id=", "--erase", "--yes")
    assert "m0" not in server.cli("session", "export", "s").stdout


def test_metrics_count_the_work_and_the_log_says_who_changed_what(start):
    server = start("--metrics-listen", metrics := free_address(), env={"PARTITA_ADMIN_KEY": ADMIN})
    admin = server.api(key=ADMIN)
    key = admin.CreateKey(tenant="acme")
    api = server.api(key=key.secret)
    api.CreateSession(members=roster(7), config=dict(group_size=2))
    play(api, 2)
    for line in ("partita_ratings_total 6", "partita_members_placed_total 12",
                 "partita_members_unplaced_total 2", 'partita_sessions{state="learning"} 1'):
        eventually(lambda: line in scrape(metrics))
    api.RemoveMembers(members=["m3"], erase=True)
    api.DeleteSession()
    admin.RevokeKey(key_id=key.key_id)
    lines = server.log().splitlines()
    for deed, doer in (("created session", key.key_id), ("erased", key.key_id),
                       ("deleted session", key.key_id), ("created key", "admin"),
                       ("revoked key", "admin")):
        assert any(deed in line and doer in line for line in lines), deed
    assert "m3" not in server.log()
