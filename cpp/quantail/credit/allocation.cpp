#include "quantail/credit/allocation.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "quantail/credit/range_sums.hpp"
#include "quantail/estimation/stopping.hpp"

namespace quantail {
namespace {

// Later rounds are left out past this many numbers, which bounds the time and the memory.
constexpr std::size_t most_numbers = 1U << 24;
// VaR's window holds this many times n^(2/3) of the n scenarios in the tail, unless that makes it
// wider than this share of the mean excess.
constexpr double window_factor = 3.0;
constexpr double widest_window = 0.15;
constexpr double relative_slack = 1e-10;
// Atoms are examined if one in VaR's interval holds this many scenarios.
constexpr std::size_t fewest_ties = 16;
// This many of them are examined besides VaR's own, but fewer if that takes more sums than this.
constexpr std::size_t most_other_atoms = 24;
constexpr std::size_t most_sums = 1U << 13;
// An atom is worth conditioning on if its variance is at most this multiple of the window's.
constexpr double largest_variance_ratio = 9.0;
// Two estimates differ if they are this many standard errors apart.
constexpr double deviations_to_differ = 2.0;
// A part is nearly absent from an atom if it loses this share of the allowance for unseen defaults.
// It defaults whole there if it loses the second share of its stake.
constexpr double absent_share = 0.1;
constexpr double whole_share = 0.8;

/// Writes, for each giant, the weight of each point's other coordinates: the inverse of the
/// proposal's ratio, integrated over that giant's normal. The integral is a sum on a grid through
/// the point itself, which makes the weight unbiased at any spacing.
void put_marginal_weights(const LoanLoss& loans, const Round& round, const Batch& batch,
                          Matrix& record) {
    constexpr double lowest = -7.5;
    constexpr double spacing = 0.75;
    constexpr int nodes = 16;
    const std::size_t leading = loans.traits().leading;
    const std::size_t count = batch.losses.size();
    const std::size_t giants = loans.terms().giants.size();
    std::vector<double> ratios(count);
    Matrix work;
    Matrix scratch;
    for (std::size_t k = 0; k < giants; ++k) {
        double* weights = record.row(batch.points.rows() + k);
        if (!round.chosen_weights.empty() || round.proposal->is_original()) {
            std::ranges::copy(batch.weights, weights);
            continue;
        }
        const double* drawn = batch.points.row(leading - giants + k);
        double* moved = record.row(leading - giants + k);
        std::fill_n(weights, count, 0.0);
        for (int node = 0; node < nodes; ++node) {
            for (std::size_t j = 0; j < count; ++j) {
                moved[j] = drawn[j] + spacing * (node - std::floor((drawn[j] - lowest) / spacing));
            }
            round.proposal->ratios({loans.kernels(), record, leading, 0, count}, ratios.data(),
                                   work, scratch);
            for (std::size_t j = 0; j < count; ++j) {
                weights[j] += spacing * normal_density(moved[j]) * ratios[j];
            }
        }
        for (std::size_t j = 0; j < count; ++j) {
            const bool is_on_grid = drawn[j] >= lowest && drawn[j] < lowest + nodes * spacing;
            weights[j] = is_on_grid && weights[j] > 0.0 ? 1.0 / weights[j] : 0.0;
            moved[j] = drawn[j];
        }
    }
}

/// A run's scenarios, drawn again.
struct Redrawn {
    Redrawn(const LoanLoss& loans, Estimation& estimation) {
        estimation.averaging().replay([&](const Round& round) {
            if (records.size() <= most_numbers) {
                add(loans, estimation.sampler(), round);
            }
        });
    }

