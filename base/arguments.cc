#include "base/arguments.h"

#include <algorithm>
#include <cstdlib>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "base/errors.h"

namespace partita {

absl::StatusOr<std::vector<std::string>> WordsToParse(
    int argc, char** argv, const std::function<FlagKind(const std::string&)>& kind_of) {
  const auto name_in = [](const std::string& word) { return word.substr(0, word.find('=')); };
  const auto kind_in = [&](const std::string& word) {
    return word.starts_with('-') ? kind_of(name_in(word)) : FlagKind::kUnknown;
  };
  std::vector<std::string> words;
  bool only_positional = false;
  for (int i = 1; i < argc; ++i) {
    const std::string word = argv[i];
    const std::string name = name_in(word);
    only_positional = only_positional || word == "--";
    const FlagKind kind = only_positional ? FlagKind::kUnknown : kind_in(word);
    if (kind != FlagKind::kUnknown && word == name + "=") {
      if (kind == FlagKind::kSwitch)
        return Invalid(word, " has an empty value; a shell variable may be unset");
      words.insert(words.end(), {name, ""});
      continue;
    }
    words.push_back(word);
    if (kind != FlagKind::kTakesValue || word != name || i + 1 == argc) continue;
    words.emplace_back(argv[++i]);
    if (kind_in(words.back()) == FlagKind::kUnknown) continue;
    return Invalid(name, " needs a value, but the flag ", name_in(words.back()),
                   " follows it; a shell variable may be unset. If that is the value, write ", name,
                   "=VALUE");
  }
  std::reverse(words.begin(), words.end());
  return words;
}

std::string VariableFor(const std::string& flag) {
  return "PARTITA_" + absl::AsciiStrToUpper(absl::StrReplaceAll(flag, {{"-", "_"}}));
}

absl::Status CheckNotEmpty(const std::string& flag, const std::string* value) {
  const char* variable = std::getenv(VariableFor(flag).c_str());
  const bool empty = value != nullptr ? value->empty() : variable != nullptr && *variable == '\0';
  if (!empty) return absl::OkStatus();
  return Invalid("--", flag, " or ", VariableFor(flag),
                 " is empty. Give it a value, or leave it out altogether.");
}

}  // namespace partita
