"""`partita simulate`, which plays whole backends against the server."""
import pytest

from harness import ROOT, as_json, as_rows

SCORES = ROOT / "examples/data/scores.csv"


@pytest.mark.parametrize("flags", [
    ["--members", "3000", "--rounds", "8"],
    ["--scores", SCORES], ["--strategy", "learn-order", "--noise", "0.05", "--members", "9"],
    ["--matrix", ROOT / "examples/data/matrix.csv", "--rounds", "80", "-k", "3"]])
def test_a_simulation_finds_the_best_groups(server, flags):
    result = as_json(server.cli("simulate", *flags, "-o", "json"))
    assert result["results"][0]["objective"] == "aoa" and result["results"][0]["proved"] is True
    assert len(result["results"][0]["groups"][0]["members"]) >= 3
    assert result["results"][0]["percent_of_gain"] > 95
    assert as_rows(server.cli("session", "list", "-o", "csv")) == []


def test_simulated_traffic_earns_with_parties_from_trips(server):
    trips = "pickup_time,pickup_zone,passengers\n" + "".join(
        f"2024-01-01 00:0{i % 10}:00,{i % 3},{1 + (i % 7 == 0)}\n" for i in range(72))
    result = as_json(server.cli("simulate", "--trips", "-", "--members", 50, "--rounds", 50,
                                "-o", "json", stdin=trips))
    assert result["results"][-2]["percent_of_gain"] > 60
    config = result["session"]["config"]
    assert (config["model"], config["holdout"]) == ("MODEL_ADAPTIVE", 0.1)


def test_every_world_can_be_played(server):
    usual, possible = {}, {}
    for world in ("paper", "harsh", "fives", "additive", "rude", "sizes", "traits", "city"):
        total = as_rows(server.cli("simulate", "--world", world, "--rounds", 1, "-o", "csv"))[-1]
        assert float(total["delivered"]) <= float(total["true_best"]) + 1e-9
        usual[world] = float(total["random"])
        possible[world] = float(total["true_best"]) - usual[world]
    assert len(set(usual.values())) == 8 and usual["fives"] > 4 > usual["paper"]
    assert abs(possible["additive"]) < 1e-9 < possible["paper"] < 0.1 < possible["traits"]


def test_a_city_trades_distance_for_stars(server):
    result = as_json(server.cli("simulate", "--city", "--batch", "30s", "--rounds", 18,
                                "-o", "json"))
    rows = {row["metres_a_star"]: row for row in result["results"]}
    assert rows[0]["percent_of_saving"] == 100 > rows[2000]["percent_of_saving"] > 60
    assert 0 < rows[300]["stars_gained"] < rows[2000]["stars_gained"]


def test_a_citys_savings_are_those_of_its_routes(server):
    """Two go 0.03 degrees north from one corner, and a third goes south."""
    trips = "time,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon\n" + "".join(
        f"5,40,-74,{end},-74\n" for end in (40.03, 40.03, 39.97))
    result = as_json(server.cli("simulate", "--city", "--trips", "-", "--rounds", 1, "-o", "json",
                                stdin=trips))
    assert result["km_saved"] == pytest.approx(1.3 * 0.03 * 111.2, rel=1e-3)
    assert (result["requests"], result["most_candidates"]) == (3, 1)
