//! Sixteen-lane arithmetic, with the precision and the instruction set chosen at run time.
//!
//! Everything generic over [`Isa`] must be `#[inline(always)]` and avoid closures: only code
//! inlined into [`Dispatch::run`] is compiled with the wider instructions.

pub const LANES: usize = 16;
/// The channels of a table are summed this many at a time.
pub const BLOCK: usize = 4;
/// The blocks that fill a vector.
pub const BLOCKS: usize = LANES / BLOCK;

macro_rules! lanewise {
    ($zero:expr, $lane:ident => $value:expr) => {{
        let mut result = [$zero; LANES];
        for ($lane, slot) in result.iter_mut().enumerate() {
            *slot = $value;
        }
        result
    }};
}

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod isa;
mod real;
mod single;
mod vector;

pub use isa::Isa;
pub use real::{Block, Lanes, Real, Stored};
pub use vector::{Total, Vector};

/// Work that can be compiled for any instruction set.
pub trait Kernel {
    type Output;
    fn run<I: Isa>(self, isa: I) -> Self::Output;
}

/// The precision and the instruction set in use.
#[derive(Debug, Clone, Copy)]
pub enum Dispatch {
    /// Slow, and as exact as numpy.
    Double,
    /// Single precision on any processor.
    Single,
    #[cfg(target_arch = "x86_64")]
    SingleAvx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    SingleAvx512(pulp::x86::V4),
}

impl Dispatch {
    /// The fastest that this processor offers, with registers of at most so many bits.
    pub fn fastest(most_bits: u32) -> Self {
        match most_bits {
            #[cfg(target_arch = "x86_64")]
            512.. => {
                pulp::x86::V4::try_new().map_or_else(|| Self::fastest(256), Self::SingleAvx512)
            }
            #[cfg(target_arch = "x86_64")]
            256.. => pulp::x86::V3::try_new().map_or(Self::Single, Self::SingleAvx2),
            _ => Self::Single,
        }
    }

    /// Double precision, or else [`Self::fastest`].
    pub fn choose(single: bool, most_bits: u32) -> Self {
        if single { Self::fastest(most_bits) } else { Self::Double }
    }

    /// Values in the precision that the kernels will read.
    pub(crate) fn store(self, values: Vec<[f64; LANES]>) -> Stored {
        match self {
            Self::Double => f64::stored(values.into_iter().map(Lanes).collect()),
            _ => f32::stored(values.iter().map(|lanes| Lanes(lanes.map(f32::of))).collect()),
        }
    }

    pub(crate) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self {
            Self::Double => kernel.run(isa::Double),
            Self::Single => kernel.run(single::Portable),
            #[cfg(target_arch = "x86_64")]
            Self::SingleAvx2(isa) => isa.vectorize(
                #[inline(always)]
                || kernel.run(isa),
            ),
            #[cfg(target_arch = "x86_64")]
            Self::SingleAvx512(isa) => isa.vectorize(
                #[inline(always)]
                || kernel.run(isa),
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WIDTHS: [u32; 3] = [128, 256, 512];

    struct Functions(f64);
    impl Kernel for Functions {
        type Output = [f64; 4];
        #[inline(always)]
        fn run<I: Isa>(self, isa: I) -> [f64; 4] {
            let x = isa.splat(self.0);
            let exp = isa.splat(-self.0).exp2();
            [exp.lane(1), x.log2().lane(6), x.inverse().lane(9), x.inverse_root().lane(15)]
        }
    }

    #[test]
    fn single_precision_functions_are_good_to_their_last_few_bits() {
        for dispatch in WIDTHS.map(Dispatch::fastest) {
            for step in 0..20_000 {
                let x = f64::from(50.0 * 0.998f32.powi(step));
                let [exp, log, inverse, inverse_root] = dispatch.run(Functions(x));
                assert!((exp / (-x).exp2() - 1.0).abs() < 3e-7, "exp2(-{x})");
                assert!((log - x.log2()).abs() < 2e-7 * x.log2().abs().max(1.0), "log2({x})");
                assert!((inverse * x - 1.0).abs() < 2e-7, "1 / {x}");
                assert!((inverse_root * x.sqrt() - 1.0).abs() < 2e-7, "1 / sqrt({x})");
            }
        }
    }

    #[test]
    fn nan_is_kept_and_the_far_tail_is_floored() {
        for dispatch in WIDTHS.map(Dispatch::fastest).into_iter().chain([Dispatch::Double]) {
            assert!(dispatch.run(Functions(f64::NAN)).iter().all(|value| value.is_nan()));
            let [exp, ..] = dispatch.run(Functions(f64::INFINITY));
            assert!(exp > 0.0 && exp < 1e-15);
        }
    }
}
