//! Four-lane arithmetic, with the instruction set chosen at run time.
//!
//! Everything generic over [`Isa`] must be `#[inline(always)]` and avoid closures: only code
//! inlined into [`Dispatch::run`] is compiled with the wider instructions.

use std::f64::consts::{LN_2, LOG2_E};
use std::ops::{Add, AddAssign, Div, Mul, Sub};

use pulp::cast;

pub const LANES: usize = 4;
pub type Quad = [f64; LANES];

macro_rules! lanewise {
    ($lane:ident => $value:expr) => {{
        let mut result = [0.0; LANES];
        for ($lane, slot) in result.iter_mut().enumerate() {
            *slot = $value;
        }
        result
    }};
}

/// An instruction set. The default methods are the portable fallback.
pub trait Isa: Copy {
    #[inline(always)]
    fn add(self, a: Quad, b: Quad) -> Quad {
        lanewise!(i => a[i] + b[i])
    }
    #[inline(always)]
    fn sub(self, a: Quad, b: Quad) -> Quad {
        lanewise!(i => a[i] - b[i])
    }
    #[inline(always)]
    fn mul(self, a: Quad, b: Quad) -> Quad {
        lanewise!(i => a[i] * b[i])
    }
    #[inline(always)]
    fn div(self, a: Quad, b: Quad) -> Quad {
        lanewise!(i => a[i] / b[i])
    }
    /// Gives `b` if either is NaN, as x86 does.
    #[inline(always)]
    fn max(self, a: Quad, b: Quad) -> Quad {
        lanewise!(i => if a[i] > b[i] { a[i] } else { b[i] })
    }
    #[inline(always)]
    fn sqrt(self, a: Quad) -> Quad {
        lanewise!(i => a[i].sqrt())
    }
    #[inline(always)]
    fn mul_add(self, a: Quad, b: Quad, c: Quad) -> Quad {
        lanewise!(i => a[i] * b[i] + c[i])
    }
    /// Moves each lane's lowest bits into its exponent field.
    #[inline(always)]
    fn to_exponent(self, a: Quad) -> Quad {
        lanewise!(i => f64::from_bits(a[i].to_bits() << 52))
    }

    #[inline(always)]
    fn load(self, lanes: Quad) -> Vector<Self> {
        Vector { isa: self, lanes }
    }
    #[inline(always)]
    fn splat(self, value: f64) -> Vector<Self> {
        self.load([value; LANES])
    }
}

#[derive(Clone, Copy)]
struct Portable;
impl Isa for Portable {}

#[cfg(target_arch = "x86_64")]
macro_rules! intrinsics {
    ($($name:ident($($argument:ident),+) => $unit:ident.$intrinsic:ident;)+) => {$(
        #[inline(always)]
        fn $name(self, $($argument: Quad),+) -> Quad {
            cast(self.$unit.$intrinsic($(cast($argument)),+))
        }
    )+};
}

#[cfg(target_arch = "x86_64")]
impl Isa for pulp::x86::V3 {
    intrinsics! {
        add(a, b) => avx._mm256_add_pd;
        sub(a, b) => avx._mm256_sub_pd;
        mul(a, b) => avx._mm256_mul_pd;
        div(a, b) => avx._mm256_div_pd;
        max(a, b) => avx._mm256_max_pd;
        sqrt(a) => avx._mm256_sqrt_pd;
        mul_add(a, b, c) => fma._mm256_fmadd_pd;
    }
    #[inline(always)]
    fn to_exponent(self, a: Quad) -> Quad {
        cast(self.shl_const_u64x4::<52>(cast(a)))
    }
}

/// Work that can be compiled for any instruction set.
pub trait Kernel {
    type Output;
    fn run<I: Isa>(self, isa: I) -> Self::Output;
}

/// The instruction set in use.
#[derive(Debug, Clone, Copy)]
pub enum Dispatch {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
}

impl Dispatch {
    /// The best that this processor offers.
    pub fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(isa) = pulp::x86::V3::try_new() {
            return Self::Avx2(isa);
        }
        Self::Portable
    }

    pub(crate) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self {
            Self::Portable => kernel.run(Portable),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(isa) => isa.vectorize(
                #[inline(always)]
                || kernel.run(isa),
            ),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Vector<I> {
    isa: I,
    pub lanes: Quad,
}

macro_rules! operators {
    ($($operator:ident::$name:ident),+) => {$(
        impl<I: Isa> $operator for Vector<I> {
            type Output = Self;
            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                self.isa.load(self.isa.$name(self.lanes, other.lanes))
            }
        }
    )+};
}
operators!(Add::add, Sub::sub, Mul::mul, Div::div);

impl<I: Isa> AddAssign for Vector<I> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// Adding this rounds to an integer, which is left in the lowest bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
const EXPONENT_BIAS: f64 = 1023.0;
/// Far below anything that counts beside 1, yet products with it never go subnormal (slow).
const EXP_FLOOR: f64 = -300.0;

