import csv
import os
import pty
import subprocess
import time

from harness import ADMIN, BIN, ENV, ROOT, as_json, as_rows, eventually, free_address

SCORES = ROOT / "examples/data/scores.csv"
ODD_IDS = ["007", "NA", "Müller, Jan", "=1+1", "a;b", "<b>&\x1b[2J", "-5", 'say "hi"']


def test_an_organiser_runs_a_session_from_spreadsheets(server, tmp_path):
    server.api(tenant="default").CreateSession(members=ODD_IDS, config=dict(group_size=2))
    score = {member: 1 + i for i, member in enumerate(ODD_IDS)}
    assert "--allow-provisional" in server.cli("grouping", "s", code=4).stderr
    for number in range(1, 11):
        rows = as_rows(server.cli("round", "propose", "s", "-o", "csv"))
        groups = as_json(server.cli("round", "get", "s", number, "-o", "json"))["groups"]
        assert not any(row["members"][0] in "=+-@" for row in rows)
        for row, group in zip(rows[1:], groups[1:]):
            happiness = (sum(map(score.get, group["members"])) / 2) ** 2
            row["happiness"] = str(happiness).replace(".", ",")
        with open(tmp_path / "round.csv", "w", encoding="utf-16", newline="") as sheet:
            writer = csv.DictWriter(sheet, rows[0].keys(), delimiter=";")
            writer.writeheader()
            writer.writerows(rows)
        for _ in range(2):
            reply = server.cli("feedback", "submit", "s", "-f", sheet.name, "-o", "json")
        assert as_json(reply)["feedback_count"] == str(3 * number)
    best = as_json(server.cli("grouping", "s", "-o", "json"))
    assert sorted(best["groups"][0]["members"]) == sorted(ODD_IDS[-2:])
    assert "converged" in server.cli("session", "watch", "s", "--until-converged").stdout
    assert "\x1b" not in server.cli("members", "list", "s").stdout

    exported = server.cli("members", "list", "s", "-o", "csv").stdout
    again = as_json(server.cli("solve", "--scores", "-", "-k", 2, "-o", "json", stdin=exported))
    assert again["groups"] == best["groups"]
    page = server.cli("report", "s").stdout
    assert "&lt;b&gt;&amp;" in page and "<b>" not in page and page.count("<svg") == 3


def test_an_interrupted_load_can_be_run_again(server, tmp_path):
    server.cli("session", "create", "s", "-k", 2, "--members", "a,b,c")
    history = tmp_path / "history.csv"
    history.write_text("members,happiness\n" + "a;b,1\n" * 11_000 + "a;late,2\n")
    said = server.cli("feedback", "submit", "s", "-f", history, code=2).stderr
    assert "line 11002" in said and "10000 of the" in said
    server.cli("members", "add", "s", "--members", "late")
    for accepted in (1001, 0):
        done = server.cli("feedback", "submit", "s", "-f", history, "-o", "csv")
        assert as_rows(done)[0]["accepted"] == str(accepted) and "loaded before" in done.stderr
    server.cli("session", "import", "moved", stdin=server.cli("session", "export", "s").stdout)
    server.cli("feedback", "submit", "moved", "-f", history)
    assert [row["feedback"] for row in as_rows(server.cli("session", "list", "-o", "csv"))] == [
        "11001", "11001"]


def test_a_corrected_file_never_counts_twice(server):
    server.cli("session", "create", "s", "-k", 2, "--members", "a,b,c,d")
    server.cli("round", "propose", "s")

    def send(proposed, other, *flags, code=0):
        form = f"round_id,group_index,members,happiness\n1,0,,{proposed}\n,,a;c,{other}\n"
        return server.cli("feedback", "submit", "s", "-f", "-", "-o", "csv", *flags,
                          stdin=form, code=code)
    send(4, 3)
    assert as_rows(send(5, 3))[0]["feedback"] == "2"
    assert "loaded before with other ratings" in send(5, 2, code=4).stderr
    assert as_rows(send(5, 2, "--request-id", "week 2"))[0]["feedback"] == "3"
    assert "does not go with --file" in send(5, 3, "--rater", "a", code=2).stderr
    for stars in (1, 2):
        done = server.cli("feedback", "submit", "s", "-f", "-", "-o", "csv",
                          stdin=f"members,rater,date,happiness\na;b,a,2024-03-05,{stars}\n")
    assert (as_rows(done)[0]["replaced"], as_rows(done)[0]["feedback"]) == ("1", "4")


def test_a_watch_outlasts_a_restart(server):
    server.cli("session", "create", "s", "-k", 2, "--members", "a,b,c")
    watch = subprocess.Popen(
        [BIN / "partita", "-s", server.address, "session", "watch", "s", "--until-converged"],
        stdout=subprocess.PIPE, text=True, env=ENV)
    assert "learning" in watch.stdout.readline()
    server.kill()
    time.sleep(5)
    server.start()
    server.cli("members", "remove", "s", "--members", "c")
    assert watch.wait(60) == 0


