#include "quantail/estimation/checkpoint.hpp"

#include "quantail/estimation/block_summary.hpp"
#include "quantail/estimation/record_io.hpp"

// A class with private members is opened by a structured binding, so a new member stops the build
// here until the schema says what becomes of it.
namespace quantail::record_io {

// The frozen proposal

void schema(auto& io, Is<Axis> auto& axis) {
    io("direction", axis.direction);
    io("distance", axis.distance);
    io("stdev", axis.stdev);
}

void schema(auto& io, Is<Shift> auto& shift) {
    io("axes", shift.axes);
    io("stdev_across", shift.stdev_across);
    io("reflections", shift.reflections);
}

void schema(auto& io, Is<RadialProposal> auto& radial) {
    io("centre", radial.centre);
    io("log_radius", radial.log_radius);
    io("log_stdev", radial.log_stdev);
}

void schema(auto& io, Is<ProductOfMarginals::Map> auto& map) {
    io("values_at_knots", map.values);
    io("first_slope", map.first_slope);
    io("last_slope", map.last_slope);
}

void schema(auto& io, Is<ProductOfMarginals> auto& product) { io("maps", product.maps); }

/// What is shared and constant is stored as a value.
template <class T> void shared(Out& out, const char* name, const std::shared_ptr<const T>& value) {
    out(name, value ? *value : T{});
}
template <class T> void shared(const In& in, const char* name, std::shared_ptr<const T>& value) {
    T read;
    in(name, read);
    value = std::make_shared<const T>(std::move(read));
}

void schema(auto& io, Is<AxisShiftMixture> auto& shifts) {
    shared(io, "directions", shifts.named_directions);
    io("distance", shifts.distance);
    io("stdev", shifts.stdev);
    io("cumulative_chances", shifts.cumulative_chances);
}

/// A component is stored under the name of its form.
void for_each_form(const auto& visit) {
    visit("shift", Shift{});
    visit("radial", RadialProposal{});
    visit("marginals", ProductOfMarginals{});
    visit("axis_shifts", AxisShiftMixture{});
    static_assert(std::variant_size_v<decltype(Component::law)> == 4);
}

inline void schema(Out& out, const Component& component) {
    out("share", component.share);
    for_each_form([&]<class Form>(const char* name, const Form&) {
        if (const auto* form = std::get_if<Form>(&component.law)) {
            out(name, *form);
        }
    });
}

inline void schema(const In& in, Component& component) {
    in("share", component.share);
    bool is_known = false;
    for_each_form([&]<class Form>(const char* name, const Form&) {
        if (in.record.children.contains(name)) {
            in(name, component.law.emplace<Form>());
            is_known = true;
        }
    });
    Reader::require(is_known && in.record.children.size() == 1);
}

void schema(auto& io, Is<Proposal> auto& proposal) { io("components", proposal.components); }

void schema(auto& io, Is<Design> auto& design) {
    auto [proposal, key, copies, uses_sobol, rounds, drawn] = Design::fields(design);
    shared(io, "proposal", proposal);
    io("key", key);
    io("replicates", copies);
    io("uses_sobol", uses_sobol);
    io("rounds", rounds);
    io("points_drawn", drawn);
    Reader::require(copies <= replicates && (copies > 0 || rounds == 0) &&
                    drawn.size() == proposal->components.size() * copies);
}

// The sums of finished rounds

void schema(auto& io, Is<Estimate> auto& estimate) {
    io("value", estimate.value);
    io("standard_error", estimate.standard_error);
    io("low", estimate.low);
    io("high", estimate.high);
}

void schema(auto& io, Is<Milestone> auto& milestone) {
    io("evaluations", milestone.evaluations);
    io("var", milestone.var);
    io("cvar", milestone.cvar);
}

void weighted_bins(auto& io, auto& bins) {
    io.column("bin_low", bins, &WeightedBin::low);
    io.column("bin_high", bins, &WeightedBin::high);
    io.column("bin_mean", bins, &WeightedBin::mean);
    io.column("bin_psi", bins, &WeightedBin::psi);
    io.column("bin_weight", bins, &WeightedBin::weight);
    io.column("bin_squared_weight", bins, &WeightedBin::squared_weight);
    io.column("bin_replicate", bins, &WeightedBin::replicate);
}

void schema(auto& io, Is<Window> auto& window) {
    io("floor", window.floor);
    io("low", window.low);
    io("centre", window.centre);
    io("centre_psi", window.centre_psi);
    io("high", window.high);
    io("inverse_unit", window.inverse_unit);
}

void schema(auto& io, Is<UnseenShare> auto& unseen) {
    auto [chances, shares] = UnseenShare::fields(unseen);
    io("chances", chances);
    io("shares", shares);
}

void schema(auto& io, Is<TailAverage> auto& average) {
    auto [scenarios, round_limit, sizes, bins, window, figures, unseen] =
        TailAverage::fields(average);
    io("scenarios", scenarios);
    io("round_limit", round_limit);
    io("replicate_sizes", sizes);
    weighted_bins(io, bins);
    io("window", window);
    io("var", figures.var);
    io("cvar", figures.cvar);
    io("mean_excess", figures.mean_excess);
    // The other diagnostics follow from the weights'.
    io("var_scenarios", figures.diagnostics.var_scenarios);
    io("cvar_scenarios", figures.diagnostics.cvar_scenarios);
    io("disagreement", figures.diagnostics.disagreement);
    io.optional("unseen_probability", unseen.probability);
    io.optional("unseen_excess", unseen.excess);
}

void schema(auto& io, Is<WeightDiagnostics> auto& diagnostics) {
    auto [largest, largest_excess, largest_weight, excess, beyond_reach, point] =
        WeightDiagnostics::fields(diagnostics);
    auto [terms, floor] = LargestTerms::fields(largest);
    io("largest_excesses", terms);
    io("least_large_excess", floor);
    io("largest_excess", largest_excess);
    io("largest_weight", largest_weight);
    io("excess", excess);
    io("excess_beyond_reach", beyond_reach);
    io("heaviest_point", point);
}

void schema(auto& io, Is<TailCurve> auto& curve) {
    auto [low, step, scenarios, weights, counts] = TailCurve::fields(curve);
    io("low", low);
    io("step", step);
    io("scenarios", scenarios);
    io("weights", weights);
    io("counts", counts);
    Reader::require(weights.size() == counts.size());
}

void schema(auto& io, Is<std::vector<Milestone>> auto& marks) { io("milestones", marks); }

void schema(auto& io, Is<Averaging> auto& sums) {
    auto [design, sizes, scenarios, levels, diagnostics, curve, milestones] =
        Averaging::fields(sums);
    io("design", design);
    io("round_sizes", sizes);
    io("scenarios", scenarios);
    io("levels", levels);
    io("weight_diagnostics", diagnostics);
    io("tail_curve", curve);
    io("convergence", milestones);
    Reader::require(diagnostics.size() == levels.size() && milestones.size() == levels.size());
}

void schema(auto& io, Is<Restart> auto& restart) {
    io("evaluations", restart.evaluations);
    io("outlier", restart.outlier);
}

// Finished blocks of unfinished work

void schema(auto& io, Is<EvaluatedPoints> auto& points) {
    io("point_digests", points.digests);
    io("losses", points.losses);
}

void schema(auto& io, Is<std::vector<WeightedBin>> auto& bins) { weighted_bins(io, bins); }

void schema(auto& io, Is<BlockSummary> auto& summary) {
    io("levels", summary.bins);
    io("weight_diagnostics", summary.diagnostics);
    io("tail_curve", summary.curve);
}

template <class T> struct Block {
    std::uint64_t job = 0;
    std::size_t number = 0;
    T result;
};

template <class B>
    requires requires(B block) { block.job; }
void schema(auto& io, B& block) {
    io("job", block.job);
    io("block", block.number);
    schema(io, block.result);
}

template <class T>
void write_blocks(Out& out, const char* name, const BlockCache::Contents& contents) {
    std::vector<Block<T>> blocks;
    for (const auto& [job, results] : contents.by_job) {
        for (const auto& [number, bytes] : results.by_block) {
            if (results.are_summaries == std::same_as<T, BlockSummary>) {
                blocks.push_back({job, number, unpack<T>(bytes)});
            }
        }
    }
    out(name, blocks);
}

template <class T>
void read_blocks(const In& in, const char* name, BlockCache::Contents& contents) {
    std::vector<Block<T>> blocks;
    in(name, blocks);
    for (const Block<T>& block : blocks) {
        BlockCache::Results& results = contents.by_job[block.job];
        results.are_summaries = std::same_as<T, BlockSummary>;
        results.by_block[block.number] = pack(block.result);
    }
}

} // namespace quantail::record_io