const fn exp_series() -> [f64; 12] {
    let mut series = [1.0; 12];
    let mut power = 1;
    while power < series.len() {
        series[power] = series[power - 1] / power as f64;
        power += 1;
    }
    series
}

const fn atanh_series() -> [f64; 10] {
    let mut series = [0.0; 10];
    let mut power = 0;
    while power < series.len() {
        series[power] = 2.0 / (2 * power + 1) as f64;
        power += 1;
    }
    series
}

impl<I: Isa> Vector<I> {
    #[inline(always)]
    pub fn mul_add(self, factor: Self, addend: Self) -> Self {
        self.isa.load(self.isa.mul_add(self.lanes, factor.lanes, addend.lanes))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.isa.load(self.isa.max(self.lanes, other.lanes))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.isa.load(self.isa.sqrt(self.lanes))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        (self.lanes[0] + self.lanes[1]) + (self.lanes[2] + self.lanes[3])
    }

    /// Even and odd powers run as two chains, halving the latency. `N` must be even.
    #[inline(always)]
    fn polynomial<const N: usize>(self, series: [f64; N]) -> Self {
        let square = self * self;
        let (mut even, mut odd) = (self.isa.splat(series[N - 2]), self.isa.splat(series[N - 1]));
        for pair in (0..N / 2 - 1).rev() {
            even = even.mul_add(square, self.isa.splat(series[2 * pair]));
            odd = odd.mul_add(square, self.isa.splat(series[2 * pair + 1]));
        }
        odd.mul_add(self, even)
    }

    /// `exp` of values at most 0, floored at `exp(EXP_FLOOR)`.
    #[inline(always)]
    pub fn exp(self) -> Self {
        let isa = self.isa;
        let x = isa.splat(EXP_FLOOR).max(self);
        let offset = isa.splat(ROUNDER + EXPONENT_BIAS);
        let biased = x.mul_add(isa.splat(LOG2_E), offset);
        let remainder = (biased - offset).mul_add(isa.splat(-LN_2), x);
        remainder.polynomial(const { exp_series() }) * isa.load(isa.to_exponent(biased.lanes))
    }

    /// `ln` of positive normal values; NaN for NaN and infinity.
    #[inline(always)]
    pub fn ln(self) -> Self {
        const ROOT_HALF: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
        const FRACTION: u64 = (1 << 52) - 1;
        let isa = self.isa;
        // Split into a power of two and a mantissa between sqrt(1/2) and sqrt(2).
        let mut bits: [u64; LANES] = cast(self.lanes);
        for lane in &mut bits {
            *lane = lane.wrapping_add(1f64.to_bits() - ROOT_HALF);
        }
        let mantissa = isa.load(lanewise!(i => f64::from_bits((bits[i] & FRACTION) + ROOT_HALF)));
        let biased = isa.load(lanewise!(i => f64::from_bits((bits[i] >> 52) | ROUNDER.to_bits())));
        let exponent = biased - isa.splat(ROUNDER + EXPONENT_BIAS);
        let ratio = (mantissa - isa.splat(1.0)) / (mantissa + isa.splat(1.0));
        let series = (ratio * ratio).polynomial(const { atanh_series() });
        let value = exponent.mul_add(isa.splat(LN_2), ratio * series);
        self.mul_add(isa.splat(0.0), value)
    }
}

#[inline(always)]
pub fn transpose<I: Isa>(isa: I, rows: &[Vector<I>]) -> [Vector<I>; LANES] {
    let [a, b, c, d] = [rows[0].lanes, rows[1].lanes, rows[2].lanes, rows[3].lanes];
    [
        isa.load([a[0], b[0], c[0], d[0]]),
        isa.load([a[1], b[1], c[1], d[1]]),
        isa.load([a[2], b[2], c[2], d[2]]),
        isa.load([a[3], b[3], c[3], d[3]]),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    struct ExpAndLn(f64);
    impl Kernel for ExpAndLn {
        type Output = (f64, f64);
        #[inline(always)]
        fn run<I: Isa>(self, isa: I) -> (f64, f64) {
            (isa.splat(-self.0).exp().lanes[1], isa.splat(self.0).ln().lanes[2])
        }
    }

    #[test]
    fn exp_and_ln_match_the_standard_library() {
        for dispatch in [Dispatch::Portable, Dispatch::detect()] {
            for step in 0..20_000 {
                let x = 290.0 * 0.998f64.powi(step);
                let (exp, ln) = dispatch.run(ExpAndLn(x));
                assert!((exp / (-x).exp() - 1.0).abs() < 1e-13, "exp(-{x})");
                assert!((ln - x.ln()).abs() < 1e-14, "ln({x})");
            }
        }
    }

    #[test]
    fn nan_is_kept_and_the_far_tail_is_floored() {
        for dispatch in [Dispatch::Portable, Dispatch::detect()] {
            let (exp, ln) = dispatch.run(ExpAndLn(f64::NAN));
            assert!(exp.is_nan() && ln.is_nan());
            let (exp, _) = dispatch.run(ExpAndLn(f64::INFINITY));
            assert!(exp > 0.0 && exp < 1e-130);
        }
    }
}
