"""Files in the shapes that other programs export."""
import datetime
import zipfile
from pathlib import Path

import openpyxl
import pytest

from harness import as_json, as_rows

FILES = Path(__file__).parent / "files"


def emails(letters):
    return [f"{letter}@example.org" for letter in letters]


def solved(server, *words, **options):
    done = server.cli("solve", "-o", "json", *words, **options)
    return [sorted(group["members"]) for group in as_json(done)["groups"]], done


def test_rosters(server):
    for name, ids, remark in (
            ("surname_as_header", emails("abcdef"), ""), ("moodle", emails("abde"), ""),
            ("canvas", ["101", "102", "103", "104"], "skipping"),
            ("canvas_groups", ["Ito, Ana", "Kerr, Bo", "Lund, Di", "Moss, Ed"], ""),
            ("forms_roster", emails("ab"), ""),
            ("same_name", emails(["s1", "s2", "a", "b"]), "tell everyone apart")):
        done = server.cli("session", "create", name, "-k", 2,
                          "--members-file", FILES / f"{name}.csv")
        listed = server.api(tenant="default", session=name).ListMembers().members
        assert [member.id for member in listed] == ids and remark in done.stderr, name


@pytest.mark.parametrize("flag, name, advice, cure", [
    ("--scores", "scores_class_average", "summary", None),
    ("--scores", "scores_mixed_percent", "percent", None),
    ("--scores", "missing_score", "--missing-score mean", ["--missing-score", "mean"]),
    ("--pairs", "one_way", "--combine", ["--combine", "min"]),
    ("--matrix", "matrix_asymmetric", "--combine", ["--combine", "mean"])])
def test_weights_that_need_a_decision(server, flag, name, advice, cure):
    words = ("solve", "-k", 2, flag, FILES / f"{name}.csv")
    assert advice in server.cli(*words, code=2).stderr
    if cure:
        assert len(as_rows(server.cli(*words, *cure, "-o", "csv"))) == 2


def test_headers_are_known_by_their_words_or_can_be_named(server):
    assert solved(server, "-k", 2, "--scores", FILES / "scores_student_name.csv")[0] == [
        ["Ada", "Cy"], ["Bo", "Di"]]
    assert solved(server, "-k", 2, "--scores", FILES / "scores_grade.csv")[0] == [["Ada", "Bo"]]
    words, text = ("-k", 2, "--scores", "-"), "name,Punkte\na,1\nb,2\n"
    said = server.cli("solve", *words, stdin=text, code=2).stderr
    assert '"Punkte"' in said and "--column score=HEADER" in said and "member=" not in said
    assert solved(server, *words, "--column", "score=punkte", stdin=text)[0] == [["a", "b"]]
    assert "one of" in server.cli("solve", *words, "--column", "skore=x", stdin=text, code=2).stderr


def test_lookalike_ids_and_unread_sections_are_warned_of(server):
    for name in ("pairs_case", "pairs_nfd"):
        done = solved(server, "-k", 2, "--pairs", FILES / f"{name}.csv")[1]
        assert "differ only in case, spacing or Unicode form" in done.stderr
    server.cli("session", "create", "s", "-k", 3, "--members-file", FILES / "sections.csv")
    words = ("round", "propose", "s", "--pools", FILES / "sections.csv", "-o", "csv")
    assert "--column pool=section" in server.cli(*words).stderr
    rows = as_rows(server.cli(*words, "--column", "pool=section"))
    assert sorted(rows[0]["members"].split(";")) == ["ana", "bo", "cy"]


def test_forms_of_feedback(server):
    def stored(name):
        server.cli("session", "create", name, "-k", 2, "--open-roster")
        server.cli("round", "propose", name, "--pool", "x,y", "--pool", r"z,Smith\, Emma")
        server.cli("feedback", "submit", name, "-f", FILES / f"{name}.csv")
        rows = as_rows(server.cli("feedback", "list", name, "-o", "csv"))
        return rows, [(sorted(row["members"].split(";")), row["rater"]) for row in rows]
    assert stored("forms_feedback")[0][0]["time"] == "2024-05-13T14:15:02Z"
    assert stored("peer_ratings")[1] == [(["Kim, Ethan", "Smith, Emma"], "Smith, Emma")]
    assert stored("round_and_rater")[1] == [(["Smith, Emma", "z"], "Smith, Emma")]
    assert stored("long_form")[1] == [
        (["ana", "bo"], "ana"), (["ana", "bo"], "bo"), (["cy", "di"], "cy"), (["cy", "di"], "di")]
    assert len(stored("grouping_rated")[0]) == 7
    assert stored("swap_blank_round")[1] == [(["ada", "bo", "cy"], "")]