    void add(const LoanLoss& loans, Sampler& sampler, const Round& round) {
        const std::size_t width = loans.traits().dimension + loans.terms().giants.size();
        const std::size_t first = scenarios.size();
        scenarios.resize(first + round.size);
        records.resize(scenarios.size() * width);
        sampler.parallel(round.blocks(), [&](std::size_t block, std::size_t worker) {
            Matrix record;
            sampler.run_block(round, block, worker, [&](const Batch& batch) {
                record.reshape(width, batch.losses.size());
                for (std::size_t i = 0; i < batch.points.rows(); ++i) {
                    std::copy_n(batch.points.row(i), batch.losses.size(), record.row(i));
                }
                put_marginal_weights(loans, round, batch, record);
                record.copy_by_column(&records[(first + batch.first) * width]);
                for (std::size_t j = 0, k = first + batch.first; j < batch.losses.size();
                     ++j, ++k) {
                    scenarios[k] = {batch.losses[j], batch.weights[j], k * width};
                }
            });
        });
        for (const Segment& segment : round.segments) {
            for (std::size_t k = segment.begin; k < segment.end; ++k) {
                by_replicate[segment.replicate].push_back(scenarios[first + k]);
            }
        }
    }

    std::vector<LoanScenario> scenarios;
    std::vector<double> records;
    std::array<std::vector<LoanScenario>, replicates> by_replicate;
};

Ranges window_at(const TailFigures& figures, std::span<const LoanScenario> scenarios) {
    const double var = figures.var.value;
    std::vector<double> distances;
    double in_tail = 0.0;
    for (const LoanScenario& scenario : scenarios) {
        distances.push_back(std::abs(scenario.loss - var));
        in_tail += scenario.loss >= var ? 1.0 : 0.0;
    }
    const auto wanted = static_cast<std::size_t>(window_factor * std::cbrt(square(in_tail)));
    const auto edge =
        distances.begin() + static_cast<std::ptrdiff_t>(std::min(wanted, distances.size() - 1));
    std::ranges::nth_element(distances, edge);
    const double slack = relative_slack * var + 1e-300;
    const double half = std::min(*edge, widest_window * figures.mean_excess) + slack;
    return {var - half, var + slack, var + half};
}

/// The atoms at which the true VaR may lie.
struct Atoms {
    /// The estimate comes first, and then the most probable others in its interval. The list is
    /// empty unless the scenarios show that VaR is an atom.
    std::vector<double> losses;
    /// The variance that sets of defaults which none of these has shown add to the probability that
    /// a loan defaults at VaR.
    double unseen = 0.0;
};

Atoms atoms_at(const Estimate& var, std::span<const LoanScenario> scenarios,
               std::size_t most_others) {
    struct Atom {
        double loss = 0.0;
        double weight = 0.0;
        std::size_t ties = 0;
    };
    std::map<double, Atom> by_loss;
    for (const LoanScenario& scenario : scenarios) {
        if (scenario.loss >= var.low && scenario.loss <= var.high) {
            Atom& atom = by_loss[scenario.loss];
            atom = {scenario.loss, atom.weight + scenario.weight, atom.ties + 1};
        }
    }
    std::vector<Atom> others;
    Atom all;
    std::size_t most_ties = 0;
    for (const auto& [loss, atom] : by_loss) {
        all = {0.0, all.weight + atom.weight, all.ties + atom.ties};
        most_ties = std::max(most_ties, atom.ties);
        if (atom.ties > 1 && loss != var.value) {
            others.push_back(atom);
        }
    }
    const Atom& at_var = by_loss[var.value];
    if (at_var.ties < 2 || most_ties < fewest_ties) {
        return {};
    }
    std::ranges::stable_sort(others, std::greater{}, &Atom::weight);
    others.resize(std::min(others.size(), most_others));
    Atoms found{{var.value}};
    double examined = at_var.weight;
    for (const Atom& atom : others) {
        found.losses.push_back(atom.loss);
        examined += atom.weight;
    }
    // One scenario more could show a new set of defaults. That set would take its share of a
    // certain atom, or it could be the whole of another atom.
    const double one_more = 1.0 / static_cast<double>(all.ties);
    found.unseen = var.low == var.high ? square(one_more)
                                       : std::max(1.0 - examined / all.weight, 0.0) + one_more;
    return found;
}

/// Returns the mean loss on default of each loan that may or may not default at VaR, and else 0.
std::vector<double> stakes_at(const LoanLoss& loans, const Estimate& var) {
    std::vector<double> stakes(loans.terms().exposures.size());
    for (std::size_t obligor = 0; obligor < loans.obligors().size(); ++obligor) {
        for (auto [loan, end] = loans.loans_of(obligor); loan < end; ++loan) {
            const bool is_open =
                std::isfinite(loans.terms().thresholds[obligor]) && loans.mean(loan) <= var.high;
            stakes[loan] = is_open ? loans.mean(loan) : 0.0;
        }
    }
    return stakes;
}

Ranges just(double atom) {
    const double slack = relative_slack * atom + 1e-300;
    return {atom - slack, atom + slack, atom + slack};
}

/// Sums over the replicates of a part's term x, of its square, and of its product with a total y.
struct ReplicateSums {
    void add(double x, double y) {
        sum += x;
        squares += x * x;
        products += x * y;
    }
    /// The standard error of the sum of x - slope y.
    [[nodiscard]] double error(double slope, const ReplicateSums& of_y) const {
        const double all = squares - 2.0 * slope * products + square(slope) * of_y.squares;
        const double centred = all - square(sum - slope * of_y.sum) / replicates;
        return std::sqrt(std::max(centred, 0.0) * replicates / (replicates - 1.0));
    }

