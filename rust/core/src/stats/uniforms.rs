//! A xoshiro128+ generator in each lane (Blackman and Vigna 2021), since `rand_xoshiro` has only one
//! at a time.

use rand_xoshiro::rand_core::Rng;

use crate::simd::{Isa, LANES, Real, Vector};

/// The highest of a word's 32, which are this generator's best.
const BITS: u32 = 24;

pub(crate) struct Uniforms([[u32; LANES]; 4]);

impl Uniforms {
    pub fn new(seeds: &mut impl Rng) -> Self {
        Self(std::array::from_fn(|_| std::array::from_fn(|_| seeds.next_u32())))
    }

    /// On [0, 1).
    #[inline(always)]
    pub fn next<I: Isa>(&mut self, isa: I) -> Vector<I> {
        let ([a, b, c, d], mut whole) = (&mut self.0, isa.splat(0.0));
        for (lane, value) in whole.lanes.0.iter_mut().enumerate() {
            *value = Real::of_whole((a[lane].wrapping_add(d[lane]) >> (32 - BITS)) as i32);
            let (third, fourth) = (c[lane] ^ a[lane], d[lane] ^ b[lane]);
            c[lane] = third ^ (b[lane] << 9);
            b[lane] ^= third;
            a[lane] ^= fourth;
            d[lane] = fourth.rotate_left(11);
        }
        whole.times(0.5f64.powi(BITS as i32))
    }
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::Xoshiro128Plus;
    use rand_xoshiro::rand_core::SeedableRng;

    use super::*;
    use crate::simd::{Dispatch, Kernel};

    struct Next<'a>(&'a mut Uniforms, usize);
    impl Kernel for Next<'_> {
        type Output = f64;
        #[inline(always)]
        fn run<I: Isa>(self, isa: I) -> f64 {
            self.0.next(isa).lane(self.1)
        }
    }

    #[test]
    fn each_lane_follows_the_library_generator() {
        for lane in 0..LANES {
            let mut ours = Uniforms::new(&mut Xoshiro128Plus::seed_from_u64(1));
            let seed = ours.0.map(|words| words[lane].to_le_bytes());
            let mut theirs = Xoshiro128Plus::from_seed(seed.as_flattened().try_into().unwrap());
            for _ in 0..100 {
                let expected = f64::from(theirs.next_u32() >> 8) / f64::from(1 << 24);
                assert_eq!(Dispatch::fastest(512).run(Next(&mut ours, lane)), expected);
            }
        }
    }
}
