#include "quantail/sampling/design.hpp"

#include <utility>

#include "quantail/sampling/sobol.hpp"

namespace quantail {

Design::Design(Proposal proposal, std::uint64_t key, std::size_t copies, bool uses_sobol)
    : proposal_(std::make_shared<Proposal>(std::move(proposal))), key_(key), copies_(copies),
      uses_sobol_(uses_sobol), drawn_(proposal_->components.size() * copies) {}

/// Each replicate gives each component its share of the points. A random phase does the rounding,
/// which keeps the weights unbiased at any size.
Round Design::next_round(std::size_t size, const LossTraits& traits) {
    const std::uint64_t round_key = mixed_key(mixed_key(key_, 0), rounds_++);
    const std::size_t largest = std::clamp<std::size_t>((1U << 21) / traits.dimension, 1, 8192);
    // A call of a quick Python function costs as much as a hundred points of it.
    const std::size_t slow_block =
        std::max(size / 32, size >= 2048 ? std::min<std::size_t>(size / 8, 512) : 0);
    const std::size_t block_size =
        traits.may_be_slow
            ? round_up(std::clamp<std::size_t>(slow_block, 1, largest), group_size)
            : round_up(std::clamp<std::size_t>(size / 64, 1, largest), traits.batch_size);
    Round round{proposal_, uses_sobol_, round_key, size, block_size, {}};
    std::vector<std::size_t> dealt(copies_);
    std::size_t begin = 0;
    double shares = 0.0;
    for (std::size_t component = 0; component < proposal_->components.size(); ++component) {
        shares += proposal_->components[component].share;
        const bool is_last = component + 1 == proposal_->components.size();
        for (std::uint32_t replicate = 0; replicate < copies_; ++replicate) {
            const std::size_t length = (size + replicate) / copies_;
            const double phase =
                static_cast<double>(mixed_key(round_key, replicate) >> 40) * 0x1p-24;
            const auto due = static_cast<std::size_t>(shares * static_cast<double>(length) + phase);
            const std::size_t count = (is_last ? length : std::min(due, length)) - dealt[replicate];
            const std::size_t sequence = component * copies_ + replicate;
            if (count > 0) {
                round.segments.push_back({component, replicate, begin, begin + count,
                                          mixed_key(key_, 1 + sequence), drawn_[sequence]});
            }
            dealt[replicate] += count;
            drawn_[sequence] += count;
            begin += count;
        }
    }
    return round;
}

} // namespace quantail
