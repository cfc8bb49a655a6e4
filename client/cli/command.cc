#include "client/cli/command.h"

#include <algorithm>
#include <limits>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/duration.h"
#include "base/errors.h"

namespace partita::cli {

const std::vector<std::string>& Args::All(const std::string& name) const {
  static const std::vector<std::string> kNone;
  const auto found = values_.find(name);
  return found == values_.end() ? kNone : found->second;
}

std::string Args::Text(const std::string& name, const std::string& fallback) const {
  return Has(name) ? All(name).back() : fallback;
}

int64_t Args::Integer(const std::string& name, int64_t fallback) const {
  int64_t value = 0;
  return absl::SimpleAtoi(Text(name), &value) ? value : fallback;
}

int Args::Small(const std::string& name, int fallback) const {
  return static_cast<int>(
      std::min<int64_t>(Integer(name, fallback), std::numeric_limits<int>::max()));
}

double Args::Number(const std::string& name, double fallback) const {
  double value = 0;
  return absl::SimpleAtod(Text(name), &value) ? value : fallback;
}

absl::Duration Args::Duration(const std::string& name, absl::Duration fallback) const {
  return ParseDuration(Text(name)).value_or(fallback);
}

absl::Status Args::Refuse(std::initializer_list<const char*> names, absl::string_view why) const {
  for (const char* name : names) {
    if (Has(name)) return Invalid("--", name, " ", why);
  }
  return absl::OkStatus();
}

std::string BashCompletion(const Commands& commands) {
  std::map<std::string, std::vector<std::string>> next;  // By the command's words so far.
  std::map<std::string, std::string> choices;
  for (const Command& command : commands) {
    const std::string top = command.group.empty() ? command.name : command.group;
    if (std::count(next[""].begin(), next[""].end(), top) == 0) next[""].push_back(top);
    if (!command.group.empty()) next[" " + top].push_back(command.name);
    const std::string words =
        command.group.empty() ? " " + top : absl::StrCat(" ", top, " ", command.name);
    for (const Flag& flag : command.flags + GlobalFlags()) {
      next[words].push_back("--" + flag.name);
      if (!flag.takes_value()) continue;
      choices["--" + flag.name] = absl::StrJoin(flag.choices, " ");
      if (flag.letter != 0) choices[{'-', flag.letter}] = choices["--" + flag.name];
    }
    next[words].emplace_back("--help");
  }
  next[" completion"] = {"bash"};
  for (const Flag& flag : GlobalFlags() + Flags{{"help"}, {"version"}})
    next[""].push_back("--" + flag.name);
  std::string script = "_partita() {\n  local -A next=(\n";
  for (const auto& [words, offers] : next)
    absl::StrAppend(&script, "    [\"partita", words, "\"]=\"", absl::StrJoin(offers, " "), "\"\n");
  for (const auto& [flag, offers] : choices)
    absl::StrAppend(&script, "    [\"", flag, "\"]=\"", offers, "\"\n");
  return script + R"sh(  )
  local at=partita word previous=${COMP_WORDS[COMP_CWORD-1]} current=${COMP_WORDS[COMP_CWORD]}
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    if [[ $word =~ ^[a-z]+$ && ${next["$at $word"]-} ]]; then at+=" $word"; fi
  done
  if [[ $previous =~ ^-[a-z-]+$ && ${next[$previous]+takes a value} ]]; then at=$previous; fi
  COMPREPLY=()
  for word in ${next[$at]}; do
    if [[ $word == "$current"* && ($word != -* || $current == -*) ]]; then COMPREPLY+=("$word"); fi
  done
}
complete -o default -F _partita partita
)sh";
}

}  // namespace partita::cli
