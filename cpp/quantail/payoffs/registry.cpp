#include "quantail/support/registry.hpp"

#include "quantail/payoffs/american.hpp"
#include "quantail/payoffs/asian.hpp"
#include "quantail/payoffs/barrier.hpp"
#include "quantail/payoffs/european.hpp"
#include "quantail/payoffs/forward.hpp"
#include "quantail/payoffs/spread.hpp"
#include "quantail/payoffs/stock.hpp"

namespace quantail {

std::unique_ptr<Payoff> make_payoff(const Terms& terms, Market& market) {
    using Payoffs = Registry<Payoff, Market&>;
    static const Payoffs payoffs{{
        {"stock", Payoffs::of<Stock>},
        {"forward", Payoffs::of<Forward>},
        {"future", Payoffs::of<Forward>},
        {"european", Payoffs::of<European>},
        {"digital", Payoffs::of<European>},
        {"american", Payoffs::of<American>},
        {"spread", Payoffs::of<Spread>},
        {"asian", Payoffs::of<Asian>},
        {"barrier", Payoffs::of<Barrier>},
    }};
    return payoffs.make(terms, market);
}

} // namespace quantail
