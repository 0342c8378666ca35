//! Single precision with AVX-512: a vector is one register.

use std::arch::x86_64::{
    __m128, _CMP_LT_OQ, _MM_FROUND_NO_EXC, _MM_FROUND_TO_NEAREST_INT, _MM_HINT_T0,
};

use pulp::cast;
use pulp::x86::V4;

use super::isa::Row;
use super::single::{self, EXP2_SERIES, FLOOR_BITS};
use super::{BLOCK, BLOCKS, Block, Isa};

const TO_NEAREST: i32 = _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC;

macro_rules! intrinsics {
    ($($name:ident($($argument:ident),+) => $intrinsic:ident;)+) => {$(
        #[inline(always)]
        fn $name(self, $($argument: Row<Self>),+) -> Row<Self> {
            cast(self.avx512f.$intrinsic($(cast($argument)),+))
        }
    )+};
}

impl Isa for V4 {
    type Real = f32;
    const HAS_MANY_REGISTERS: bool = true;

    intrinsics! {
        add(a, b) => _mm512_add_ps;
        sub(a, b) => _mm512_sub_ps;
        mul(a, b) => _mm512_mul_ps;
        div(a, b) => _mm512_div_ps;
        max(a, b) => _mm512_max_ps;
        mul_add(a, b, c) => _mm512_fmadd_ps;
    }
    #[inline(always)]
    fn fetch(self, address: *const i8) {
        self.sse._mm_prefetch::<_MM_HINT_T0>(address);
    }
    #[inline(always)]
    fn exp2(self, a: Row<Self>) -> Row<Self> {
        let x = self.splat(FLOOR_BITS).max(self.vector(a));
        let fraction = self.avx512dq._mm512_reduce_ps::<TO_NEAREST>(cast(x.lanes.0));
        let fraction = self.vector(cast(fraction));
        let (power, whole) = (fraction.polynomial(EXP2_SERIES), x - fraction);
        cast(self.avx512f._mm512_scalef_ps(cast(power.lanes.0), cast(whole.lanes.0)))
    }
    #[inline(always)]
    fn log2(self, a: Row<Self>) -> Row<Self> {
        single::log2(self, a)
    }
    #[inline(always)]
    fn less_product(self, a: Row<Self>, b: Row<Self>, c: Row<Self>) -> Row<Self> {
        cast(self.avx512f._mm512_fnmadd_ps(cast(b), cast(c), cast(a)))
    }
    /// One Newton step takes the processor's 14 bits to all 24, as in the next.
    #[inline(always)]
    fn inverse(self, a: Row<Self>) -> Row<Self> {
        let rough = self.vector(cast(self.avx512f._mm512_rcp14_ps(cast(a))));
        rough.mul_add(self.splat(1.0).less_product(self.vector(a), rough), rough).lanes.0
    }
    #[inline(always)]
    fn inverse_root(self, a: Row<Self>) -> Row<Self> {
        let rough = self.vector(cast(self.avx512f._mm512_rsqrt14_ps(cast(a))));
        let error = self.splat(1.0).less_product(self.vector(a) * rough, rough);
        rough.times(0.5).mul_add(error, rough).lanes.0
    }
    #[inline(always)]
    fn below(self, a: Row<Self>, b: Row<Self>) -> Row<Self> {
        let mask = self.avx512f._mm512_cmp_ps_mask::<_CMP_LT_OQ>(cast(a), cast(b));
        cast(self.avx512f._mm512_maskz_mov_ps(mask, self.avx512f._mm512_set1_ps(1.0)))
    }
    #[inline(always)]
    fn add_blocks(self, a: Block<f32>, b: Block<f32>) -> Block<f32> {
        cast(self.sse._mm_add_ps(cast(a), cast(b)))
    }
    #[inline(always)]
    fn join(self, blocks: [Block<f32>; BLOCKS]) -> Row<Self> {
        let (unit, [a, b, c, d]) = (self.avx512f, cast::<_, [__m128; BLOCKS]>(blocks));
        let row = unit._mm512_insertf32x4::<1>(unit._mm512_zextps128_ps512(a), b);
        cast(unit._mm512_insertf32x4::<3>(unit._mm512_insertf32x4::<2>(row, c), d))
    }
    #[inline(always)]
    fn split(self, a: Row<Self>) -> [Block<f32>; BLOCKS] {
        let (unit, a) = (self.avx512f, cast(a));
        cast([
            unit._mm512_castps512_ps128(a),
            unit._mm512_extractf32x4_ps::<1>(a),
            unit._mm512_extractf32x4_ps::<2>(a),
            unit._mm512_extractf32x4_ps::<3>(a),
        ])
    }
    #[inline(always)]
    fn transpose(self, [a, b, c, d]: [Row<Self>; BLOCK]) -> [Row<Self>; BLOCK] {
        let unit = self.avx512f;
        let (a, b, c, d) = (cast(a), cast(b), cast(c), cast(d));
        let (low_ab, low_cd) = (unit._mm512_unpacklo_ps(a, b), unit._mm512_unpacklo_ps(c, d));
        let (high_ab, high_cd) = (unit._mm512_unpackhi_ps(a, b), unit._mm512_unpackhi_ps(c, d));
        [
            cast(unit._mm512_shuffle_ps::<0x44>(low_ab, low_cd)),
            cast(unit._mm512_shuffle_ps::<0xEE>(low_ab, low_cd)),
            cast(unit._mm512_shuffle_ps::<0x44>(high_ab, high_cd)),
            cast(unit._mm512_shuffle_ps::<0xEE>(high_ab, high_cd)),
        ]
    }
}
