//! What an instruction set offers. The default methods work on any processor.

use super::{BLOCK, BLOCKS, Block, LANES, Lanes, Real, Vector};

pub type Row<I> = [<I as Isa>::Real; LANES];

/// In bytes, as is the next.
const CACHE_LINE: usize = 64;
const READ_AHEAD: usize = 2048;

pub trait Isa: Copy {
    type Real: Real;
    /// Whether over sixteen vectors fit in registers.
    const HAS_MANY_REGISTERS: bool = false;

    /// For values at most 0. The far tail is floored, so the result is never 0.
    fn exp2(self, a: Row<Self>) -> Row<Self>;
    /// For positive values; NaN for NaN.
    fn log2(self, a: Row<Self>) -> Row<Self>;

    /// A hint that may name any address.
    #[inline(always)]
    fn fetch(self, _address: *const i8) {}

    #[inline(always)]
    fn add(self, a: Row<Self>, b: Row<Self>) -> Row<Self> {
        lanewise!(Real::ZERO, i => a[i] + b[i])
    }
    #[inline(always)]
    fn sub(self, a: Row<Self>, b: Row<Self>) -> Row<Self> {
        lanewise!(Real::ZERO, i => a[i] - b[i])
    }
    #[inline(always)]
    fn mul(self, a: Row<Self>, b: Row<Self>) -> Row<Self> {
        lanewise!(Real::ZERO, i => a[i] * b[i])
    }
    #[inline(always)]
    fn div(self, a: Row<Self>, b: Row<Self>) -> Row<Self> {
        lanewise!(Real::ZERO, i => a[i] / b[i])
    }
    /// Gives `b` if either is NaN, as x86 does.
    #[inline(always)]
    fn max(self, a: Row<Self>, b: Row<Self>) -> Row<Self> {
        lanewise!(Real::ZERO, i => if a[i] > b[i] { a[i] } else { b[i] })
    }
    #[inline(always)]
    fn inverse(self, a: Row<Self>) -> Row<Self> {
        self.div([Real::ONE; LANES], a)
    }
    #[inline(always)]
    fn inverse_root(self, a: Row<Self>) -> Row<Self> {
        self.inverse(lanewise!(Real::ZERO, i => a[i].root()))
    }
    #[inline(always)]
    fn mul_add(self, a: Row<Self>, b: Row<Self>, c: Row<Self>) -> Row<Self> {
        lanewise!(Real::ZERO, i => a[i] * b[i] + c[i])
    }
    #[inline(always)]
    fn less_product(self, a: Row<Self>, b: Row<Self>, c: Row<Self>) -> Row<Self> {
        lanewise!(Real::ZERO, i => a[i] - b[i] * c[i])
    }
    /// 1 where `a < b`, else 0.
    #[inline(always)]
    fn below(self, a: Row<Self>, b: Row<Self>) -> Row<Self> {
        lanewise!(Real::ZERO, i => if a[i] < b[i] { Real::ONE } else { Real::ZERO })
    }

    #[inline(always)]
    fn add_blocks(self, a: Block<Self::Real>, b: Block<Self::Real>) -> Block<Self::Real> {
        [a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]]
    }
    #[inline(always)]
    fn join(self, blocks: [Block<Self::Real>; BLOCKS]) -> Row<Self> {
        lanewise!(Real::ZERO, i => blocks[i / BLOCK][i % BLOCK])
    }
    #[inline(always)]
    fn split(self, a: Row<Self>) -> [Block<Self::Real>; BLOCKS] {
        let mut blocks = [[Real::ZERO; BLOCK]; BLOCKS];
        blocks.as_flattened_mut().copy_from_slice(&a);
        blocks
    }
    /// Transposes the rows' first blocks as one matrix, their second as another, and so on.
    #[inline(always)]
    fn transpose(self, rows: [Row<Self>; BLOCK]) -> [Row<Self>; BLOCK] {
        let mut columns = rows;
        for (column, lanes) in columns.iter_mut().enumerate() {
            *lanes = lanewise!(Real::ZERO, i => rows[i % BLOCK][i / BLOCK * BLOCK + column]);
        }
        columns
    }

    /// Asks for what follows an item of an array that is read in order. The processor's own
    /// guesses stop at the end of every page.
    #[inline(always)]
    fn read_ahead<T>(self, item: &T) {
        for offset in (0..size_of::<T>()).step_by(CACHE_LINE) {
            self.fetch(std::ptr::from_ref(item).cast::<i8>().wrapping_add(READ_AHEAD + offset));
        }
    }
    #[inline(always)]
    fn stream(self, lanes: &Lanes<Self::Real>) -> Vector<Self> {
        self.read_ahead(lanes);
        self.load(lanes)
    }
    #[inline(always)]
    fn vector(self, lanes: Row<Self>) -> Vector<Self> {
        Vector { isa: self, lanes: Lanes(lanes) }
    }
    #[inline(always)]
    fn load(self, lanes: &Lanes<Self::Real>) -> Vector<Self> {
        self.vector(lanes.0)
    }
    #[inline(always)]
    fn splat(self, value: f64) -> Vector<Self> {
        self.vector([Real::of(value); LANES])
    }
}

#[derive(Clone, Copy)]
pub struct Double;

/// Far below anything that counts beside 1, yet products with it never go subnormal (slow).
const FLOOR_BITS: f64 = -430.0;

impl Isa for Double {
    type Real = f64;
    fn exp2(self, a: Row<Self>) -> Row<Self> {
        self.max([FLOOR_BITS; LANES], a).map(f64::exp2)
    }
    fn log2(self, a: Row<Self>) -> Row<Self> {
        a.map(f64::log2)
    }
}
