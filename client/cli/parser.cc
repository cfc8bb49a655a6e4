#include <CLI/CLI.hpp>
#include <cmath>
#include <cstdlib>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "base/arguments.h"
#include "base/duration.h"
#include "base/errors.h"
#include "base/text.h"
#include "client/cli/command.h"

namespace partita::cli {
namespace {

constexpr char kFooter[] = R"(Examples:
  partita simulate --local
  partita solve --local --scores roster.csv --group-size 4
  partita session create class --members-file roster.csv --group-size 4

Exit codes:
  0 done           2 bad usage or input   4 not possible now (not converged, exists, declined)
  1 anything else  3 not found            5 key refused     6 unreachable, busy or out of time)";

std::string GroupHelp(const std::string& group) {
  static const std::map<std::string, std::string> kHelp = {
      {"session", "Create, inspect, change, move and delete learning sessions"},
      {"round", "Propose groups to try, and read them again"},
      {"feedback", "Say how groups went, and list the ratings"},
      {"members", "See and change a session's roster"},
      {"constraints", "Store pairs that must never share a group"},
      {"key", "Manage tenants' keys (needs the admin key)"}};
  return kHelp.at(group);
}

// What is wrong with `text` as a value of `flag`, or "".
std::string Complaint(const Flag& flag, const std::string& text) {
  int64_t whole = 0;
  double real = 0;
  if (flag.type == Flag::Type::kInteger && (!absl::SimpleAtoi(text, &whole) || whole < 0))
    return "must be a whole number, and not negative";
  if (flag.type == Flag::Type::kNumber && (!absl::SimpleAtod(text, &real) || !std::isfinite(real)))
    return "must be a number, such as 2.5";
  if (flag.type == Flag::Type::kDuration && !ParseDuration(text))
    return "must be a duration, such as 500ms, 10s, 12h or 30d";
  return "";
}

// Choices match in any case, and with _ for -.
std::string CheckChoice(const Flag& flag, std::string& text) {
  text = absl::StrReplaceAll(absl::AsciiStrToLower(text), {{"_", "-"}});
  const bool known = std::count(flag.choices.begin(), flag.choices.end(), text) > 0;
  return known ? "" : "must be one of " + absl::StrJoin(flag.choices, ", ");
}

void Declare(const Flag& flag, const char* heading, CLI::App& app, Args& args) {
  constexpr const char* kTypeNames[] = {"TEXT", "",       "IDS",      "FILE",
                                        "N",    "NUMBER", "DURATION", "TEXT"};
  std::string names = "--" + flag.name;
  if (flag.letter != 0) names += std::string(",-") + flag.letter;
  if (flag.positional) names += "," + flag.name;
  std::vector<std::string>& slot = args.Slot(flag.name);
  CLI::Option* option = nullptr;
  if (flag.type == Flag::Type::kSwitch) {
    option = app.add_flag_callback(
        names, [&slot] { slot = {"true"}; }, flag.help);
  } else if (flag.type == Flag::Type::kOptionalFile) {
    option = app.add_flag(names, slot, flag.help)->type_name("[=FILE]");
  } else {
    option = app.add_option(names, slot, flag.help)->allow_extra_args(false);
    if (flag.type != Flag::Type::kList && flag.type != Flag::Type::kTexts)
      option->expected(1)->multi_option_policy(CLI::MultiOptionPolicy::Throw);
    option->type_name(flag.choices.empty() ? kTypeNames[static_cast<int>(flag.type)]
                                           : absl::StrJoin(flag.choices, "|"));
    option->transform(CLI::Validator(
        [flag](std::string& text) {
          return flag.choices.empty() ? Complaint(flag, text) : CheckChoice(flag, text);
        },
        ""));
  }
  option->required(flag.required)->group(heading);
  if (flag.from_environment) option->envname(VariableFor(flag.name));
}

// What to say if the words given do not reach a command, or else "".
std::string MissingCommand(CLI::App& app) {
  CLI::App* reached = &app;
  std::string words = "partita";
  while (!reached->get_subcommands().empty()) {
    reached = reached->get_subcommands().front();
    words += " " + reached->get_name();
  }
  std::vector<std::string> names;
  for (const CLI::App* next : reached->get_subcommands(nullptr)) names.push_back(next->get_name());
  if (names.empty()) return "";
  const std::vector<std::string> stray = app.remaining(/*recurse=*/true);
  return absl::StrCat(stray.empty() ? "" : Quoted(stray.front()) + " is not a command. ",
                      "After \"", words, "\" comes one of: ", absl::StrJoin(names, ", "), ". See ",
                      words, " --help.\n");
}

// A name has the same kind in every command that takes it.
FlagKind KindOf(const std::string& name, const Commands& commands) {
  for (const Command& command : commands) {
    for (const Flag& flag : command.flags + GlobalFlags()) {
      if (name != "--" + flag.name && name != std::string{'-', flag.letter}) continue;
      return flag.takes_value() ? FlagKind::kTakesValue : FlagKind::kSwitch;
    }
  }
  return name == "--help" || name == "-h" ? FlagKind::kSwitch : FlagKind::kUnknown;
}

// Leaves at most one of --server and --local set, and --local set to its file.
absl::Status ChooseServer(Args& args) {
  const char* server = std::getenv(VariableFor("server").c_str());
  const char* file = std::getenv(VariableFor("local").c_str());
  if (args.Has("local")) {
    // CLI11 gives a flag without a value as "true".
    if (args.Text("local") == "true") args.Slot("local") = {file != nullptr ? file : "partita.db"};
    return args.Refuse({"server"}, "does not go with --local");
  }
  if (args.Has("server")) return absl::OkStatus();
  if (server != nullptr && file != nullptr)
    return Invalid(
        "PARTITA_SERVER and PARTITA_LOCAL are both set. Unset one, or pass --server or --local.");
  if (server != nullptr) args.Slot("server") = {server};
  if (file != nullptr) args.Slot("local") = {file};
  return absl::OkStatus();
}

Invocation Refuse(const absl::Status& why) {
  std::cerr << "error: " << Printable(why.message()) << "\n";
  return {.exit_code = 2};
}

}  // namespace

