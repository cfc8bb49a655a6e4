// How well the members of a group suit each other, apart from how good each of them is anywhere.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "core/problem/group_evaluator.h"

namespace partita {

// A group's match is its members' total happiness, less what each of them brings to a random group
// of that size. If happiness just adds up over members, every match is 0, so a choice by match
// never shuts anyone out for being poor company. It is not thread-safe.
//
// Method: exact for pairwise weights (U-centring; Szekely and Rizzo, 2014). Otherwise each member
//         is tried with the same few dozen sets of companions.
// Cost:   one pass over the weights, or those trials for each member and size that is asked about.
class MatchScorer {
 public:
  // Random groups are drawn from all the evaluator's members. It must outlive the scorer.
  explicit MatchScorer(const GroupEvaluator& evaluator);

  double Of(Members group);

 private:
  // The trials for groups of one size.
  struct Panel {
    std::vector<Group> companions;
    std::vector<double> brought;  // By member. It is NaN until it is needed.
    std::vector<double> usual;    // By set of companions: the mean total with one more member.
    double rest = 0;              // The mean total of a random group, less what its members bring.
  };

  Panel& PanelFor(int size);
  double Brought(Panel& panel, int member) const;
  double TotalWith(Group& companions, int member) const;

  const GroupEvaluator& evaluator_;
  std::vector<double> pair_parts_;  // For pairwise weights: what each member adds to any pair.
  std::map<int, Panel> panels_;
};

}  // namespace partita
