"""Print the coefficients of the normal tail in cpp/quantail/simd/vector_math.hpp.

The fit is N(-x) = exp(-x^2 / 2) P(x) / Q(x) on [0, 40], by least squares on the relative
error at Chebyshev nodes, reweighted by the last denominator (Sanathanan and Koerner).
"""

import mpmath as mp

DEGREE = 9
REACH = 40
NODES = 200


def scaled_tail(x: mp.mpf) -> mp.mpf:
    return mp.ncdf(-x) * mp.exp(x * x / 2)


def polynomial(coefficients: list[mp.mpf], x: mp.mpf) -> mp.mpf:
    return mp.fsum(c * x**k for k, c in enumerate(coefficients))


def main() -> None:
    mp.mp.dps = 80
    # Nodes are spread in x / (x + 4), since the function changes fastest near 0.
    top = mp.mpf(REACH) / (REACH + 4)
    mapped = [top * (1 - mp.cospi(mp.mpf(k + 0.5) / NODES)) / 2 for k in range(NODES)]
    points = [(x, scaled_tail(x)) for x in (4 * t / (1 - t) for t in mapped)]
    numerator, denominator = [mp.mpf(0.5)], [mp.mpf(1)]
    for _ in range(6):
        rows, right = [], []
        for x, y in points:
            weight = 1 / (y * polynomial(denominator, x))
            rows.append(
                [weight * x**k for k in range(1, DEGREE + 1)]
                + [-weight * y * x**k for k in range(1, DEGREE + 2)]
            )
            right.append(weight * (y - 0.5))
        solution = list(mp.qr_solve(mp.matrix(rows), mp.matrix(right))[0])
        numerator = [mp.mpf(0.5), *solution[:DEGREE]]
        denominator = [mp.mpf(1), *solution[DEGREE:]]
    worst = max(
        abs(polynomial(numerator, x) / polynomial(denominator, x) / y - 1) for x, y in points
    )
    print("numerator:  ", ", ".join(repr(float(c)) for c in numerator))
    print("denominator:", ", ".join(repr(float(c)) for c in denominator))
    print("largest relative error:", mp.nstr(worst, 3))


if __name__ == "__main__":
    main()