Invocation Parse(int argc, char** argv, const Commands& commands) {
  Invocation invocation;
  CLI::App app("Partita: learns who gets along, and forms the best groups.", "partita");
  app.set_version_flag("--version", "partita " PARTITA_VERSION);
  app.require_subcommand(1)->fallthrough();
  for (const Flag& flag : GlobalFlags())
    Declare(flag, "Flags of every command", app, invocation.args);
  std::map<std::string, CLI::App*> groups = {{"", &app}};
  for (const Command& command : commands) {
    CLI::App*& group = groups[command.group];
    if (group == nullptr)
      group = app.add_subcommand(command.group, GroupHelp(command.group))->require_subcommand(1);
    CLI::App* leaf = group->add_subcommand(command.name, command.help)->require_subcommand(0, 0);
    leaf->footer(
        "Example:\n  " + command.example +
        "\n\npartita --help lists the flags of every command, such as --server and --output.");
    leaf->callback([&invocation, &command] { invocation.command = &command; });
    for (const Flag& flag : command.flags) Declare(flag, "Options", *leaf, invocation.args);
  }
  app.footer(kFooter);
  absl::StatusOr<std::vector<std::string>> words =
      WordsToParse(argc, argv, [&](const std::string& name) { return KindOf(name, commands); });
  if (!words.ok()) return Refuse(words.status());
  const bool bare_local = std::count(words->begin(), words->end(), "--local") > 0;
  try {
    app.parse(*words);
  } catch (const CLI::ExtrasError& error) {
    return Refuse(Invalid(error.what(), bare_local
                                            ? ". A file for --local is given as --local=FILE."
                                            : ". See --help."));
  } catch (const CLI::ParseError& error) {
    const bool incomplete = dynamic_cast<const CLI::RequiredError*>(&error) != nullptr;
    const std::string advice = argc == 1 ? app.help() : incomplete ? MissingCommand(app) : "";
    std::cerr << advice;
    return {.exit_code = advice.empty() && app.exit(error) == 0 ? 0 : 2};
  }
  if (const absl::Status chosen = ChooseServer(invocation.args); !chosen.ok())
    return Refuse(chosen);
  // An empty value would otherwise mean no key, no TLS, or the default server or tenant.
  for (const char* name : {"server", "local", "tenant", "key", "ca", "client-cert", "client-key"}) {
    const std::string value = invocation.args.Text(name);
    if (const absl::Status given =
            CheckNotEmpty(name, invocation.args.Has(name) ? &value : nullptr);
        !given.ok())
      return Refuse(given);
  }
  return invocation;
}

}  // namespace partita::cli
