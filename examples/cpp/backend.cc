// Pairs up four people by score, through the client library.
#include <partita/client.h>

#include <iostream>
#include <utility>

int main(int argc, char** argv) {
  partita::ClientOptions options;
  if (argc > 1) options.server = argv[1];
  const absl::StatusOr<partita::Client> client = partita::Client::Connect(options);

  partita::v1::SolveRequest request;
  request.set_group_size(2);
  for (const auto& [id, score] : {std::pair("ada", 9), {"bo", 2}, {"cy", 8}, {"di", 3}}) {
    request.add_members(id);
    request.mutable_scores()->add_values(score);
  }
  const auto grouping = client.ok() ? client->Solve(request) : client.status();
  if (!grouping.ok()) {
    std::cerr << grouping.status() << "\n";
    return 1;
  }
  for (const auto& pair : grouping->groups())
    std::cout << pair.members(0) << " " << pair.members(1) << "\n";
}
