// Turns an operation that ends with a callback into one that blocks.
#pragma once

#include <functional>
#include <future>
#include <memory>

namespace partita {

// Calls `start` with a callback, and returns what that is given, on whichever thread.
template <typename Result, typename Start>
Result Await(Start start) {
  const auto result = std::make_shared<std::promise<Result>>();
  start(
      std::function<void(Result)>([result](Result given) { result->set_value(std::move(given)); }));
  return result->get_future().get();
}

}  // namespace partita
