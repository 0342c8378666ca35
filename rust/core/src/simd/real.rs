//! The two precisions, and arrays stored in either.

use std::ops::{Add, Div, Mul, Sub};

use super::{BLOCK, LANES};

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Lanes<R>(pub [R; LANES]);

pub type Block<R> = [R; BLOCK];

pub enum Stored {
    Single(Vec<Lanes<f32>>),
    Double(Vec<Lanes<f64>>),
}

pub trait Real:
    Copy
    + PartialOrd
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
{
    const ZERO: Self;
    const ONE: Self;
    fn of(value: f64) -> Self;
    fn of_whole(value: i32) -> Self;
    fn wide(self) -> f64;
    fn root(self) -> Self;
    fn stored(values: Vec<Lanes<Self>>) -> Stored;
    fn view(stored: &Stored) -> &[Lanes<Self>];
}

macro_rules! real {
    ($type:ty, $variant:ident) => {
        impl Real for $type {
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn of_whole(value: i32) -> Self {
                value as Self
            }
            #[inline(always)]
            fn wide(self) -> f64 {
                self.into()
            }
            #[inline(always)]
            fn root(self) -> Self {
                self.sqrt()
            }
            fn stored(values: Vec<Lanes<Self>>) -> Stored {
                Stored::$variant(values)
            }
            #[inline(always)]
            fn view(stored: &Stored) -> &[Lanes<Self>] {
                match stored {
                    Stored::$variant(values) => values,
                    _ => unreachable!("one dispatch both stores and reads"),
                }
            }
        }
    };
}
real!(f32, Single);
real!(f64, Double);
