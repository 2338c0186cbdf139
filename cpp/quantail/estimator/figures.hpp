#pragma once

namespace quantail {

/// A value and its interval. An end that the scenarios do not bound is infinite.
struct Estimate {
    double value = 0.0;
    double standard_error = 0.0;
    double low = 0.0;
    double high = 0.0;
};

struct TailFigures {
    Estimate var;  // xi
    Estimate cvar; // C
    /// The effective number of scenarios, (sum of terms)^2 / (sum of squares), behind each figure.
    double var_scenarios = 0.0;
    double cvar_scenarios = 0.0; // 0 if no loss above VaR was seen
};

} // namespace quantail
