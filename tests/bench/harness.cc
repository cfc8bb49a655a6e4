#include "tests/bench/harness.h"

#include <algorithm>
#include <cstdio>
#include <fstream>
#include <numeric>
#include <set>
#include <stdexcept>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "base/stop_signal.h"

namespace partita::bench {

int Main(int argc, char** argv, const std::vector<Section>& sections) {
  Context context;
  std::set<std::string> wanted;
  for (int i = 1; i < argc; ++i) {
    if (std::string(argv[i]) == "--data" && i + 1 < argc) {
      context.data = argv[++i];
    } else {
      wanted.insert(argv[i]);
    }
  }
  setvbuf(stdout, nullptr, _IOLBF, 0);
  const bool all = wanted.empty();
  for (const Section& section : sections) {
    if (wanted.erase(section.name) == 0 && !all) continue;
    const bool can_run = !section.needs_data || !context.data.empty();
    std::printf("\n## %s%s\n", section.name, can_run ? "" : ": skipped, as it needs --data FOLDER");
    if (can_run) section.run(context);
  }
  for (const std::string& name : wanted)
    std::fprintf(stderr, "no section named %s\n", name.c_str());
  return wanted.empty() ? 0 : 2;
}

double Seconds(const std::function<void()>& work) {
  const double start = StopSignal::Now();
  work();
  return StopSignal::Now() - start;
}

double Quantile(std::vector<double> values, double share) {
  std::sort(values.begin(), values.end());
  return values[static_cast<size_t>(share * static_cast<double>(values.size() - 1))];
}

double Mean(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

std::vector<double> OverSeeds(int count, const std::function<double(int)>& measure) {
  std::vector<double> values;
  for (int seed = 1; seed <= count; ++seed) values.push_back(measure(seed));
  return values;
}

std::vector<std::vector<std::string>> ReadRows(const std::string& path) {
  std::ifstream file(path);
  std::string line;
  if (!std::getline(file, line)) throw std::runtime_error("cannot read " + path);
  std::vector<std::vector<std::string>> rows;
  while (std::getline(file, line)) {
    rows.push_back(absl::StrSplit(absl::StripAsciiWhitespace(line), ','));
  }
  return rows;
}

}  // namespace partita::bench
