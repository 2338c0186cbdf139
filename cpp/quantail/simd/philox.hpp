// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011) on vectors. For kernels.cpp alone.
#pragma once

#include "quantail/simd/kernels.hpp"
#include "quantail/simd/vector.hpp"

namespace quantail {
namespace {

/// The 64-bit product of each lane's low 32 bits, which xsimd does not offer.
QUANTAIL_INLINE Bits widening_product(Bits a, Bits b) {
#if XSIMD_WITH_AVX512F
    return _mm512_maskz_mul_epu32(0xff, a, b);
#elif XSIMD_WITH_AVX2
    return _mm256_mul_epu32(a, b);
#elif XSIMD_WITH_SSE2 && !XSIMD_WITH_AVX
    return _mm_mul_epu32(a, b);
#elif XSIMD_WITH_NEON64
    return vmull_u32(vmovn_u64(a), vmovn_u64(b));
#else
    return (a & Bits(0xffffffff)) * (b & Bits(0xffffffff));
#endif
}

/// The middle of one of 2^32 equal cells of (0, 1): never 0 or 1, and symmetric about 1/2.
QUANTAIL_INLINE Vector to_uniform(Bits word) {
    return from_bits(((word << 32) >> 12) | to_bits(Vector(1.0))) - (1.0 - 0x1p-33);
}

/// Values `first` to `first + n` of a stream, a word each. `first` is a multiple of 32. The counter
/// is (k, index low, index high, family). Counters 8g to 8g + 7 give values 32g to 32g + 7 from
/// their first words, the next eight from their second words, and so on.
[[gnu::flatten]] inline void fill_coarse(Stream stream, Size first, double* out, Size n) {
    constexpr int rounds = 10;
    constexpr Size counters = 8;
    constexpr Size vectors = counters / lanes;
    static constexpr std::uint64_t offsets[counters] = {0, 1, 2, 3, 4, 5, 6, 7};

    // A lane holds one 32-bit word. Its upper half is junk that the products ignore.
    Bits keys[rounds][2];
    for (std::uint64_t round = 0; round < rounds; ++round) {
        keys[round][0] = Bits(stream.seed + round * 0x9e3779b9);
        keys[round][1] = Bits((stream.seed >> 32) + round * 0xbb67ae85);
    }
    for (Size done = 0; done < n; done += 4 * counters) {
        Bits words[vectors][4];
#pragma GCC unroll 4
        for (Size v = 0; v < vectors; ++v) {
            words[v][0] = Bits::load_unaligned(offsets + v * lanes) + Bits((first + done) / 4);
            words[v][1] = Bits(stream.index);
            words[v][2] = Bits(stream.index >> 32);
            words[v][3] = Bits(std::uint64_t{stream.family});
        }
#pragma GCC unroll 10
        for (const auto& key : keys) {
#pragma GCC unroll 4
            for (auto& word : words) {
                const Bits left = widening_product(word[0], Bits(0xd2511f53));
                const Bits right = widening_product(word[2], Bits(0xcd9e8d57));
                word[0] = (right >> 32) ^ (word[1] ^ key[0]);
                word[1] = right;
                word[2] = (left >> 32) ^ (word[3] ^ key[1]);
                word[3] = left;
            }
        }
#pragma GCC unroll 4
        for (Size v = 0; v < vectors; ++v) {
            double* target = out + done + v * lanes;
            to_uniform(words[v][0]).store_unaligned(target);
            to_uniform(words[v][1]).store_unaligned(target + counters);
            if (done + group_size < n) {
                to_uniform(words[v][2]).store_unaligned(target + 2 * counters);
                to_uniform(words[v][3]).store_unaligned(target + 3 * counters);
            }
        }
    }
}

/// One value in 65,536 lies so near 0 or 1 that 32 bits would be coarse. It gets 20 more, from a
/// part of the stream that is far beyond the rest, so that the normals reach 8.2.
[[gnu::flatten]] inline void fill_uniforms(Stream stream, Size first, double* out, Size n) {
    constexpr double far = 0.5 - 0x1p-17;
    fill_coarse(stream, first, out, n);
    Vector furthest[2] = {Vector(0.0), Vector(0.0)};
    for (Size i = 0; i < n; i += 2 * lanes) {
        furthest[0] = xsimd::max(furthest[0], xsimd::abs(load(out + i) - 0.5));
        furthest[1] = xsimd::max(furthest[1], xsimd::abs(load(out + i + lanes) - 0.5));
    }
    if (xsimd::none(xsimd::max(furthest[0], furthest[1]) > Vector(far))) [[likely]] {
        return;
    }
    for (Size i = 0; i < n; ++i) {
        if (__builtin_fabs(out[i] - 0.5) > far) {
            double more[2 * group_size];
            const Size place = first + i;
            fill_coarse(stream, (Size{1} << 33) + place / 32 * 32, more, 2 * group_size);
            const auto cell =
                static_cast<double>(static_cast<std::int32_t>(more[place % 32] * 0x1p20));
            out[i] += (cell + 0.5) * 0x1p-52 - 0x1p-33;
        }
    }
}

} // namespace
} // namespace quantail
