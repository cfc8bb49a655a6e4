// Runs a suite on both databases. PARTITA_TEST_POSTGRES names the cluster; `./dev test` sets it.
#pragma once

#include <gtest/gtest.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <memory>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "server/store/database.h"
#include "server/store/store.h"

#define ASSERT_OK(expression) ASSERT_EQ(::partita::testing::StatusOf(expression), absl::OkStatus())

namespace partita::testing {

inline absl::Status StatusOf(const absl::Status& status) { return status; }
template <typename T>
absl::Status StatusOf(const absl::StatusOr<T>& result) {
  return result.status();
}

class OnBothStores : public ::testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    const std::string name = absl::StrCat("test_", getpid(), "_", absl::ToUnixNanos(absl::Now()));
    folder_ = std::filesystem::temp_directory_path() / name;
    std::filesystem::create_directory(folder_);
    location_ = folder_ / "store.db";
    if (postgres()) {
      const char* url = std::getenv("PARTITA_TEST_POSTGRES");
      if (url == nullptr) GTEST_SKIP() << "PARTITA_TEST_POSTGRES is not set";
      ASSERT_OK((*store::OpenPostgres(url))->Write([&](store::Connection& c) {
        return c.Script("CREATE SCHEMA " + name);
      }));
      location_ = absl::StrCat(url, "&options=-csearch_path%3D", name);
    }
    auto opened = store::Store::Open(location_);
    ASSERT_OK(opened);
    store_ = *std::move(opened);
  }

  void TearDown() override { std::filesystem::remove_all(folder_); }

  static bool postgres() { return GetParam() == "postgres"; }

  std::filesystem::path folder_;
  std::string location_;
  std::unique_ptr<store::Store> store_;
};

#define RUN_ON_BOTH_STORES(Suite)                                                  \
  INSTANTIATE_TEST_SUITE_P(Stores, Suite, ::testing::Values("sqlite", "postgres"), \
                           [](const auto& test) { return test.param; })

}  // namespace partita::testing