namespace quantail {

Record progress_record(const std::vector<Restart>& restarts, std::uint64_t evaluations,
                       std::optional<double> unexplained_loss, const Averaging* sums) {
    record_io::Out out;
    out("restarts", restarts);
    out("evaluations", evaluations);
    if (unexplained_loss) {
        out("unexplained_loss", *unexplained_loss);
    }
    if (sums != nullptr) {
        out("sums", *sums);
    }
    return std::move(out.record);
}

std::vector<Restart> saved_restarts(const Record& progress) {
    std::vector<Restart> restarts;
    if (!progress.empty()) {
        const record_io::In in(progress);
        in("restarts", restarts);
    }
    return restarts;
}

std::optional<double> saved_unexplained_loss(const Record& progress) {
    if (!progress.reals.contains("unexplained_loss")) {
        return std::nullopt;
    }
    double loss = 0.0;
    const record_io::In in(progress);
    in("unexplained_loss", loss);
    return loss;
}

bool has_saved_sums(const Record& progress) { return progress.children.contains("sums"); }

std::uint64_t restore_sums(const Record& progress, Averaging& sums) {
    const record_io::In in(progress);
    std::uint64_t evaluations = 0;
    in("sums", sums);
    in("evaluations", evaluations);
    return evaluations;
}

Record proposal_record(const Proposal& proposal) { return record_io::Out::of(proposal); }

Proposal saved_proposal(const Record& record) {
    Proposal proposal;
    record_io::In::into(proposal, record);
    return proposal;
}

Record to_checkpoint(const BlockCache::Contents& contents) {
    record_io::Out out;
    out.record.children["progress"] = {contents.progress};
    record_io::write_blocks<EvaluatedPoints>(out, "evaluated_points", contents);
    record_io::write_blocks<BlockSummary>(out, "block_summaries", contents);
    return std::move(out.record);
}

BlockCache::Contents from_checkpoint(const Record& checkpoint) {
    BlockCache::Contents contents;
    if (!checkpoint.empty()) {
        const record_io::In in(checkpoint);
        Reader::require(checkpoint.children.contains("progress"));
        contents.progress = checkpoint.children.at("progress").at(0);
        record_io::read_blocks<EvaluatedPoints>(in, "evaluated_points", contents);
        record_io::read_blocks<BlockSummary>(in, "block_summaries", contents);
    }
    return contents;
}

} // namespace quantail
