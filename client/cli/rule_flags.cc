#include "client/cli/rule_flags.h"

#include "absl/container/flat_hash_set.h"
#include "absl/strings/match.h"
#include "base/errors.h"
#include "base/text.h"
#include "client/cli/config_flags.h"
#include "client/cli/roster_flags.h"
#include "client/files/csv.h"
#include "client/files/rules.h"

namespace partita::cli {
namespace {

using IdSet = absl::flat_hash_set<std::string>;
using Lists = google::protobuf::RepeatedPtrField<v1::Group>;

absl::StatusOr<files::Roster> StoredRoster(const Context& context) {
  auto request = context.New<v1::ListMembersRequest>();
  request.set_page_size(10'000);
  ASSIGN_OR_RETURN(const auto reply, context.client().ListMembers(request));
  files::Roster roster;
  std::map<std::string, std::vector<std::string>> columns;
  for (const v1::Member& member : reply.members()) {
    for (const auto& [name, text] : AttributeTexts(member)) {
      columns[name].resize(reply.members_size());
      columns[name][roster.members.size()] = text;
    }
    roster.members.push_back(member.id());
  }
  for (auto& [name, texts] : columns) roster.attributes.push_back({name, std::move(texts)});
  return roster;
}

// The file has been read for its main purpose already, and what there is to say of it has been
// said.
absl::StatusOr<files::Roster> ReadColumns(files::Source source) {
  source.remark = nullptr;
  return files::ReadRosterWithAttributes(source);
}

// If the values are many and all numbers, such as grades, it puts their members in four bands, from
// the lowest to the highest. Otherwise it changes nothing.
void CutIntoBands(std::map<std::string, files::Ids>& by_value) {
  constexpr size_t kBands = 4;
  if (by_value.size() <= kBands) return;
  std::multimap<double, std::string> ranked;
  for (const auto& [text, members] : by_value) {
    const absl::StatusOr<double> number =
        files::NumberReader(absl::StrContains(text, '.') ? '.' : ',', ';').Read(text);
    if (!number.ok()) return;
    for (const std::string& member : members) ranked.emplace(*number, member);
  }
  by_value.clear();
  for (size_t rank = 0; const auto& [number, member] : ranked)
    by_value[absl::StrCat(rank++ * kBands / ranked.size())].push_back(member);
}

// The number of members that the smallest teams reach when `newcomers` fill them up evenly.
int LevelOf(const google::protobuf::RepeatedPtrField<v1::Slot>& teams, int newcomers) {
  for (int level = 0;; ++level) {
    for (const v1::Slot& team : teams) newcomers -= team.members_size() <= level ? 1 : 0;
    if (newcomers < 0) return level;
  }
}

std::vector<files::Ids> ListsOfRule(const Args& args, const std::string& flag) {
  std::vector<files::Ids> lists = IdLists(args, flag);
  for (const files::Ids& ids : lists) {
    if (ids.size() == 1)
      Note(absl::StrCat("warning: --", flag, " ", Quoted(ids[0]),
                        " has no effect; name two or more, with commas between"));
  }
  return lists;
}

// Keeps the one value, and warns of others that may be spellings of it, as Female is of f.
void KeepValue(const std::string& value, std::map<std::string, files::Ids>& by_value) {
  const std::string wanted = LooksLike(value);
  std::erase_if(by_value, [&](const auto& entry) {
    const std::string other = LooksLike(entry.first);
    if (other != wanted && (other.starts_with(wanted) || wanted.starts_with(other)))
      Note(absl::StrCat("warning: ", Quoted(value), " does not match ", Quoted(entry.first),
                        ", the value of ", Counted(entry.second.size(), "member")));
    return other != wanted;
  });
}

// Adds what the flags say to rules whose pools have been set.
class RuleReader {
 public:
  RuleReader(Context& context, GroupingRules& rules)
      : context_(context), args_(context.args()), rules_(rules) {}

  absl::Status Read(const std::string& slots_field) {
    if (args_.Has("candidates")) {
      RETURN_IF_ERROR(
          args_.Refuse({"pool", "pools", "slots", "teams", "absent", "group-count", "group-size"},
                       "does not go with --candidates"));
      RETURN_IF_ERROR(ReadCandidates());
    } else {
      RETURN_IF_ERROR(
          args_.Refuse({"required", "happiness-weight"}, "goes only with --candidates"));
    }
    ASSIGN_OR_RETURN(rules_.constraints, ConstraintsFrom(context_));
    RETURN_IF_ERROR(RemoveAbsent());
    RETURN_IF_ERROR(ReadShapes(slots_field));
    RETURN_IF_ERROR(ReadLists("spread", *rules_.constraints.mutable_spread()));
    return ReadLists("never-alone", *rules_.constraints.mutable_never_alone());
  }

 private:
  absl::Status ReadCandidates() {
    ASSIGN_OR_RETURN(const std::vector<files::CandidateLine> lines,
                     context_.Load("candidates", files::ReadCandidates));
    v1::Candidates& candidates = rules_.candidates.emplace();
    std::vector<int> numbers;
    for (const files::CandidateLine& line : lines) {
      v1::Candidate& candidate = *candidates.add_groups();
      candidate.mutable_members()->Assign(line.members.begin(), line.members.end());
      candidate.mutable_resources()->Assign(line.resources.begin(), line.resources.end());
      candidate.set_gain(line.gain);
      candidate.set_label(line.label);
      numbers.push_back(line.line);
    }
    context_.SetLines("candidates.groups", "candidates", std::move(numbers));
    for (const std::string& id : AllIds(args_, "required")) candidates.add_required(id);
    candidates.set_happiness_weight(args_.Number("happiness-weight"));
    return absl::OkStatus();
  }

  // The absent leave the rules too, so that one file of rules serves every week.
  absl::Status RemoveAbsent() {
    const files::Ids absent = AllIds(args_, "absent");
    if (absent.empty()) return absl::OkStatus();
    const IdSet present = Present();
    for (const std::string& id : absent) {
      if (!present.contains(id))
        return Invalid("--absent names ", Quoted(id), ", who is not among the members");
    }
    absent_ = {absent.begin(), absent.end()};
    for (v1::Pool& pool : rules_.pools) RemoveAbsent(*pool.mutable_members());
    v1::Constraints& all = rules_.constraints;
    for (Lists* lists : {all.mutable_keep_apart(), all.mutable_keep_together(),
                         all.mutable_spread(), all.mutable_never_alone()}) {
      for (v1::Group& list : *lists) RemoveAbsent(*list.mutable_members());
      lists->erase(std::remove_if(lists->begin(), lists->end(),
                                  [](const v1::Group& list) { return list.members_size() < 2; }),
                   lists->end());
    }
    return absl::OkStatus();
  }

  void RemoveAbsent(google::protobuf::RepeatedPtrField<std::string>& ids) const {
    ids.erase(std::remove_if(ids.begin(), ids.end(),
                             [&](const std::string& id) { return absent_.contains(id); }),
              ids.end());
  }

  absl::Status ReadShapes(const std::string& slots_field) {
    if (args_.All("slots").size() + args_.All("teams").size() + args_.All("group-count").size() > 1)
      return Invalid("give only one of --slots, --teams and --group-count");
    for (v1::Pool& pool : rules_.pools) pool.set_group_count(args_.Small("group-count"));
    if (rules_.pools.size() > 1)
      return args_.Refuse({"slots", "teams"}, "needs everyone in one pool");
    if (args_.Has("teams")) return ReadTeams(rules_.pools[0]);
    if (!args_.Has("slots")) return absl::OkStatus();
    RETURN_IF_ERROR(args_.Refuse({"group-size"}, "does not go with --slots"));
    ASSIGN_OR_RETURN(const std::vector<files::SlotLine> lines,
                     context_.Load("slots", files::ReadSlots));
    std::vector<int> numbers;
    for (const files::SlotLine& line : lines) {
      v1::Slot& slot = *rules_.pools[0].add_slots();
      slot.set_label(line.label);
      slot.set_min_size(line.min_size);
      slot.set_max_size(line.max_size);
      slot.mutable_members()->Assign(line.members.begin(), line.members.end());
      for (const std::string& id : line.members) {
        if (absent_.contains(id))
          return Invalid(args_.Text("slots"), ", line ", line.line, ": ", Quoted(id),
                         " is absent; take them or their slot out of the file");
      }
      numbers.push_back(line.line);
    }
    context_.SetLines(slots_field, "slots", std::move(numbers));
    return absl::OkStatus();
  }

  // Those without a team fill the teams up to --group-size or, without it, as evenly as can be.
  absl::Status ReadTeams(v1::Pool& pool) {
    ASSIGN_OR_RETURN(const auto teams, MembersByValue("teams", args_.Text("teams")));
    if (teams.empty())
      return Invalid("--teams: nobody has a team in the column ", Quoted(args_.Text("teams")));
    int newcomers = pool.members_size();
    for (const auto& [name, members] : teams) {
      pool.add_slots()->set_label(name);
      pool.mutable_slots()->rbegin()->mutable_members()->Assign(members.begin(), members.end());
      newcomers -= static_cast<int>(members.size());
    }
    const int level = LevelOf(pool.slots(), newcomers);
    for (v1::Slot& team : *pool.mutable_slots()) {
      team.set_min_size(args_.Has("group-size") ? 0 : std::max(level, team.members_size()));
      team.set_max_size(std::max(args_.Small("group-size", level + 1), team.members_size()));
    }
    return absl::OkStatus();
  }

  // A value is COLUMN=VALUE, a list of ids, or a column, which gives a list for each of its values.
  absl::Status ReadLists(const std::string& flag, Lists& lists) {
    for (const std::string& text : args_.All(flag)) {
      const size_t equals = text.find('=');
      if (const files::Ids ids = files::SplitIds(text, ',');
          equals == std::string::npos && ids.size() > 1) {
        lists.Add()->mutable_members()->Assign(ids.begin(), ids.end());
        RemoveAbsent(*lists.rbegin()->mutable_members());
        continue;
      }
      ASSIGN_OR_RETURN(auto by_value, MembersByValue(flag, text.substr(0, equals)));
      if (equals != std::string::npos) {
        KeepValue(text.substr(equals + 1), by_value);
        if (by_value.empty())
          return Invalid("--", flag, ": nobody who takes part has ", Quoted(text));
      }
      if (flag == "spread") CutIntoBands(by_value);
      const int before = lists.size();
      for (const auto& [value, members] : by_value) {
        if (members.size() > 1) AddLists({members}, lists);
      }
      if (lists.size() == before && equals == std::string::npos)
        return Invalid("--", flag, ": no two who take part have the same ", Quoted(text));
      for (const auto& [value, members] : by_value) {
        if (members.size() == 1 && flag == "never-alone")
          Note(absl::StrCat("warning: only ", Quoted(members[0]), " has ", Quoted(value),
                            ", so --never-alone cannot hold for them"));
      }
    }
    return absl::OkStatus();
  }

  // Those present who have a value in the column. Values that differ only in case or spacing are
  // one.
  absl::StatusOr<std::map<std::string, files::Ids>> MembersByValue(const std::string& flag,
                                                                   const std::string& name) {
    if (!roster_) {
      ASSIGN_OR_RETURN(roster_, LoadRoster(flag));
    }
    const auto column = ColumnOf(*roster_, name);
    if (!column.ok() && roster_is_stored_)
      return Invalid(
          "--", flag, ": the session has no attribute ", Quoted(name),
          "; store it with \"partita members update\", or give the roster with --members-file");
    RETURN_IF_ERROR(Prefixed("--" + flag + ": ", column.status()));
    const IdSet present = Present();
    std::map<std::string, std::string> spellings;
    std::map<std::string, files::Ids> by_value;
    for (size_t i = 0; i < roster_->members.size(); ++i) {
      const std::string& text = (*column)->texts[i];
      if (text.empty() || (!present.empty() && !present.contains(roster_->members[i]))) continue;
      by_value[spellings.emplace(LooksLike(text), text).first->second].push_back(
          roster_->members[i]);
    }
    return by_value;
  }

  absl::StatusOr<files::Roster> LoadRoster(const std::string& flag) {
    for (const char* file : {"members-file", "scores", "pools"}) {
      if (args_.Has(file)) return context_.Load(file, ReadColumns);
    }
    if (!args_.Has("session"))
      return Invalid("--", flag, " names a column, so it needs --members-file");
    roster_is_stored_ = true;
    return StoredRoster(context_);
  }

  // It is empty if the whole roster takes part.
  IdSet Present() const {
    IdSet present;
    for (const v1::Pool& pool : rules_.pools)
      present.insert(pool.members().begin(), pool.members().end());
    for (int c = 0; rules_.candidates && c < rules_.candidates->groups_size(); ++c)
      present.insert(rules_.candidates->groups(c).members().begin(),
                     rules_.candidates->groups(c).members().end());
    return present;
  }

  Context& context_;
  const Args& args_;
  GroupingRules& rules_;
  IdSet absent_;
  std::optional<files::Roster> roster_;
  bool roster_is_stored_ = false;
};

}  // namespace

Flags ConstraintFlags() {
  return {{"keep-apart", Type::kList, "No two of these share a group; repeatable"},
          {"keep-together", Type::kList, "These all share a group; repeatable"},
          {"constraints", Type::kFile, "A table with the columns rule and members"}};
}

absl::StatusOr<v1::Constraints> ConstraintsFrom(Context& context) {
  files::ConstraintLines lines;
  if (context.args().Has("constraints")) {
    ASSIGN_OR_RETURN(lines, context.Load("constraints", files::ReadConstraints));
  }
  v1::Constraints constraints;
  AddLists(lines["keep_apart"], *constraints.mutable_keep_apart());
  AddLists(lines["keep_together"], *constraints.mutable_keep_together());
  AddLists(lines["spread"], *constraints.mutable_spread());
  AddLists(lines["never_alone"], *constraints.mutable_never_alone());
  AddLists(ListsOfRule(context.args(), "keep-apart"), *constraints.mutable_keep_apart());
  AddLists(ListsOfRule(context.args(), "keep-together"), *constraints.mutable_keep_together());
  return constraints;
}

Flags RuleFlags() {
  return ConstraintFlags() + GroupCountFlag() +
         Flags{{"spread", Type::kTexts,
                "Share these out evenly: COLUMN, COLUMN=VALUE or ids; repeatable"},
               {"never-alone", Type::kTexts,
                "A group has none of these or at least two; given as for --spread"},
               {"slots", Type::kFile,
                "The groups to fill: a table with the columns max_size and,\nif wanted, label, "
                "min_size and members"},
               {"teams", Type::kText,
                "The column with the teams so far; those without one join them"},
               {"absent", Type::kList, "Leave these out this time"},
               {"candidates", Type::kFile,
                "The only groups that may form: a table with the columns\nmembers, gain and, if "
                "wanted, resources and label"},
               {"required", Type::kList, "These must be in a chosen candidate"},
               {"happiness-weight", Type::kNumber,
                "The gain that one unit of one member's happiness is worth (0)"}};
}

absl::StatusOr<GroupingRules> RulesForSolve(Context& context, const files::Ids& members) {
  GroupingRules rules;
  AddLists({members}, rules.pools);
  RETURN_IF_ERROR(RuleReader(context, rules).Read("slots"));
  return rules;
}

Flags SessionRuleFlags() {
  return Flags{{"pool", Type::kList, "People who may share a group; repeatable (the whole roster)"},
               {"pools", Type::kFile, "A table with the columns member and pool"},
               {"members-file", Type::kFile,
                "A roster of those who take part, with any columns that flags name"}} +
         RuleFlags();
}

absl::StatusOr<GroupingRules> RulesForSession(Context& context) {
  const Args& args = context.args();
  GroupingRules rules;
  AddLists(IdLists(args, "pool"), rules.pools);
  if (args.Has("pools")) {
    ASSIGN_OR_RETURN(const std::vector<files::Ids> lists, context.Load("pools", files::ReadPools));
    AddLists(lists, rules.pools);
  }
  const bool needs_pool = args.Has("members-file") || args.Has("absent") || args.Has("slots") ||
                          args.Has("teams") || args.Has("group-count");
  if (needs_pool && rules.pools.empty() && !args.Has("candidates")) {
    ASSIGN_OR_RETURN(const files::Roster roster,
                     args.Has("members-file")
                         ? context.Load("members-file", files::ReadRosterWithAttributes)
                         : StoredRoster(context));
    AddLists({roster.members}, rules.pools);
  }
  RETURN_IF_ERROR(RuleReader(context, rules).Read("pools[0].slots"));
  return rules;
}

}  // namespace partita::cli
