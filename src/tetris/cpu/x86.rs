//! Lanes in AVX2 and AVX-512 registers.
//!
//! SAFETY of every block here: the two types are private, so their code is reached only through
//! `run_avx2` and `run_avx512`, whose callers have checked the CPU. The transmutes are between
//! 64 bytes of integers, and nothing takes a pointer.

use std::arch::x86_64::*;
use std::mem::transmute;
use std::ops::{Add, BitAnd, BitOr, BitXor, Not, Sub};

use super::{Kernel, LANES, Lanes};

/// Makes the test and the entry point from one list, so that they cannot disagree.
macro_rules! path {
    ($lanes:ident, $has:ident, $run:ident: $($feature:tt)*) => {
        pub(super) fn $has() -> bool {
            $(is_x86_feature_detected!($feature))&&*
        }

        $(#[target_feature(enable = $feature)])*
        pub(super) fn $run<K: Kernel>(kernel: K) -> K::Output {
            kernel.run::<$lanes>()
        }

        impl Not for $lanes {
            type Output = Self;

            #[inline(always)]
            fn not(self) -> Self {
                self ^ Self::splat(u32::MAX)
            }
        }
    };
}

path!(Avx2, has_avx2, run_avx2: "avx2" "bmi1" "bmi2" "lzcnt" "popcnt");
path!(Avx512, has_avx512, run_avx512: "avx2" "bmi1" "bmi2" "lzcnt" "popcnt" "fma" "f16c"
    "avx512f" "avx512bw" "avx512cd" "avx512dq" "avx512vl" "avx512vpopcntdq");

#[derive(Clone, Copy)]
struct Avx2([__m256i; 2]);

#[derive(Clone, Copy)]
struct Avx512(__m512i);

macro_rules! both_halves {
    ($instruction:ident, $a:ident, $b:ident) => {
        unsafe { Avx2([$instruction($a.0[0], $b.0[0]), $instruction($a.0[1], $b.0[1])]) }
    };
}

macro_rules! operators {
    ($($operator:ident $method:ident $narrow:ident $wide:ident,)*) => {$(
        impl $operator for Avx2 {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                both_halves!($narrow, self, other)
            }
        }

        impl $operator for Avx512 {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                unsafe { Self($wide(self.0, other.0)) }
            }
        }
    )*};
}

operators! {
    Add add _mm256_add_epi32 _mm512_add_epi32,
    Sub sub _mm256_sub_epi32 _mm512_sub_epi32,
    BitAnd bitand _mm256_and_si256 _mm512_and_si512,
    BitOr bitor _mm256_or_si256 _mm512_or_si512,
    BitXor bitxor _mm256_xor_si256 _mm512_xor_si512,
}

/// The lane that each lane of a rotation comes from, in the low four bits.
#[inline(always)]
fn sources<L: Lanes>(lanes: i32) -> L {
    L::from_array([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15])
        - L::splat(lanes.cast_unsigned())
}

impl Lanes for Avx2 {
    #[inline(always)]
    fn from_array(words: [u32; LANES]) -> Self {
        unsafe { transmute(words) }
    }

    #[inline(always)]
    fn to_array(self) -> [u32; LANES] {
        unsafe { transmute(self) }
    }

    #[inline(always)]
    fn up_each(self, bits: Self) -> Self {
        both_halves!(_mm256_sllv_epi32, self, bits)
    }

    #[inline(always)]
    fn down_each(self, bits: Self) -> Self {
        both_halves!(_mm256_srlv_epi32, self, bits)
    }

    #[inline(always)]
    fn rotate(self, lanes: i32) -> Self {
        let sources = sources::<Self>(lanes).0[0];
        unsafe {
            let low = _mm256_permutevar8x32_epi32(self.0[0], sources);
            let high = _mm256_permutevar8x32_epi32(self.0[1], sources);
            let crosses = _mm256_srai_epi32::<31>(_mm256_slli_epi32::<28>(sources));
            Self([_mm256_blendv_epi8(low, high, crosses), _mm256_blendv_epi8(high, low, crosses)])
        }
    }

    #[inline(always)]
    fn signed_max(self, other: Self) -> Self {
        both_halves!(_mm256_max_epi32, self, other)
    }

    /// Looks up each four bits in a table, then adds the bytes of each word.
    #[inline(always)]
    fn count_ones(self) -> Self {
        const ONES: [u32; 4] = [0x0201_0100, 0x0302_0201, 0x0302_0201, 0x0403_0302];
        let table = unsafe { transmute::<[[u32; 4]; 4], Self>([ONES; 4]) };
        let nibbles = Self::splat(0x0f0f_0f0f);
        let (low, high) = (self & nibbles, self.down(4) & nibbles);
        let bytes = both_halves!(_mm256_shuffle_epi8, table, low)
            + both_halves!(_mm256_shuffle_epi8, table, high);
        let (each_byte, each_pair) = (Self::splat(0x0101_0101), Self::splat(0x0001_0001));
        let pairs = both_halves!(_mm256_maddubs_epi16, bytes, each_byte);
        both_halves!(_mm256_madd_epi16, pairs, each_pair)
    }

    #[inline(always)]
    fn occupied(self) -> u16 {
        let zero = Self::splat(0);
        let Self([low, high]) = both_halves!(_mm256_cmpeq_epi32, self, zero);
        let low = unsafe { _mm256_movemask_ps(_mm256_castsi256_ps(low)) };
        let high = unsafe { _mm256_movemask_ps(_mm256_castsi256_ps(high)) };
        !(low | high << 8) as u16
    }
}

impl Lanes for Avx512 {
    #[inline(always)]
    fn from_array(words: [u32; LANES]) -> Self {
        unsafe { transmute(words) }
    }

    #[inline(always)]
    fn to_array(self) -> [u32; LANES] {
        unsafe { transmute(self) }
    }

    #[inline(always)]
    fn up_each(self, bits: Self) -> Self {
        unsafe { Self(_mm512_sllv_epi32(self.0, bits.0)) }
    }

    #[inline(always)]
    fn down_each(self, bits: Self) -> Self {
        unsafe { Self(_mm512_srlv_epi32(self.0, bits.0)) }
    }

    #[inline(always)]
    fn rotate(self, lanes: i32) -> Self {
        unsafe { Self(_mm512_permutexvar_epi32(sources::<Self>(lanes).0, self.0)) }
    }

    #[inline(always)]
    fn signed_max(self, other: Self) -> Self {
        unsafe { Self(_mm512_max_epi32(self.0, other.0)) }
    }

    #[inline(always)]
    fn count_ones(self) -> Self {
        unsafe { Self(_mm512_popcnt_epi32(self.0)) }
    }

    #[inline(always)]
    fn occupied(self) -> u16 {
        unsafe { _mm512_test_epi32_mask(self.0, self.0) }
    }

    #[inline(always)]
    fn fill_down(self) -> Self {
        Self::splat(u32::MAX).down_each(unsafe { Self(_mm512_lzcnt_epi32(self.0)) })
    }

    #[inline(always)]
    fn sum(self) -> u32 {
        unsafe { _mm512_reduce_add_epi32(self.0) }.cast_unsigned()
    }

    #[inline(always)]
    fn union(self) -> u32 {
        unsafe { _mm512_reduce_or_epi32(self.0) }.cast_unsigned()
    }
}
