//! Single precision: portable, and with AVX2.

use std::f64::consts::LOG2_E;

use pulp::cast;

use super::isa::Row;
use super::{BLOCK, Block, Isa, LANES};

type Bits = [u32; LANES];

/// Adding this rounds to an integer, which is left in the lowest bits.
const ROUNDER: f64 = 1.5 * (1u32 << 23) as f64;
const EXPONENT_BIAS: f64 = 127.0;
/// A product of two floored values, and a few ordinary ones, is still not subnormal (slow).
const FLOOR_BITS: f64 = -52.0;
/// A minimax fit to 2^x on [-1/2, 1/2], highest power first.
const EXP2_SERIES: [f64; 6] =
    [1.326_472_707e-3, 9.671_512_649e-3, 5.550_733_744e-2, 0.240_222_420_9, 0.693_146_977_6, 1.0];
/// log2(x) in odd powers of (x - 1) / (x + 1), highest first.
const LOG2_SERIES: [f64; 4] =
    [2.0 * LOG2_E / 7.0, 2.0 * LOG2_E / 5.0, 2.0 * LOG2_E / 3.0, 2.0 * LOG2_E];

#[inline(always)]
fn exp2<I: Isa<Real = f32>>(isa: I, a: Row<I>) -> Row<I> {
    let (x, offset) =
        (isa.splat(FLOOR_BITS).max(isa.vector(a)), isa.splat(ROUNDER + EXPONENT_BIAS));
    let biased = x + offset;
    let bits: Bits = cast(biased.lanes.0);
    let whole = isa.vector(cast(lanewise!(0u32, i => bits[i] << 23)));
    ((x - (biased - offset)).polynomial(EXP2_SERIES) * whole).lanes.0
}

#[inline(always)]
fn log2<I: Isa<Real = f32>>(isa: I, a: Row<I>) -> Row<I> {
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

macro_rules! single_precision {
    () => {
        type Real = f32;
        #[inline(always)]
        fn exp2(self, a: Row<Self>) -> Row<Self> {
            exp2(self, a)
        }
        #[inline(always)]
        fn log2(self, a: Row<Self>) -> Row<Self> {
            log2(self, a)
        }
    };
}

#[derive(Clone, Copy)]
pub struct Portable;

impl Isa for Portable {
    single_precision!();
}

#[cfg(target_arch = "x86_64")]
macro_rules! intrinsics {
    ($($name:ident($($argument:ident),+) => $unit:ident.$intrinsic:ident;)+) => {$(
        #[inline(always)]
        fn $name(self, $($argument: Row<Self>),+) -> Row<Self> {
            cast(self.$unit.$intrinsic($(cast($argument)),+))
        }
    )+};
}

#[cfg(target_arch = "x86_64")]
impl Isa for pulp::x86::V3 {
    single_precision!();
    intrinsics! {
        add(a, b) => avx._mm256_add_ps;
        sub(a, b) => avx._mm256_sub_ps;
        mul(a, b) => avx._mm256_mul_ps;
        div(a, b) => avx._mm256_div_ps;
        max(a, b) => avx._mm256_max_ps;
        sqrt(a) => avx._mm256_sqrt_ps;
        mul_add(a, b, c) => fma._mm256_fmadd_ps;
    }
    #[inline(always)]
    fn below(self, a: Row<Self>, b: Row<Self>) -> Row<Self> {
        let mask = self.avx._mm256_cmp_ps::<{ std::arch::x86_64::_CMP_LT_OQ }>(cast(a), cast(b));
        cast(self.avx._mm256_and_ps(mask, cast([1f32; LANES])))
    }
    #[inline(always)]
    fn add_blocks(self, a: Block<f32>, b: Block<f32>) -> Block<f32> {
        cast(self.sse._mm_add_ps(cast(a), cast(b)))
    }
    #[inline(always)]
    fn join(self, low: Block<f32>, high: Block<f32>) -> Row<Self> {
        cast(self.avx._mm256_set_m128(cast(high), cast(low)))
    }
    #[inline(always)]
    fn halves(self, a: Row<Self>) -> [Block<f32>; 2] {
        [
            cast(self.avx._mm256_castps256_ps128(cast(a))),
            cast(self.avx._mm256_extractf128_ps::<1>(cast(a))),
        ]
    }
    #[inline(always)]
    fn transpose(self, [a, b, c, d]: [Row<Self>; BLOCK]) -> [Row<Self>; BLOCK] {
        let avx = self.avx;
        let (a, b, c, d) = (cast(a), cast(b), cast(c), cast(d));
        let (low_ab, low_cd) = (avx._mm256_unpacklo_ps(a, b), avx._mm256_unpacklo_ps(c, d));
        let (high_ab, high_cd) = (avx._mm256_unpackhi_ps(a, b), avx._mm256_unpackhi_ps(c, d));
        [
            cast(avx._mm256_shuffle_ps::<0x44>(low_ab, low_cd)),
            cast(avx._mm256_shuffle_ps::<0xEE>(low_ab, low_cd)),
            cast(avx._mm256_shuffle_ps::<0x44>(high_ab, high_cd)),
            cast(avx._mm256_shuffle_ps::<0xEE>(high_ab, high_cd)),
        ]
    }
}
