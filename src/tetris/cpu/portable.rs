//! Lanes as a plain array, for any CPU.

use std::ops::{Add, BitAnd, BitOr, BitXor, Not, Sub};

use super::{Kernel, LANES, Lanes};

#[inline(never)]
pub(super) fn run<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Portable>()
}

#[derive(Clone, Copy)]
struct Portable([u32; LANES]);

impl Portable {
    #[inline]
    fn zip(mut self, other: Self, combine: impl Fn(u32, u32) -> u32) -> Self {
        for lane in 0..LANES {
            self.0[lane] = combine(self.0[lane], other.0[lane]);
        }
        self
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $word:ident,)*) => {$(
        impl $operator for Portable {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                self.zip(other, u32::$word)
            }
        }
    )*};
}

operators! {
    Add add wrapping_add,
    Sub sub wrapping_sub,
    BitAnd bitand bitand,
    BitOr bitor bitor,
    BitXor bitxor bitxor,
}

impl Not for Portable {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        self ^ Self::splat(u32::MAX)
    }
}

impl Lanes for Portable {
    #[inline]
    fn from_array(words: [u32; LANES]) -> Self {
        Self(words)
    }

    #[inline]
    fn to_array(self) -> [u32; LANES] {
        self.0
    }

    #[inline]
    fn up_each(self, bits: Self) -> Self {
        self.zip(bits, u32::unbounded_shl)
    }

    #[inline]
    fn down_each(self, bits: Self) -> Self {
        self.zip(bits, u32::unbounded_shr)
    }

    #[inline]
    fn rotate(self, lanes: i32) -> Self {
        Self(std::array::from_fn(|lane| self.0[lane.wrapping_sub(lanes as usize) % LANES]))
    }

    #[inline]
    fn signed_max(self, other: Self) -> Self {
        self.zip(other, |a, b| a.cast_signed().max(b.cast_signed()).cast_unsigned())
    }

    #[inline]
    fn count_ones(self) -> Self {
        Self(self.0.map(u32::count_ones))
    }

    #[inline]
    fn occupied(self) -> u16 {
        (0..LANES).fold(0, |mask, lane| mask | u16::from(self.0[lane] != 0) << lane)
    }

    #[inline]
    fn is_zero(self) -> bool {
        self.union() == 0
    }
}
