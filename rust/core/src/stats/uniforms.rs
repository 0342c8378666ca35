//! A xoshiro128+ generator in each lane, since `rand_xoshiro` runs only one at a time.
//!
//! The source is Blackman and Vigna (2021), "Scrambled linear pseudorandom number generators". A
//! generator is four words of 32 bits. It puts out `s0 + s3`, wrapping round, and then moves on.
//! With `^` for exclusive or, and the old words on every right-hand side:
//!
//! ```text
//! s0 <- s0 ^ s3 ^ s1          s2 <- s2 ^ s0 ^ (s1 << 9)
//! s1 <- s1 ^ s2 ^ s0          s3 <- rotate_left(s3 ^ s1, 11)
//! ```
//!
//! A uniform is the output's highest 24 bits, divided by 2^24.

use rand_xoshiro::rand_core::Rng;

use crate::simd::{Isa, LANES, Real, Vector};

/// How many of an output's bits are kept. The highest are this generator's best.
const KEPT_BITS: u32 = 24;

/// The generators' words, as `[word][lane]`.
pub(crate) struct Uniforms([[u32; LANES]; 4]);

impl Uniforms {
    /// Fills every word from `seeds`.
    pub fn new(seeds: &mut impl Rng) -> Self {
        Self(std::array::from_fn(|_| std::array::from_fn(|_| seeds.next_u32())))
    }

    /// A uniform on [0, 1) in each lane.
    #[inline(always)]
    pub fn next<I: Isa>(&mut self, isa: I) -> Vector<I> {
        let [s0, s1, s2, s3] = &mut self.0;
        let mut integers = isa.splat(0.0);
        for (lane, integer) in integers.lanes.0.iter_mut().enumerate() {
            let output = s0[lane].wrapping_add(s3[lane]);
            *integer = Real::from_i32((output >> (32 - KEPT_BITS)) as i32);
            let s2_xor_s0 = s2[lane] ^ s0[lane];
            let s3_xor_s1 = s3[lane] ^ s1[lane];
            s2[lane] = s2_xor_s0 ^ (s1[lane] << 9);
            s1[lane] ^= s2_xor_s0;
            s0[lane] ^= s3_xor_s1;
            s3[lane] = s3_xor_s1.rotate_left(11);
        }
        integers.times(0.5f64.powi(KEPT_BITS as i32))
    }
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::Xoshiro128Plus;
    use rand_xoshiro::rand_core::SeedableRng;

    use super::*;
    use crate::simd::{Dispatch, Routine};

    struct NextInLane<'a>(&'a mut Uniforms, usize);
    impl Routine for NextInLane<'_> {
        type Output = f64;
        #[inline(always)]
        fn run<I: Isa>(self, isa: I) -> f64 {
            let Self(uniforms, lane) = self;
            uniforms.next(isa).lane(lane)
        }
    }

    #[test]
    fn each_lane_follows_the_library_generator() {
        for lane in 0..LANES {
            let mut uniforms = Uniforms::new(&mut Xoshiro128Plus::seed_from_u64(1));
            let seed = uniforms.0.map(|words| words[lane].to_le_bytes());
            let mut library = Xoshiro128Plus::from_seed(seed.as_flattened().try_into().unwrap());
            for _ in 0..100 {
                let expected = f64::from(library.next_u32() >> 8) / f64::from(1 << 24);
                assert_eq!(Dispatch::fastest(512).run(NextInLane(&mut uniforms, lane)), expected);
            }
        }
    }
}
