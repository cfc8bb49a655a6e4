// The real server under load, over loopback. Every run is bounded, and the server ends with it.
#include <grpcpp/create_channel.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <csignal>
#include <cstdio>
#include <deque>
#include <filesystem>
#include <fstream>
#include <thread>

#include "absl/strings/str_cat.h"
#include "absl/synchronization/mutex.h"
#include "base/random.h"
#include "base/stop_signal.h"
#include "partita/client.h"
#include "partita/v1/matching_service.grpc.pb.h"
#include "tests/bench/harness.h"

namespace partita::bench {
namespace {

constexpr int kClients = 64;
constexpr int kConnections = 4;
constexpr double kRunSeconds = 4;

class Server {
 public:
  Server(const std::string& db, const std::string& address) : pid_(fork()) {
    if (pid_ == 0) {
      prctl(PR_SET_PDEATHSIG, SIGKILL);
      // This lets the same load measure another release.
      const char* other = std::getenv("PARTITA_TEST_SERVER");
      execl(other != nullptr ? other : PARTITA_SERVER, "partita-server", "--db", db.c_str(),
            "--listen", address.c_str(), "--log-level", "error", "--max-calls-per-second", "1e9",
            nullptr);
      _exit(1);
    }
    for (int i = 0; i < kConnections; ++i)
      clients_.push_back(*Client::Connect({.server = address, .attempts_until_reached = 60}));
    if (!client().CheckHealth().ok() || waitpid(pid_, nullptr, WNOHANG) != 0)
      throw std::runtime_error("the server did not start");
  }
  Server(const Server&) = delete;
  ~Server() {
    kill(pid_, SIGTERM);
    waitpid(pid_, nullptr, 0);
  }

  const Client& client(int number = 0) const { return clients_[number % kConnections]; }

  // A figure from /proc.
  double Status(const std::string& field) const {
    std::ifstream status(absl::StrCat("/proc/", pid_, "/status"));
    std::string word;
    while (status >> word && word != field) {
    }
    double figure = 0;
    status >> figure;
    return figure;
  }