def test_a_typo_is_accepted_and_shown_as_wild(server):
    lines = (FILES / "round_typo45.csv").read_text().splitlines()[1:]
    server.cli("session", "create", "s", "-k", 4, "--open-roster")
    server.api(tenant="default").ProposeRound(pools=[
        dict(members=line.split('"')[1].split(";")) for line in lines])
    server.cli("feedback", "submit", "s", "-f", FILES / "round_typo45.csv")
    wild = as_rows(server.cli("feedback", "list", "s", "--wild", "-o", "csv"))
    assert [(row["happiness"], row["wild"]) for row in wild] == [("45", "yes")]
    assert as_rows(server.cli("session", "get", "s", "-o", "csv"))[0]["feedback_wild"] == "1"
    assert "45 (wild)" in server.cli("round", "get", "s", 1).stdout


@pytest.mark.parametrize("name", ["tlc", "fleetpy"])
def test_trips_as_others_name_their_columns(server, name):
    done = server.cli("simulate", "--trips", FILES / f"{name}.csv", "--rounds", 2, "-o", "csv")
    assert int(as_rows(done)[-1]["groups"]) >= 2


def test_a_weak_party_leaves_the_other_teams_balanced(server):
    path = FILES / "moa_weak_party_24.csv"
    score = dict(line.split(",") for line in path.read_text().splitlines())
    groups, done = solved(server, "--scores", path, "-k", 3, "--objective", "moa",
                          "--keep-together", "a,b,c")
    totals = sorted(sum(int(score[member]) for member in group) for group in groups)
    assert totals[0] == 135 and 223 <= totals[1] <= totals[-1] <= 226
    assert as_json(done)["optimal"] and as_json(done)["value"] == 2025


def test_balanced_teams_have_even_means_and_share_out_the_healers(server):
    groups, _ = solved(server, "--scores", FILES / "uneven_teams.csv", "-k", 3,
                       "--objective", "moa")
    assert all(len({"d", "e"} & set(group)) == 1 for group in groups)
    groups, _ = solved(server, "--scores", FILES / "healers.csv", "-k", 4, "--objective", "moa",
                       "--spread", "h1,h2,h3,h4")
    assert [sum(member[0] == "h" for member in group) for group in groups] == [2, 2]


def test_a_workbook(server, tmp_path):
    book = openpyxl.Workbook()
    for row in (["Class 7b"], [], ["Student Name", "Test Score", "Year"], ["007", 1.234, 1],
                ["Zoë, A", 9, 2], ["a\"b", 8.5, None], [12, 2, 2]):
        book.active.append(row)
    ratings = book.create_sheet("Week 1")
    ratings.append(["members", "rating", "date"])
    ratings.append(["007;12", 4.5, datetime.datetime(2024, 3, 5, 18, 30)])
    book.save(path := tmp_path / "class.xlsx")

    groups, done = solved(server, "--scores", path, "-k", 2)
    assert groups == [["Zoë, A", 'a"b'], ["007", "12"]] and '"Week 1"' in done.stderr
    server.cli("session", "create", "s", "-k", 2, "--members-file", path, "--attributes", "year")
    members = server.api(tenant="default").ListMembers().members
    assert [member.numbers.get("Year") for member in members] == [1, 2, None, 2]
    server.cli("feedback", "submit", "s", "-f", path, "--sheet", "Week 1")
    row, = as_rows(server.cli("feedback", "list", "s", "-o", "csv"))
    assert (row["time"], row["happiness"]) == ("2024-03-05T18:30:00Z", "4.5")
    assert "Week 1" in server.cli("solve", "--scores", path, "-k", 2, "--sheet", "x", code=2).stderr

    with zipfile.ZipFile(path) as whole, zipfile.ZipFile(
            large := tmp_path / "large.xlsx", "w", zipfile.ZIP_DEFLATED) as padded:
        for name in whole.namelist():
            padded.writestr(name, whole.read(name) + b" " * (3 << 20))
    assert "--max-input-mib" in server.cli(
        "solve", "--scores", large, "-k", 2, "--max-input-mib", 2, code=2).stderr
    path.write_bytes(path.read_bytes()[:900])
    assert "class.xlsx" in server.cli("solve", "--scores", path, "-k", 2, code=2).stderr


def test_two_sheets_of_one_workbook(server, tmp_path):
    book = openpyxl.Workbook()
    for name, rows in (("Cars", [("car", "seats"), ("van", 3)]),
                       ("Class", [("name", "score"), ("a", 1), ("b", 2), ("c", 3)])):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "trip.xlsx")
    done = server.cli("solve", "--scores", path, "--slots", path, "--sheet", "slots=Cars",
                      "--sheet", "Class", "-o", "csv")
    row, = as_rows(done)
    assert row["label"] == "van" and sorted(row["members"].split(";")) == ["a", "b", "c"]
