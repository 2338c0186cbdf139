// Every model. Each header registers its own.
#include "quantail/scenarios/models/curve.hpp"
#include "quantail/scenarios/models/garch.hpp"
#include "quantail/scenarios/models/gbm.hpp"
#include "quantail/scenarios/models/nig.hpp"
#include "quantail/scenarios/models/normal.hpp"
#include "quantail/scenarios/models/reverting.hpp"

namespace quantail {

std::unique_ptr<Model> make_model(TermReader& terms, const DiscountCurve& curve) {
    return Registry<ModelFactory>::find(terms.kind())(terms, curve);
}

} // namespace quantail