 private:
  pid_t pid_;
  std::vector<Client> clients_;
};

std::string Address(int replica = 0) {
  return absl::StrCat("127.0.0.1:", 20'000 + getpid() % 5000 * 2 + replica);
}

struct ScratchFile {
  ScratchFile() { std::filesystem::create_directory(folder); }
  ~ScratchFile() { std::filesystem::remove_all(folder); }

  std::filesystem::path folder =
      std::filesystem::temp_directory_path() / absl::StrCat("partita-bench-", getpid());
  std::string path = folder / "bench.db";
};

// Sessions named prefix0, prefix1, .. in which rider i has the score 1.3 + 0.9 * (i % 100) / 100.
struct City {
  std::string prefix;
  int sessions;
  int riders;
  v1::Strategy strategy;
  v1::Model model = v1::MODEL_SCORES;
  std::string tenant = "bench";

  template <typename Request>
  Request New(int session) const {
    Request request;
    request.set_tenant(tenant);
    request.set_session(absl::StrCat(prefix, session));
    return request;
  }

  template <typename List>
  void Pick(int count, Random& random, List& list) const {
    while (list.members_size() < count) {
      const std::string id = absl::StrCat(random.Below(riders));
      if (std::count(list.members().begin(), list.members().end(), id) == 0) list.add_members(id);
    }
  }

  template <typename List>
  static double Stars(const List& group, Random& random) {
    double mean = 0;
    for (const std::string& id : group.members())
      mean += (1.3 + 0.009 * (std::stoi(id) % 100)) / group.members_size();
    return std::round(mean * mean + 0.6 * random.Normal());
  }

  // Each past ride is rated by two of its three riders.
  void Found(const Client& client, int ratings) const {
    Random random(1);
    for (int session = 0; session < sessions; ++session) {
      auto create = New<v1::CreateSessionRequest>(session);
      for (int i = 0; i < riders; ++i) create.add_members(absl::StrCat(i));
      create.mutable_config()->set_group_size(3);
      create.mutable_config()->set_strategy(strategy);
      create.mutable_config()->set_model(model);
      client.CreateSession(create).value();
      for (int sent = 0; sent < ratings; sent += 20'000) {
        auto past = New<v1::SubmitFeedbackRequest>(session);
        while (past.feedback_size() < std::min(20'000, ratings - sent)) {
          v1::Feedback ride;
          Pick(3, random, ride);
          for (int rater = 0; rater < 2; ++rater) {
            ride.set_rater(ride.members(rater));
            ride.set_happiness(Stars(ride, random));
            *past.add_feedback() = ride;
          }
        }
        client.SubmitFeedback(past).value();
      }
    }
  }

  // Proposes for a pool of 16 and rates each group, adding the two calls' times.
  void Ride(const Client& client, Random& random, std::vector<double> (&seconds)[2]) const {
    const int session = random.Below(sessions);
    auto propose = New<v1::ProposeRoundRequest>(session);
    Pick(16, random, *propose.add_pools());
    v1::Round round;
    seconds[0].push_back(Seconds([&] { round = client.ProposeRound(propose).value(); }));
    auto submit = New<v1::SubmitFeedbackRequest>(session);
    for (int g = 0; g < round.groups_size(); ++g) {
      v1::Feedback* item = submit.add_feedback();
      item->set_round_id(round.round_id());
      item->set_group_index(g);
      item->set_happiness(Stars(round.groups(g), random));
    }
    seconds[1].push_back(Seconds([&] { client.SubmitFeedback(submit).value(); }));
  }
};

struct Run {
  std::vector<double> seconds[2];
  double rate = 0;
};

using Turn = std::function<void(int client, Random&, std::vector<double> (&)[2])>;

Run Drive(int clients, double duration, const Turn& turn) {
  std::vector<Run> runs(clients);
  const StopSignal stop = StopSignal().Within(duration);
  const double elapsed = Seconds([&] {
    std::vector<std::jthread> threads;
    threads.reserve(clients);
    for (int i = 0; i < clients; ++i) {
      threads.emplace_back([&, i] {
        for (Random random(i); !stop.Stopped();) turn(i, random, runs[i].seconds);
      });
    }
  });
  Run all;
  for (const Run& run : runs) {
    for (const int call : {0, 1})
      all.seconds[call].insert(all.seconds[call].end(), run.seconds[call].begin(),
                               run.seconds[call].end());
  }
  all.rate = static_cast<double>(all.seconds[0].size() + all.seconds[1].size()) / elapsed;
  return all;
}

void Print(const std::string& what, const Run& run) {
  std::printf("%-52s %6.0f calls/s; ms p50/p99: propose %.2f/%.1f, submit %.2f/%.1f\n",
              what.c_str(), run.rate, 1e3 * Median(run.seconds[0]),
              1e3 * Quantile(run.seconds[0], 0.99), 1e3 * Median(run.seconds[1]),
              1e3 * Quantile(run.seconds[1], 0.99));
}

void Throughput(const Context& /*context*/) {
  const ScratchFile db;
  const Server server(db.path, Address());
  // A shared machine's speed drifts, so each figure is set against health checks on either side of
  // it.
  const auto health_rate = [&] {
    return Drive(kClients, kRunSeconds / 2,
                 [&](int i, Random&, auto& seconds) {
                   seconds[0].push_back(
                       Seconds([&] { server.client(i).CheckHealth().IgnoreError(); }));
                 })
        .rate;
  };
  for (const City& city :
       {City{"a", 1, 10'000, v1::STRATEGY_EARN}, City{"b", 1, 600, v1::STRATEGY_EXPLORE},
        City{"c", 1, 600, v1::STRATEGY_EARN}, City{"d", 1000, 100, v1::STRATEGY_EXPLORE},
        City{"e", 1000, 100, v1::STRATEGY_EARN}}) {
    city.Found(server.client(), 0);
    const double before = health_rate();
    const Run run = Drive(kClients, kRunSeconds, [&](int i, Random& random, auto& seconds) {
      city.Ride(server.client(i), random, seconds);
    });
    const double health = (before + health_rate()) / 2;
    Print(absl::StrCat(city.sessions, " x ", city.riders, " riders, ",
                       v1::Strategy_Name(city.strategy), ", ", std::lround(100 * run.rate / health),
                       "% of ", std::lround(health)),
          run);
  }
}

// One client. Feedback keeps coming throughout, so refits are running for most of each measurement.
void Scale(const Context& /*context*/) {
  for (const auto& [riders, ratings, model] : {std::tuple(10'000, 200'000, v1::MODEL_SCORES),
                                               {100'000, 2'000'000, v1::MODEL_SCORES},
                                               {100'000, 2'000'000, v1::MODEL_ADAPTIVE},
                                               {1'000'000, 2'000'000, v1::MODEL_SCORES}}) {
    const ScratchFile db;
    const City city{"s", 1, riders, v1::STRATEGY_EARN, model};
    city.Found(Server(db.path, Address()).client(), ratings);
    const double start = StopSignal::Now();
    const Server server(db.path, Address());
    Random random(1);
    std::vector<double> first[2];
    city.Ride(server.client(), random, first);
    const double restart = StopSignal::Now() - start;
    const auto signal = [&] {
      return server.client()
          .GetSession(city.New<v1::GetSessionRequest>(0))
          .value_or(v1::Session())
          .signal();
    };
    signal();
    const double fitted = StopSignal::Now() - start;
    const Run run = Drive(1, 2 * kRunSeconds, [&](int, Random& own, auto& seconds) {
      city.Ride(server.client(), own, seconds);
    });
    Print(absl::StrCat(riders, " riders, ", ratings, " ratings, ", v1::Model_Name(model)), run);
    while (signal() == v1::SIGNAL_UNSPECIFIED && StopSignal::Now() < start + 120) {
      usleep(100'000);
    }
    std::printf("  restart to first proposal %.1f s, to first fit %.1f s; peak memory %.0f MB\n",
                restart, fitted, server.Status("VmHWM:") * 1024 / 1e6);
  }
}

// Up to 1,000 riders, every call sees all feedback. The longest history has converged.
void History(const Context& /*context*/) {
  for (const auto& [riders, ratings] :
       {std::pair(100, 4000), std::pair(1000, 40'000), std::pair(100, 400'000)}) {
    const ScratchFile db;
    const City city{"h", 1, riders, v1::STRATEGY_EARN};
    const Server server(db.path, Address());
    city.Found(server.client(), ratings);
    Print(absl::StrCat(riders, " riders, ", ratings, " ratings, one client"),
          Drive(1, kRunSeconds, [&](int, Random& random, auto& seconds) {
            city.Ride(server.client(), random, seconds);
          }));
  }
}

void Watches(const Context& /*context*/) {
  constexpr int kWatches = 5000;
  const ScratchFile db;
  const Server server(db.path, Address());
  const City busy{"w", 1, 10'000, v1::STRATEGY_EARN};
  const City quiet{"q", 100, 100, v1::STRATEGY_EARN};
  busy.Found(server.client(), 0);
  quiet.Found(server.client(), 0);
  const auto measure = [&](const std::string& what) {
    Print(absl::StrCat(what, ", ", server.Status("Threads:"), " threads"),
          Drive(kClients, kRunSeconds, [&](int i, Random& random, auto& seconds) {
            busy.Ride(server.client(i), random, seconds);
          }));
  };
  measure("no watches");

  // One in fifty watches the busy session.
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  const auto stub = v1::MatchingService::NewStub(
      grpc::CreateCustomChannel(Address(), grpc::InsecureChannelCredentials(), arguments));
  std::deque<grpc::ClientContext> contexts(kWatches);
  std::vector<std::unique_ptr<grpc::ClientReader<v1::Session>>> readers;
  int open = 0;
  for (int i = 0; i < kWatches; ++i) {
    using Request = v1::WatchSessionRequest;
    readers.push_back(stub->WatchSession(
        &contexts[i], i % 50 == 0 ? busy.New<Request>(0) : quiet.New<Request>(i % quiet.sessions)));
    v1::Session first;
    open += readers.back()->Read(&first) ? 1 : 0;
  }
  measure(absl::StrCat(open, " watches"));
  for (grpc::ClientContext& context : contexts) context.TryCancel();
  readers.clear();
  measure("no watches again");
}

// One tenant makes small calls, while another asks for long searches and slow fits.
void Neighbours(const Context& /*context*/) {
  const ScratchFile db;
  const Server server(db.path, Address());
  const City small{"n", 1, 600, v1::STRATEGY_EXPLORE};
  const City heavy{"n", 1, 1000, v1::STRATEGY_EARN, v1::MODEL_LOW_RANK, "heavy"};
  small.Found(server.client(), 0);
  const auto measure = [&](const std::string& what) {
    Print(what, Drive(4, kRunSeconds, [&](int i, Random& random, auto& seconds) {
            small.Ride(server.client(i), random, seconds);
          }));
  };
  measure("four clients alone");

  heavy.Found(server.client(), 60'000);
  server.client().GetSession(heavy.New<v1::GetSessionRequest>(0)).value();
  v1::SolveRequest search;
  search.set_group_size(5);
  search.mutable_time_limit()->set_seconds(1);
  for (int i = 0; i < 300 * 300; ++i)
    search.mutable_matrix()->add_values(
        static_cast<double>(Mix(i / 300 * (i % 300) + i / 300 + i % 300) % 100));
  std::vector<double> reads;
  std::jthread neighbour([&] {
    Drive(3, kRunSeconds, [&](int i, Random& random, auto& seconds) {
      if (i > 0) return server.client(i).Solve(search).status().IgnoreError();
      heavy.Ride(server.client(), random, seconds);
      reads.push_back(Seconds(
          [&] { server.client().GetSession(heavy.New<v1::GetSessionRequest>(0)).value(); }));
      usleep(50'000);
    });
  });
  measure("beside two searches and a low-rank session");
  neighbour.join();
  std::printf(
      "  a read after new ratings, with 1,000 members and 60,000 low-rank ratings: %.3f s\n",
      Median(reads));
}

void Replicas(const Context& /*context*/) {
  const char* url = std::getenv("PARTITA_TEST_POSTGRES");
  if (url == nullptr) throw std::runtime_error("PARTITA_TEST_POSTGRES is not set; use ./dev bench");
  const Server servers[] = {{url, Address(0)}, {url, Address(1)}};
  for (const int replicas : {1, 2}) {
    for (const int sessions : {1, 200}) {
      const City city{absl::StrCat(getpid(), "-", replicas, "-", sessions, "-"), sessions,
                      sessions == 1 ? 10'000 : 100, v1::STRATEGY_EXPLORE};
      city.Found(servers[0].client(), 0);
      Print(absl::StrCat(replicas, " replica(s), ", sessions, " session(s)"),
            Drive(kClients, kRunSeconds, [&](int i, Random& random, auto& seconds) {
              city.Ride(servers[i % replicas].client(i / replicas), random, seconds);
            }));
    }
  }
}

}  // namespace
}  // namespace partita::bench

int main(int argc, char** argv) {
  using namespace partita::bench;  // NOLINT(google-build-using-namespace)
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);  // As the server does.
  return Main(argc, argv,
              {{"throughput", false, Throughput},
               {"scale", false, Scale},
               {"history", false, History},
               {"watches", false, Watches},
               {"neighbours", false, Neighbours},
               {"replicas", false, Replicas}});
}
