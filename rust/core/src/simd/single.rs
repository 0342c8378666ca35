//! Single precision: the series for `exp2` and `log2`, and arithmetic on any processor.

use std::f64::consts::LOG2_E;

use pulp::cast;

use super::isa::Row;
use super::{Isa, LANES};

type Bits = [u32; LANES];

/// Adding this rounds to an integer, which is left in the lowest bits.
const ROUNDER: f64 = 1.5 * (1u32 << 23) as f64;
const EXPONENT_BIAS: f64 = 127.0;
/// A product of two floored values, and a few ordinary ones, is still not subnormal (slow).
pub(super) const FLOOR_BITS: f64 = -52.0;
/// A minimax fit to 2^x on [-1/2, 1/2], highest power first.
pub(super) const EXP2_SERIES: [f64; 6] =
    [1.326_472_707e-3, 9.671_512_649e-3, 5.550_733_744e-2, 0.240_222_420_9, 0.693_146_977_6, 1.0];
/// log2(x) in odd powers of (x - 1) / (x + 1), highest first.
const LOG2_SERIES: [f64; 4] =
    [2.0 * LOG2_E / 7.0, 2.0 * LOG2_E / 5.0, 2.0 * LOG2_E / 3.0, 2.0 * LOG2_E];

#[inline(always)]
pub(super) fn exp2<I: Isa<Real = f32>>(isa: I, a: Row<I>) -> Row<I> {
    let (x, offset) =
        (isa.splat(FLOOR_BITS).max(isa.vector(a)), isa.splat(ROUNDER + EXPONENT_BIAS));
    let biased = x + offset;
    let bits: Bits = cast(biased.lanes.0);
    let whole = isa.vector(cast(lanewise!(0u32, i => bits[i] << 23)));
    ((x - (biased - offset)).polynomial(EXP2_SERIES) * whole).lanes.0
}

#[inline(always)]
pub(super) fn log2<I: Isa<Real = f32>>(isa: I, a: Row<I>) -> Row<I> {
    const ROOT_HALF: u32 = std::f32::consts::FRAC_1_SQRT_2.to_bits();
    const FRACTION: u32 = (1 << 23) - 1;
    // Split into a power of two and a mantissa between sqrt(1/2) and sqrt(2).
    let bits: Bits = cast(a);
    let bits = lanewise!(0u32, i => bits[i].wrapping_add(1f32.to_bits() - ROOT_HALF));
    let mantissa = isa.vector(cast(lanewise!(0u32, i => (bits[i] & FRACTION) + ROOT_HALF)));
    let biased = lanewise!(0u32, i => (bits[i] >> 23) | (ROUNDER as f32).to_bits());
    let exponent = isa.vector(cast(biased)) - isa.splat(ROUNDER + EXPONENT_BIAS);
    let ratio = (mantissa - isa.splat(1.0)) / (mantissa + isa.splat(1.0));
    let value = ratio.mul_add((ratio * ratio).polynomial(LOG2_SERIES), exponent);
    // Adds nothing, but keeps a NaN.
    isa.vector(a).mul_add(isa.splat(0.0), value).lanes.0
}

#[derive(Clone, Copy)]
pub struct Portable;

impl Isa for Portable {
    type Real = f32;
    #[inline(always)]
    fn exp2(self, a: Row<Self>) -> Row<Self> {
        exp2(self, a)
    }
    #[inline(always)]
    fn log2(self, a: Row<Self>) -> Row<Self> {
        log2(self, a)
    }
}
