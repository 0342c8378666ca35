//! Single precision with AVX2: a vector is two registers.

use std::arch::x86_64::{__m128, __m256, _CMP_LT_OQ, _MM_HINT_T0};

use pulp::cast;
use pulp::x86::V3;

use super::isa::Row;
use super::{BLOCK, BLOCKS, Block, Isa, single};

type Halves = [__m256; 2];

/// Works out `$value` for each half of the rows named.
macro_rules! by_halves {
    ($($row:ident),+ => $value:expr) => {{
        $(let $row: Halves = cast($row);)+
        cast([{ $(let $row = $row[0];)+ $value }, { $(let $row = $row[1];)+ $value }])
    }};
}

macro_rules! intrinsics {
    ($($name:ident($($argument:ident),+) => $unit:ident.$intrinsic:ident;)+) => {$(
        #[inline(always)]
        fn $name(self, $($argument: Row<Self>),+) -> Row<Self> {
            by_halves!($($argument),+ => self.$unit.$intrinsic($($argument),+))
        }
    )+};
}

impl Isa for V3 {
    type Real = f32;

    intrinsics! {
        add(a, b) => avx._mm256_add_ps;
        sub(a, b) => avx._mm256_sub_ps;
        mul(a, b) => avx._mm256_mul_ps;
        div(a, b) => avx._mm256_div_ps;
        max(a, b) => avx._mm256_max_ps;
        mul_add(a, b, c) => fma._mm256_fmadd_ps;
    }
    #[inline(always)]
    fn fetch(self, address: *const i8) {
        self.sse._mm_prefetch::<_MM_HINT_T0>(address);
    }
    #[inline(always)]
    fn exp2(self, a: Row<Self>) -> Row<Self> {
        single::exp2(self, a)
    }
    #[inline(always)]
    fn log2(self, a: Row<Self>) -> Row<Self> {
        single::log2(self, a)
    }
    #[inline(always)]
    fn less_product(self, a: Row<Self>, b: Row<Self>, c: Row<Self>) -> Row<Self> {
        by_halves!(a, b, c => self.fma._mm256_fnmadd_ps(b, c, a))
    }
    #[inline(always)]
    fn inverse_root(self, a: Row<Self>) -> Row<Self> {
        self.inverse(by_halves!(a => self.avx._mm256_sqrt_ps(a)))
    }
    #[inline(always)]
    fn below(self, a: Row<Self>, b: Row<Self>) -> Row<Self> {
        let (avx, one) = (self.avx, self.avx._mm256_set1_ps(1.0));
        by_halves!(a, b => avx._mm256_and_ps(avx._mm256_cmp_ps::<_CMP_LT_OQ>(a, b), one))
    }
    #[inline(always)]
    fn add_blocks(self, a: Block<f32>, b: Block<f32>) -> Block<f32> {
        cast(self.sse._mm_add_ps(cast(a), cast(b)))
    }
    #[inline(always)]
    fn join(self, blocks: [Block<f32>; BLOCKS]) -> Row<Self> {
        let [a, b, c, d]: [__m128; BLOCKS] = cast(blocks);
        cast([self.avx._mm256_set_m128(b, a), self.avx._mm256_set_m128(d, c)])
    }
    #[inline(always)]
    fn split(self, a: Row<Self>) -> [Block<f32>; BLOCKS] {
        let avx = self.avx;
        by_halves!(a => [avx._mm256_castps256_ps128(a), avx._mm256_extractf128_ps::<1>(a)])
    }
    #[inline(always)]
    fn transpose(self, [a, b, c, d]: [Row<Self>; BLOCK]) -> [Row<Self>; BLOCK] {
        let avx = self.avx;
        let low_ab: Row<Self> = by_halves!(a, b => avx._mm256_unpacklo_ps(a, b));
        let low_cd: Row<Self> = by_halves!(c, d => avx._mm256_unpacklo_ps(c, d));
        let high_ab: Row<Self> = by_halves!(a, b => avx._mm256_unpackhi_ps(a, b));
        let high_cd: Row<Self> = by_halves!(c, d => avx._mm256_unpackhi_ps(c, d));
        [
            by_halves!(low_ab, low_cd => avx._mm256_shuffle_ps::<0x44>(low_ab, low_cd)),
            by_halves!(low_ab, low_cd => avx._mm256_shuffle_ps::<0xEE>(low_ab, low_cd)),
            by_halves!(high_ab, high_cd => avx._mm256_shuffle_ps::<0x44>(high_ab, high_cd)),
            by_halves!(high_ab, high_cd => avx._mm256_shuffle_ps::<0xEE>(high_ab, high_cd)),
        ]
    }
}
