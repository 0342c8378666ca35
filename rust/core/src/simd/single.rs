//! Single precision: the approximations of `exp2` and `log2`, and arithmetic on any processor.
//!
//! Both functions reduce their argument to a short range and use a polynomial there, as in Cody and
//! Waite (1980), "Software Manual for the Elementary Functions":
//!
//! ```text
//! 2^x     = 2^n 2^f       n = round(x), so that f = x - n lies in [-1/2, 1/2]
//! log2(x) = n + log2(m)   x = 2^n m, with m in [sqrt(1/2), sqrt(2))
//! log2(m) = 2 log2(e) (r + r^3 / 3 + r^5 / 5 + r^7 / 7 + ...)   r = (m - 1) / (m + 1)
//! ```
//!
//! `2^f` is a minimax polynomial of degree 5, and the series is that of `2 artanh(r) = ln(m)`. The
//! power `n` is written to or read from the float's exponent bits. A test holds `exp2` to a
//! relative error of 3e-7, and `log2` to 2e-7 (absolute, where the result is below 1 in size).

use std::f64::consts::LOG2_E;

use pulp::cast;

use super::isa::Values;
use super::{Isa, LANES};

/// A vector's floats, as their bit patterns.
type Bits = [u32; LANES];

/// The bits of an `f32` that lie below its exponent.
const MANTISSA_BITS: u32 = 23;
const MANTISSA_MASK: u32 = (1 << MANTISSA_BITS) - 1;
const EXPONENT_BIAS: f64 = 127.0;
/// Adding this rounds to an integer, which is left in the lowest bits.
const ROUNDER: f64 = 1.5 * (1u32 << MANTISSA_BITS) as f64;
/// The least argument of `exp2`. A product of two such powers, and a few ordinary values, is still
/// not subnormal, which would be slow.
pub(super) const FLOOR_BITS: f64 = -52.0;
/// A minimax fit to 2^f on [-1/2, 1/2], highest power first.
pub(super) const EXP2_SERIES: [f64; 6] =
    [1.326_472_707e-3, 9.671_512_649e-3, 5.550_733_744e-2, 0.240_222_420_9, 0.693_146_977_6, 1.0];
/// log2(m) in odd powers of r, highest first.
const LOG2_SERIES: [f64; 4] =
    [2.0 * LOG2_E / 7.0, 2.0 * LOG2_E / 5.0, 2.0 * LOG2_E / 3.0, 2.0 * LOG2_E];

#[inline(always)]
pub(super) fn exp2<I: Isa<Real = f32>>(isa: I, values: Values<I>) -> Values<I> {
    let floored = isa.splat(FLOOR_BITS).max(isa.vector(values));
    let offset = isa.splat(ROUNDER + EXPONENT_BIAS);
    // The lowest bits now hold n plus the bias, and moving them into the exponent makes 2^n.
    let biased = floored + offset;
    let bits: Bits = cast(biased.lanes.0);
    let whole_power = isa.vector(cast(lanewise!(0u32, lane => bits[lane] << MANTISSA_BITS)));
    let fraction = floored - (biased - offset);
    (fraction.polynomial(EXP2_SERIES) * whole_power).lanes.0
}

#[inline(always)]
pub(super) fn log2<I: Isa<Real = f32>>(isa: I, values: Values<I>) -> Values<I> {
    const SQRT_HALF: u32 = std::f32::consts::FRAC_1_SQRT_2.to_bits();
    // Split into a power of two and a mantissa between sqrt(1/2) and sqrt(2).
    let bits: Bits = cast(values);
    let shifted = lanewise!(0u32, lane => bits[lane].wrapping_add(1f32.to_bits() - SQRT_HALF));
    let mantissa = lanewise!(0u32, lane => (shifted[lane] & MANTISSA_MASK) + SQRT_HALF);
    let mantissa = isa.vector(cast(mantissa));
    let biased =
        lanewise!(0u32, lane => (shifted[lane] >> MANTISSA_BITS) | (ROUNDER as f32).to_bits());
    let exponent = isa.vector(cast(biased)) - isa.splat(ROUNDER + EXPONENT_BIAS);

    let ratio = (mantissa - isa.splat(1.0)) / (mantissa + isa.splat(1.0));
    let logarithm = ratio.mul_add((ratio * ratio).polynomial(LOG2_SERIES), exponent);
    // Adds nothing, but keeps a NaN.
    isa.vector(values).mul_add(isa.splat(0.0), logarithm).lanes.0
}

/// Single precision on any processor.
#[derive(Clone, Copy)]
pub struct Portable;

impl Isa for Portable {
    type Real = f32;
    #[inline(always)]
    fn exp2(self, a: Values<Self>) -> Values<Self> {
        exp2(self, a)
    }
    #[inline(always)]
    fn log2(self, a: Values<Self>) -> Values<Self> {
        log2(self, a)
    }
}
