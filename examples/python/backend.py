"""A small rideshare dispatcher. docs/backend-guide.md says how to run it."""
import itertools
import os
import random
import uuid
from pathlib import Path

import grpc

from partita.v1 import grouping_pb2 as grouping
from partita.v1 import matching_service_pb2 as api
from partita.v1 import session_pb2 as types
from partita.v1.matching_service_pb2_grpc import MatchingServiceStub

TENANT, SESSION = "rides", "city"
KEY = [("authorization", "Bearer " + os.environ.get("PARTITA_KEY", ""))]
METRES_A_STAR = 300

# These three stand in for the real world: the riders, a router, and how people rate.
TALKS = {f"rider{i}": "yes" if i % 2 else "no" for i in range(60)}


def feasible_trips(waiting: list[str]) -> list[grouping.Candidate]:
    return [grouping.Candidate(members=pair, gain=random.uniform(500, 1500))
            for pair in itertools.combinations(waiting, 2) if random.random() < 0.5]


def stars(car: list[str]) -> int:
    alike = len({TALKS[rider] for rider in car}) == 1
    return max(1, min(5, round(random.gauss(4.4 if alike else 3.2, 0.6))))


def connect() -> MatchingServiceStub:
    # Every write below has a request_id, so gRPC may retry it.
    retries = (Path(__file__).parents[1] / "service-config.json").read_text()
    options = [("grpc.service_config", retries), ("grpc.enable_http_proxy", 0)]
    address = os.environ.get("PARTITA_SERVER", "127.0.0.1:50051")
    if "PARTITA_CA" not in os.environ:
        return MatchingServiceStub(grpc.insecure_channel(address, options))
    tls = grpc.ssl_channel_credentials(Path(os.environ["PARTITA_CA"]).read_bytes())
    return MatchingServiceStub(grpc.secure_channel(address, tls, options))


def open_session(partita: MatchingServiceStub) -> None:
    config = types.SessionConfig(
        group_size=2, model=types.MODEL_ADAPTIVE, strategy=types.STRATEGY_EARN,
        objective=grouping.OBJECTIVE_PER_MEMBER, holdout=0.2, open_roster=True)
    try:
        partita.CreateSession(api.CreateSessionRequest(
            tenant=TENANT, session=SESSION, config=config, request_id=str(uuid.uuid4())),
            metadata=KEY, timeout=30)
    except grpc.RpcError as error:
        if error.code() != grpc.StatusCode.ALREADY_EXISTS:
            raise
    riders = [types.MemberAttributes(id=rider, categories={"talks": talks})
              for rider, talks in TALKS.items()]
    partita.UpdateMembers(api.UpdateMembersRequest(
        tenant=TENANT, session=SESSION, members=riders, request_id=str(uuid.uuid4())),
        metadata=KEY, timeout=30)


def dispatch(partita: MatchingServiceStub, waiting: list[str]) -> None:
    trips = feasible_trips(waiting)
    proposal = partita.ProposeRound(api.ProposeRoundRequest(
        tenant=TENANT, session=SESSION, request_id=str(uuid.uuid4()),
        candidates=grouping.Candidates(groups=trips, happiness_weight=METRES_A_STAR)),
        metadata=KEY, timeout=30)
    cars = [list(trips[index].members) for index in proposal.chosen]
    ratings = [
        types.Feedback(round_id=proposal.round_id, group_index=index, rater=rider,
                       happiness=stars(car))
        for index, car in enumerate(cars) for rider in car]
    if ratings:
        partita.SubmitFeedback(api.SubmitFeedbackRequest(
            tenant=TENANT, session=SESSION, feedback=ratings, request_id=str(uuid.uuid4())),
            metadata=KEY, timeout=30)


def main() -> None:
    random.seed(1)
    partita = connect()
    open_session(partita)
    for _ in range(150):
        dispatch(partita, random.sample(sorted(TALKS), 16))
    request = api.GetSessionRequest(tenant=TENANT, session=SESSION)
    print(partita.GetSession(request, metadata=KEY, timeout=30).summary)


if __name__ == "__main__":
    main()
