// What the quality benchmarks share: a command line, clocks and summaries.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace partita::bench {

struct Context {
  std::string data;  // The folder of public data sets; empty if none was given.
};

struct Section {
  const char* name;
  bool needs_data;
  std::function<void(const Context&)> run;
};

// Runs the sections named on the command line, or all. `--data FOLDER` gives the public data.
int Main(int argc, char** argv, const std::vector<Section>& sections);

double Seconds(const std::function<void()>& work);
double Quantile(std::vector<double> values, double share);
inline double Median(std::vector<double> values) { return Quantile(std::move(values), 0.5); }
double Mean(const std::vector<double>& values);

// measure(seed) for seeds 1 .. count.
std::vector<double> OverSeeds(int count, const std::function<double(int)>& measure);

// The cells of a file of plain, unquoted CSV, without its header.
std::vector<std::vector<std::string>> ReadRows(const std::string& path);

}  // namespace partita::bench
