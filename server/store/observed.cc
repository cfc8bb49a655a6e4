#include "server/store/observed.h"

#include <utility>

#include "base/errors.h"
#include "base/stop_signal.h"

namespace partita::store {
namespace {

class ObservedDatabase final : public Database {
 public:
  ObservedDatabase(std::unique_ptr<Database> inner, StoreObserver observer)
      : inner_(std::move(inner)), observer_(std::move(observer)) {}

  bool shared() const override { return inner_->shared(); }
  absl::Status Query(Work work) override {
    return Time("read", [&] { return inner_->Query(work); });
  }
  absl::Status Snapshot(Work work) override {
    return Time("read", [&] { return inner_->Snapshot(work); });
  }
  absl::Status Write(Work work) override {
    return Time("write", [&] { return inner_->Write(work); });
  }
  absl::Status ReadThenWrite(const std::string& tenant, Decide read, Work write) override {
    return Time("write", [&] { return inner_->ReadThenWrite(tenant, read, write); });
  }
  absl::Status Scrub() override { return inner_->Scrub(); }

 private:
  absl::Status Time(const char* kind, absl::FunctionRef<absl::Status()> use) {
    const double start = StopSignal::Now();
    absl::Status status = use();
    const bool failed = IsFailureOfTheDatabase(status);
    observer_(kind, failed ? status.code() : absl::StatusCode::kOk, StopSignal::Now() - start);
    return status;
  }

  std::unique_ptr<Database> inner_;
  StoreObserver observer_;
};

}  // namespace

std::unique_ptr<Database> Observed(std::unique_ptr<Database> database, StoreObserver observer) {
  return std::make_unique<ObservedDatabase>(std::move(database), std::move(observer));
}

}  // namespace partita::store
