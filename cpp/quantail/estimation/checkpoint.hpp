// The schema of a checkpoint: the frozen proposal, the sums of the finished rounds, and evaluated
// points with their losses. checkpoint.cpp gives every stored name, and nothing else is stored.
//
// A released name keeps its meaning. To change one, raise the format's number in Python, and add a
// migration there.
#pragma once

#include <vector>

#include "quantail/estimation/averaging.hpp"
#include "quantail/runtime/block_cache.hpp"

namespace quantail {

/// Sums that were given up: the evaluations by then, and the point that showed why.
struct Restart {
    std::uint64_t evaluations = 0;
    std::vector<double> outlier;
};

/// A run between two rounds. `sums` is null if they have just been given up.
Record progress_record(const std::vector<Restart>& restarts, std::uint64_t evaluations,
                       std::optional<double> unexplained_loss, const Averaging* sums);

std::vector<Restart> saved_restarts(const Record& progress);
std::optional<double> saved_unexplained_loss(const Record& progress);

[[nodiscard]] bool has_saved_sums(const Record& progress);
/// Returns the evaluations that they took.
std::uint64_t restore_sums(const Record& progress, Averaging& sums);

/// A result keeps its proposal under the same names, for a warm start.
Record proposal_record(const Proposal& proposal);
Proposal saved_proposal(const Record& record);

Record to_checkpoint(const BlockCache::Contents& contents);
BlockCache::Contents from_checkpoint(const Record& checkpoint);

} // namespace quantail
