#include "quantail/credit/default_search.hpp"

#include <algorithm>

#include "quantail/base/numerics.hpp"

namespace quantail {

DefaultSearch::DefaultSearch(const Kernels& kernels, const Obligors& obligors,
                             std::span<const Obligors::Bucket> buckets, const Matrix& drivers,
                             Matrix& storage)
    : obligors_(obligors), buckets_(buckets), drivers_(drivers), rows_(storage) {
    rows_.reshape(rows_of_a_bucket * buckets.size(), drivers.columns());
    for (std::size_t bucket = 0; bucket < buckets.size(); ++bucket) {
        fill(kernels, bucket);
    }
}

void DefaultSearch::fill(const Kernels& kernels, std::size_t bucket) const {
    const auto& [members, centre, radius] = buckets_[bucket];
    const std::size_t count = drivers_.columns();
    double* high = row(bucket, highest);
    double* low = row(bucket, lowest);
    double* work = row(bucket, length);
    obligors_.scores(kernels, members.front(), centre, drivers_, high);
    if (!radius.empty()) {
        std::fill_n(work, count, 0.0);
        for (std::size_t k = 1; k < radius.size(); ++k) {
            const double* driver = drivers_.row(obligors_.rows(members.front())[k]);
            for (std::size_t j = 0; j < count; ++j) {
                work[j] += radius[k] * std::abs(driver[j]);
            }
        }
        kernels.combine({1.0, 0.0}, high, -1.0, work, low, count);
        kernels.add_scaled(1.0, work, high, count);
        kernels.normal_cdf(low, low, count);
    }
    kernels.normal_cdf(high, high, count);
    std::transform(high, high + count, work,
                   [](double chance) { return std::max(1.0 - chance, 1e-300); });
    kernels.log(work, work, count);
    kernels.affine({-1.0, 0.0}, work, work, count);
}

std::span<const std::uint32_t> DefaultSearch::defaults(std::size_t j, Variates& variates,
                                                       std::span<std::uint32_t> room) const {
    std::size_t count = 0;
    double distance = variates.exponential(); // to the next point
    for (std::size_t bucket = 0; bucket < buckets_.size(); ++bucket) {
        const std::span<const std::uint32_t> members = buckets_[bucket].members;
        const double step = row(bucket, length)[j];
        if (const double whole = step * static_cast<double>(std::ssize(members));
            distance >= whole) {
            distance -= whole;
            continue;
        }
        const std::size_t first = count;
        const double inverse = 1.0 / step;
        std::int64_t place = 0;
        // The least step is 1e-16, and an exponential is below 40, so the gap fits.
        for (;; distance = variates.exponential()) {
            const std::int64_t next = place + static_cast<std::int64_t>(distance * inverse);
            if (next >= std::ssize(members)) {
                break;
            }
            room[count++] = members[static_cast<std::size_t>(next)];
            place = next + 1;
        }
        distance =
            std::max(distance - step * static_cast<double>(std::ssize(members) - place), 0.0);
        if (!buckets_[bucket].radius.empty()) {
            count = first + thin(bucket, j, variates, room.subspan(first, count - first));
        }
    }
    return room.first(count);
}

std::size_t DefaultSearch::thin(std::size_t bucket, std::size_t j, Variates& variates,
                                std::span<std::uint32_t> candidates) const {
    std::size_t kept = 0;
    for (const std::uint32_t obligor : candidates) {
        const double u = variates.uniform() * row(bucket, highest)[j];
        if (u < row(bucket, lowest)[j] || u < normal_cdf(obligors_.score(obligor, drivers_, j))) {
            candidates[kept++] = obligor;
        }
    }
    return kept;
}

} // namespace quantail