def test_a_report_does_not_vouch_for_groups_when_all_are_alike(server):
    server.cli("simulate", "--scores", "-", "--noise", 0, "--rounds", 8, "--session", "s",
               stdin="member,score\n" + "".join(f"m{i},2\n" for i in range(12)))
    assert "Any grouping does about as well" in server.cli("report", "s").stdout


def test_the_other_commands_reach_their_rpcs(start, postgres, tmp_path):
    server = start(env={"PARTITA_ADMIN_KEY": ADMIN})
    key = as_json(server.cli("key", "create", "--key", ADMIN, "-o", "json"))

    def run(*words, **options):
        return server.cli(*words, env={"PARTITA_KEY": key["secret"]}, **options)
    run("session", "create", "s", "-k", 2, "--members-file", SCORES)
    assert "earn" in run("session", "update", "s", "--strategy", "earn").stdout
    run("constraints", "add", "s", "--keep-apart", "p01,p02,p03")
    run("constraints", "remove", "s", "--keep-apart", "p01,p02")
    assert len(as_rows(run("constraints", "list", "s", "-o", "csv"))) == 2
    run("round", "propose", "s", "--pool", "p01,p02", "--pool", "p04,p05")
    run("feedback", "submit", "s", "--round", 1, "--group", 0, "--happiness", 4)
    run("round", "cancel", "s", 1)
    assert "cancelled" in run("round", "list", "s").stdout
    assert as_rows(run("session", "history", "s", "-o", "csv"))[0]["happiness"] == "4"
    assert as_rows(run("predict", "s", "--group", "p01,p02", "-o", "csv"))[0]["happiness"] == "4"
    run("members", "remove", "s", "--members", "p09", "--erase", "--yes")

    run("session", "export", "s", "-f", tmp_path / "s.jsonl")
    other = start(db=postgres.fresh_url())
    other.cli("session", "import", "s", "-f", tmp_path / "s.jsonl")
    assert other.cli("members", "list", "s").stdout == run("members", "list", "s").stdout

    assert key["key_id"] in server.cli("key", "list", "--key", ADMIN).stdout
    server.cli("key", "revoke", key["key_id"], "--yes", "--key", ADMIN)
    assert "PARTITA_KEY" in run("session", "list", code=5).stderr


def test_deleting_asks_first(server):
    server.cli("session", "create", "s", "-k", 2)
    assert "--yes" in server.cli("session", "delete", "s", code=4).stderr
    for answer, code in ((b"n\n", 4), (b"y\n", 0)):
        keyboard, terminal = pty.openpty()
        os.write(keyboard, answer)
        done = subprocess.run([BIN / "partita", "-s", server.address, "session", "delete", "s"],
                              stdin=terminal, capture_output=True, env=ENV)
        assert done.returncode == code and b"[y/N]" in done.stderr
    assert "session list" in server.cli("session", "get", "s", code=3).stderr


def test_errors_say_what_to_do(server):
    said = server.cli("session", "list", "--server", free_address(), code=6).stderr
    assert "partita-server" in said
    assert '"lst" is not a command' in server.cli("session", "lst", code=2).stderr
    assert "--noise-bound" in server.cli(
        "session", "create", "s", "-k", 2, "--strategy", "learn-order", code=2).stderr
    assert "line 3" in server.cli("solve", "--pairs", "-", "-k", 2, code=2,
                                  stdin="first,second,weight\na,b,1\nb,a,2\n").stderr
    assert "--group-size" in server.cli("solve", "--scores", SCORES, code=2).stderr
    assert "cannot read" in server.cli("solve", "--scores", "no.csv", "-k", 2, code=2).stderr


def test_completion_offers_commands_flags_and_choices(server):
    script = server.cli("completion", "bash").stdout
    for line, expected in (("ses", "session"), ("session cr", "create"),
                           ("solve --group-s", "--group-size"), ("solve --objective mo", "mom moa"),
                           ("session list -o j", "json"), ("--vers", "--version"),
                           ("--server se", "")):
        probe = (f"{script}\nCOMP_WORDS=(partita {line}); COMP_CWORD={len(line.split())}\n"
                 '_partita; echo "${COMPREPLY[*]}"')
        assert subprocess.check_output(["bash", "-uc", probe], text=True).strip() == expected


def test_a_history_with_added_rows_counts_only_those(server):
    def load(session, text):
        done = server.cli("feedback", "submit", session, "-f", "-", "-o", "csv", stdin=text)
        return as_rows(done)[0]["feedback"]
    for session in ("plain", "dated", "named"):
        server.cli("session", "create", session, "-k", 2, "--members", "a,b,c")
    plain = "members,happiness\na;b,4\na;b,4\n"
    assert [load("plain", plain + more) for more in ("", "b;c,2\n", "b;c,2\na;b,4\n")] == [
        "2", "3", "4"]
    old, new = "a;b,4,2024-03-05\n" * 2, "b;c,2,2024-03-06\n"
    assert [load("dated", "members,happiness,date\n" + rows) for rows in (old, new + old)] == [
        "2", "3"]
    assert load("named", "rating_id,members,happiness\n1,a;b,4\n2,a;b,4\n") == "2"
    assert load("named", "rating_id,members,happiness\n3,a;c,1\n2,a;b,5\n") == "3"
    listed = as_rows(server.cli("feedback", "list", "named", "--member", "b", "-o", "csv"))
    assert [row["happiness"] for row in listed] == ["4", "5"]


