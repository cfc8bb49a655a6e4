// The exact method for small tasks, under any objective.
#pragma once

#include "base/stop_signal.h"
#include "core/solve/task/incumbent.h"
#include "core/solve/task/task.h"

namespace partita::solve {

inline constexpr int kMostSubsetParties = 20;

// Solves any task of up to kMostSubsetParties parties exactly, unless stopped first.
//
// Method: dynamic programming over the set of parties seated so far, one group at a time, dropping
//         states that cannot beat the incumbent.
// Cost:   O(3^parties) time at worst, far less for real sizes; O(2^parties) memory.
void SolveBySubsets(const Task& task, const StopSignal& stop, Incumbent& best);

}  // namespace partita::solve
