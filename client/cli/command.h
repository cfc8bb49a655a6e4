// Commands are declared as data, from which the parser, --help and completion are all made.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"

namespace partita::cli {

struct Flag {
  // kList and kTexts can be repeated. kOptionalFile is given as --flag or as --flag=FILE.
  enum class Type {
    kText,
    kSwitch,
    kList,
    kFile,
    kInteger,
    kNumber,
    kDuration,
    kTexts,
    kOptionalFile
  };

  std::string name;  // Without dashes. If positional, it can also be given without its name.
  Type type = Type::kText;
  std::string help;
  std::vector<std::string> choices;
  bool required = false;
  bool positional = false;
  bool from_environment = false;  // As PARTITA_<NAME>.
  char letter = 0;

  bool takes_value() const { return type != Type::kSwitch && type != Type::kOptionalFile; }
};

using Flags = std::vector<Flag>;

inline Flags operator+(Flags a, const Flags& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

// The flags that were given. The parser has checked their types.
class Args {
 public:
  std::vector<std::string>& Slot(const std::string& name) { return values_[name]; }

  bool Has(const std::string& name) const { return !All(name).empty(); }
  const std::vector<std::string>& All(const std::string& name) const;
  std::string Text(const std::string& name, const std::string& fallback = "") const;
  int64_t Integer(const std::string& name, int64_t fallback = 0) const;
  int Small(const std::string& name, int fallback = 0) const;  // Held to the range of int.
  double Number(const std::string& name, double fallback = 0) const;
  absl::Duration Duration(const std::string& name, absl::Duration fallback = {}) const;

  // InvalidArgument, "--NAME " and then `why`, if any of `names` was given.
  absl::Status Refuse(std::initializer_list<const char*> names, absl::string_view why) const;

 private:
  std::map<std::string, std::vector<std::string>> values_;
};

class Context;

struct Command {
  std::string group;  // As "session" in "partita session get"; may be empty.
  std::string name;
  std::string help;
  std::string example;
  Flags flags;
  std::function<absl::Status(Context&)> run;
};

using Commands = std::vector<Command>;

Commands SessionCommands();
Commands ArchiveCommands();
Commands RoundCommands();
Commands RosterCommands();
Commands GroupingCommands();
Commands AdminCommands();
Commands FeedbackCommands();
Command SimulateCommand();
Command ReportCommand();
Command ConsoleCommand();

// Those that every command takes.
Flags GlobalFlags();

struct Invocation {
  const Command* command = nullptr;  // Null if the program should end with `exit_code`.
  Args args;
  int exit_code = 0;
};

Invocation Parse(int argc, char** argv, const Commands& commands);

std::string BashCompletion(const Commands& commands);

}  // namespace partita::cli