    double sum = 0.0;
    double squares = 0.0;
    double products = 0.0;
};

/// Returns each part's sum of one of the loans' terms, in the given unit.
std::vector<double> by_part(const Partition& parts, std::size_t count, const RangeSums::Level& sums,
                            double RangeSums::Pair::* term, double unit) {
    std::vector<double> found(count);
    for (std::size_t loan = 0; loan < parts.size(); ++loan) {
        found[parts[loan]] += sums.loans[loan].*term / unit;
    }
    return found;
}

/// Each part's share of the book's loss, given that this loss lies in one window or on one atom.
class Shares {
public:
    explicit Shares(std::size_t parts) : parts_(parts) {}

    void add(std::span<const double> replicate) {
        const double total = std::reduce(replicate.begin(), replicate.end());
        for (std::size_t k = 0; k < parts_.size(); ++k) {
            parts_[k].add(replicate[k], total);
        }
        total_.add(total, 0.0);
    }
    [[nodiscard]] double mass() const { return total_.sum; }
    [[nodiscard]] double value(std::size_t k) const { return parts_[k].sum / total(); }
    [[nodiscard]] double error(std::size_t k) const {
        return parts_[k].error(value(k), total_) / total();
    }
    /// Returns the sum of the parts' squared errors.
    [[nodiscard]] double variance() const {
        double sum = 0.0;
        for (std::size_t k = 0; k < parts_.size(); ++k) {
            sum += square(error(k));
        }
        return sum;
    }

private:
    [[nodiscard]] double total() const { return total_.sum > 0.0 ? total_.sum : infinity; }

    std::vector<ReplicateSums> parts_;
    ReplicateSums total_;
};

/// What one level conditions on. Its ranges are the window, and then each of the atoms.
struct Conditions {
    TailFigures figures;
    Ranges window;
    Atoms atoms;
    std::vector<double> stakes;
    std::size_t first_range; // among those of all the levels
};

/// One partition at one level. Amounts are in units of CVaR, so that their squares are safe.
class Allocation {
public:
    Allocation(const Partition& parts, const Conditions& conditions)
        : parts_(&parts), conditions_(&conditions), var_(conditions.figures.var),
          unit_(conditions.figures.cvar.value > 0.0 ? conditions.figures.cvar.value : 1.0),
          tails_(parts.empty() ? 0 : std::ranges::max(parts) + 1), window_(tails_.size()),
          atoms_(conditions.atoms.losses.size(), window_) {}

