"""A small rideshare backend. docs/backend-guide.md says how to generate its imports."""
import os
import random
import uuid

import grpc

from partita.v1 import matching_service_pb2 as api
from partita.v1 import session_pb2 as types
from partita.v1.matching_service_pb2_grpc import MatchingServiceStub

TENANT, SESSION = "rides", "city"
KEY = [("authorization", "Bearer " + os.environ.get("PARTITA_KEY", ""))]

# Every write below has a request_id, so gRPC may retry it.
RETRIES = """{"methodConfig": [{"name": [{}], "timeout": "30s", "retryPolicy": {
    "maxAttempts": 5, "initialBackoff": "0.1s", "maxBackoff": "2s", "backoffMultiplier": 2,
    "retryableStatusCodes": ["UNAVAILABLE"]}}]}"""

# Stands in for the real world, in which nobody knows these numbers.
COMPANY = {f"rider{i}": 1.3 + 0.03 * i for i in range(30)}


def stars(car: list[str]) -> int:
    happiness = (sum(COMPANY[rider] for rider in car) / len(car)) ** 2
    return max(1, min(5, round(random.gauss(happiness, 0.5))))


def open_session(partita: MatchingServiceStub) -> None:
    config = types.SessionConfig(group_size=3, strategy=types.STRATEGY_EARN, open_roster=True)
    try:
        partita.CreateSession(api.CreateSessionRequest(
            tenant=TENANT, session=SESSION, config=config, request_id=str(uuid.uuid4())),
            metadata=KEY)
    except grpc.RpcError as error:
        if error.code() != grpc.StatusCode.ALREADY_EXISTS:
            raise


def dispatch(partita: MatchingServiceStub, waiting: list[str]) -> None:
    proposal = partita.ProposeRound(api.ProposeRoundRequest(
        tenant=TENANT, session=SESSION, pools=[types.Pool(members=waiting)],
        request_id=str(uuid.uuid4())), metadata=KEY)
    ratings = [
        types.Feedback(round_id=proposal.round_id, group_index=index, rater=rider,
                       happiness=stars(list(car.members)))
        for index, car in enumerate(proposal.groups) for rider in car.members]
    partita.SubmitFeedback(api.SubmitFeedbackRequest(
        tenant=TENANT, session=SESSION, feedback=ratings, request_id=str(uuid.uuid4())),
        metadata=KEY)


def main() -> None:
    random.seed(1)
    channel = grpc.insecure_channel(
        os.environ.get("PARTITA_SERVER", "127.0.0.1:50051"),
        [("grpc.service_config", RETRIES), ("grpc.enable_http_proxy", 0)])
    partita = MatchingServiceStub(channel)
    open_session(partita)
    for _ in range(100):
        dispatch(partita, random.sample(sorted(COMPANY), 12))
    request = api.GetSessionRequest(tenant=TENANT, session=SESSION)
    print(partita.GetSession(request, metadata=KEY).summary)


if __name__ == "__main__":
    main()