def test_an_operator_can_ask_why(server):
    server.cli("simulate", "--world", "traits", "--members", 40, "--present", 0.6, "--rounds", 12,
               "--holdout", 0.5, "--session", "s")
    rounds = [as_json(server.cli("round", "get", "s", n, "-o", "json")) for n in range(15, 25)]
    assert {one["details"][0]["holdout"] for one in rounds} == {False, True}
    chosen = next(one for one in rounds if not one["details"][0]["holdout"])
    assert 1 < chosen["details"][0]["predicted_happiness"] < 5
    rating = chosen["feedback"][0]["feedback"]
    table = server.cli("round", "get", "s", chosen["round_id"]).stdout
    assert f'{rating["happiness"]} ({rating["rater"]})' in table and "PREDICTED" in table
    assert "talks=" in server.cli("members", "get", "s", rating["rater"]).stdout
    server.cli("members", "update", "s", "--members", "m01", "--set", "age=30", "--set", "job=7b")
    found = as_json(server.cli("members", "get", "s", "m01", "-o", "json"))
    assert (found["member"]["numbers"], found["member"]["categories"]) == (
        {"age": 30}, {"job": "7b"})
    assert all("m01" in group["members"] for group in found["recent_groups"])
    assert found["recent_groups"]
    status = server.cli("session", "get", "s").stdout
    assert "measured_gain" in status.splitlines()[1] and "rounds_to_go" not in status
    page = server.cli("report", "s").stdout
    for words in ("strategy earn", "model adaptive", "objective per-member", "Measured gain"):
        assert words in page


def test_local_needs_no_server_and_leaves_none(tmp_path):
    def local(*words, code=0, **variables):
        done = subprocess.run(
            [BIN / "partita", *map(str, words)], cwd=tmp_path, text=True, capture_output=True,
            env={**ENV, "TMPDIR": str(tmp_path), "PARTITA_DB": "elsewhere.db", **variables})
        assert done.returncode == code, done.stderr
        return done
    assert "p01" in local("solve", "--local", "--scores", SCORES, "-k", 3).stdout
    assert list(tmp_path.iterdir()) == []
    local("--local", "session", "create", "class", "--members-file", SCORES, "-k", 3)
    assert "random" in local("round", "propose", "--local", "class").stderr
    listed = local("round", "list", "class", "-o", "csv", PARTITA_LOCAL="partita.db")
    assert len(as_rows(listed)) == 1
    local("session", "get", "class", "--local=other.db", code=3)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["other.db", "partita.db"]
    assert "cannot start" in local("session", "list", "--local=no/such.db", code=4).stderr
    assert "empty" in local("session", "list", "--local=", code=2).stderr
    assert "--server" in local("session", "list", "--local", "-s", "x:1", code=2).stderr

    watch = subprocess.Popen([BIN / "partita", "--local", "session", "watch", "class"],
                             cwd=tmp_path, stdout=subprocess.PIPE, env=ENV)
    watch.stdout.readline()
    assert "another server" in local("session", "list", "--local", code=4).stderr
    watch.kill()
    eventually(lambda: subprocess.run([BIN / "partita", "--local", "health"], cwd=tmp_path,
                                      env=ENV, capture_output=True).returncode == 0)


def test_a_flag_chooses_between_the_variables_for_a_server_and_a_local_file(server, tmp_path):
    both = {"PARTITA_LOCAL": str(tmp_path / "class.db")}

    def names(flag):
        done = server.cli("session", "list", flag, "-o", "json", env=both)
        return [session["session"] for session in as_json(done)["sessions"]]
    for name, flag in (("here", "--local"), ("there", f"--server={server.address}")):
        server.cli("session", "create", name, "-k", 2, "--members", "a,b", flag, env=both)
        assert names(flag) == [name]
    assert (tmp_path / "class.db").exists()
    assert "both set" in server.cli("health", env=both, code=2).stderr
    assert "--local=FILE" in server.cli("session", "get", "--local", "c.db", "s", code=2).stderr


def test_peer_ratings_can_be_corrected_sorted_and_added_to(server):
    def load(rows, header="rater,ratee,rating"):
        server.cli("feedback", "submit", "s", "-f", "-", stdin=f"{header}\n{rows}")
        listed = as_rows(server.cli("feedback", "list", "s", "-o", "csv"))
        return sorted(row["rater"] + row["happiness"] for row in listed)
    server.cli("session", "create", "s", "-k", 2, "--members", "a,b,c")
    assert load("a,b,4\nb,c,2\n") == load("b,c,2\na,b,4\n") == ["a4", "b2"]
    assert load("a,b,1\nb,a,3\nb,c,2\nb,c,5\n") == ["a1", "b2", "b3", "b5"]
    assert load("2,a,b,4\n", "round,rater,ratee,rating") == ["a1", "a4", "b2", "b3", "b5"]