    /// `replicate` has the sums of every level's ranges.
    void add(std::span<const RangeSums::Level> replicate) {
        const auto sums = [&](std::size_t range, double RangeSums::Pair::* term) {
            return by_part(*parts_, tails_.size(), replicate[conditions_->first_range + range],
                           term, unit_);
        };
        const std::vector<double> tails = sums(0, &RangeSums::Pair::tail);
        // This is the tail's mass as the terms imply it, which makes the parts sum to CVaR.
        const double at_var = unit_ * std::reduce(tails.begin(), tails.end()) -
                              replicate[conditions_->first_range].excess;
        const double mass = var_.value > 0.0 ? at_var / var_.value : 0.0;
        for (std::size_t k = 0; k < tails.size(); ++k) {
            tails_[k].add(tails[k], mass);
        }
        mass_.add(mass, 0.0);
        window_.add(sums(0, &RangeSums::Pair::window));
        for (std::size_t atom = 0; atom < atoms_.size(); ++atom) {
            atoms_[atom].add(sums(1 + atom, &RangeSums::Pair::window));
        }
    }

    /// On a fine lattice an atom holds few scenarios, and the window gives the same shares with far
    /// less noise. The window is kept only then: when the atoms are much noisier, and their shares
    /// differ from the window's by no more than that noise explains (Lepski's rule).
    [[nodiscard]] bool needs_the_atom() const {
        double weights = 0.0;
        double variance = 0.0;
        double squared_distance = 0.0; // its mean is the squared bias plus the variance
        for (const Shares& atom : atoms_) {
            const double weight = square(atom.mass()); // the best known atoms count most
            weights += weight;
            variance += weight * atom.variance();
            for (std::size_t k = 0; k < tails_.size(); ++k) {
                squared_distance += weight * square(atom.value(k) - window_.value(k));
            }
        }
        return variance <= largest_variance_ratio * weights * window_.variance() ||
               squared_distance > square(deviations_to_differ) * variance;
    }

    /// The losses above VaR leave some of the tail's `mass`, which is filled at VaR.
    [[nodiscard]] Matrix finish(double mass, bool is_at_atom, double critical) const {
        const Shares& shares = is_at_atom ? atoms_.front() : window_;
        const Ranges& window = conditions_->window;
        Matrix figures;
        figures.reshape(5, tails_.size());
        std::vector<double> stakes(tails_.size());
        for (std::size_t loan = 0; loan < parts_->size(); ++loan) {
            stakes[(*parts_)[loan]] += conditions_->stakes[loan];
        }
        for (std::size_t k = 0; k < tails_.size(); ++k) {
            const double share = shares.value(k);
            const double at_var = share * var_.value / unit_;
            const double error = std::hypot(var_.value * shares.error(k),
                                            share != 0.0 ? share * var_.standard_error : 0.0);
            const double jump = is_at_atom ? largest_jump(k) : 0.0;
            const double unseen = is_at_atom ? unseen_error(share * var_.value, stakes[k]) : 0.0;
            figures.row(0)[k] = share * var_.value;
            figures.row(1)[k] = std::hypot(std::hypot(error, unseen), jump / critical);
            figures.row(2)[k] = unit_ * (tails_[k].sum + at_var * (mass - mass_.sum)) / mass;
            // An error in the mass above VaR may be filled from another atom.
            const double sampling = std::hypot(unit_ * tails_[k].error(at_var, mass_),
                                               jump / critical * mass_.error(0.0, mass_));
            figures.row(3)[k] = std::hypot(sampling / mass, error * (1.0 - mass_.sum / mass));
            figures.row(4)[k] = is_at_atom ? 0.0 : (window.high - window.low) / 2.0;
        }
        return figures;
    }

private:
    /// A part that is nearly absent from the atom, or defaults whole in it, shows no scatter
    /// between the replicates that could stand for the sets of defaults that were not drawn.
    [[nodiscard]] double unseen_error(double value, double stake) const {
        const double allowance = std::min(stake, var_.high) * std::sqrt(conditions_->atoms.unseen);
        return value < absent_share * allowance || value > whole_share * stake ? allowance : 0.0;
    }

    /// Returns how far a part's contribution could move if VaR were another atom of its interval.
    /// Other loans default there, so the move can be the part's whole loss.
    [[nodiscard]] double largest_jump(std::size_t k) const {
        const Shares& at_var = atoms_.front();
        double largest = 0.0;
        for (std::size_t atom = 1; atom < atoms_.size(); ++atom) {
            const double loss = conditions_->atoms.losses[atom];
            const double jump =
                std::abs(loss * atoms_[atom].value(k) - var_.value * at_var.value(k));
            const double noise =
                std::hypot(loss * atoms_[atom].error(k), var_.value * at_var.error(k));
            if (jump > deviations_to_differ * noise) {
                largest = std::max(largest, jump + deviations_to_differ * noise);
            }
        }
        return largest;
    }

    const Partition* parts_;
    const Conditions* conditions_;
    Estimate var_;
    double unit_;
    std::vector<ReplicateSums> tails_;
    ReplicateSums mass_;
    Shares window_;
    std::vector<Shares> atoms_;
};

} // namespace

std::vector<std::vector<Matrix>> allocate(const LoanLoss& loans, Estimation& estimation,
                                          std::span<const Partition> partitions) {
    const std::vector<double>& levels = estimation.settings().levels;
    Partition each_loan(loans.terms().exposures.size());
    std::iota(each_loan.begin(), each_loan.end(), 0U);
    if (std::ranges::any_of(
            partitions, [&](const Partition& parts) { return parts.size() != each_loan.size(); })) {
        throw InputError("each loan needs a part.");
    }
    const Redrawn drawn(loans, estimation);
    const std::size_t most_others = std::min(most_other_atoms, most_sums / (each_loan.size() + 1));
    std::vector<Conditions> conditions;
    std::vector<Ranges> ranges;
    for (std::size_t i = 0; i < levels.size(); ++i) {
        const TailFigures& figures = estimation.averaging().figures(i);
        conditions.push_back({figures, window_at(figures, drawn.scenarios),
                              atoms_at(figures.var, drawn.scenarios, most_others),
                              stakes_at(loans, figures.var), ranges.size()});
        ranges.push_back(conditions.back().window);
        std::ranges::transform(conditions.back().atoms.losses, std::back_inserter(ranges), just);
    }
    // The single loans follow the partitions. They decide between the atom and the window, so that
    // every partition gets the same answer.
    std::vector<std::vector<Allocation>> allocations(levels.size());
    for (std::size_t i = 0; i < levels.size(); ++i) {
        for (const Partition& parts : partitions) {
            allocations[i].emplace_back(parts, conditions[i]);
        }
        if (!conditions[i].atoms.losses.empty()) {
            allocations[i].emplace_back(each_loan, conditions[i]);
        }
    }
    Sampler& sampler = estimation.sampler();
    const RangeSums sums(loans, ranges);
    // A few replicates at a time, added in order, so that the threads change no bit.
    const std::size_t wave = std::min<std::size_t>(sampler.threads(), 8);
    for (std::size_t first = 0; first < replicates; first += wave) {
        std::vector<std::vector<RangeSums::Level>> found(std::min(wave, replicates - first));
        sampler.parallel(found.size(), [&](std::size_t k, std::size_t worker) {
            found[k] =
                sums.over(drawn.by_replicate[first + k], drawn.records, sampler.workspace(worker));
        });
        for (const auto& replicate : found) {
            for (std::vector<Allocation>& of_level : allocations) {
                for (Allocation& allocation : of_level) {
                    allocation.add(replicate);
                }
            }
        }
    }
    const double critical = critical_value(loans.kernels(), estimation.settings().confidence);
    std::vector<std::vector<Matrix>> figures(partitions.size());
    for (std::size_t i = 0; i < levels.size(); ++i) {
        const double mass = (1.0 - levels[i]) * static_cast<double>(drawn.scenarios.size());
        const bool is_at_atom =
            !conditions[i].atoms.losses.empty() && allocations[i].back().needs_the_atom();
        for (std::size_t p = 0; p < partitions.size(); ++p) {
            figures[p].push_back(allocations[i][p].finish(mass, is_at_atom, critical));
        }
    }
    return figures;
}

} // namespace quantail
