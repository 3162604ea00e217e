//! Vector code, written once and run with the best instructions that the CPU has. See
//! docs/engine.md.

mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::{Add, BitAnd, BitOr, BitXor, Not, Sub};
use std::sync::LazyLock;

pub(crate) const LANES: usize = 16;

/// Sixteen words that are worked on at once. Sums wrap, and a shift by 32 or more gives zero.
pub(crate) trait Lanes:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
    + Not<Output = Self>
{
    fn from_array(words: [u32; LANES]) -> Self;
    fn to_array(self) -> [u32; LANES];
    /// Shifts each word towards its high bits, by the count in its own lane.
    fn up_each(self, bits: Self) -> Self;
    fn down_each(self, bits: Self) -> Self;
    /// Moves lane `i` to lane `i + lanes`, wrapping around.
    fn rotate(self, lanes: i32) -> Self;
    fn signed_max(self, other: Self) -> Self;
    fn count_ones(self) -> Self;
    /// A bit for each lane that is not zero.
    fn occupied(self) -> u16;

    #[inline(always)]
    fn splat(word: u32) -> Self {
        Self::from_array([word; LANES])
    }

    #[inline(always)]
    fn up(self, bits: u32) -> Self {
        self.up_each(Self::splat(bits))
    }

    #[inline(always)]
    fn down(self, bits: u32) -> Self {
        self.down_each(Self::splat(bits))
    }

    /// Sets every bit below a word's highest one.
    #[inline(always)]
    fn fill_down(mut self) -> Self {
        for bits in [1, 2, 4, 8, 16] {
            self = self | self.down(bits);
        }
        self
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        self.occupied() == 0
    }

    #[inline(always)]
    fn sum(self) -> u32 {
        self.to_array().into_iter().fold(0, u32::wrapping_add)
    }

    #[inline(always)]
    fn union(self) -> u32 {
        self.to_array().into_iter().fold(0, u32::bitor)
    }
}

/// Work that is compiled once for each [`Cpu`]. Only inlined code gets the wider instructions, so
/// `run` and all that it calls with lanes should be `#[inline(always)]`.
pub(crate) trait Kernel {
    type Output;

    fn run<L: Lanes>(self) -> Self::Output;
}

/// A set of instructions that this CPU is known to have. All give the same results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cpu(Path);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Path {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Cpu {
    pub(crate) const PORTABLE: Self = Self(Path::Portable);

    /// The fastest, unless `MINDTRIS_PORTABLE` is set to something other than 0.
    #[inline]
    pub(crate) fn chosen() -> Self {
        static CHOSEN: LazyLock<Cpu> = LazyLock::new(|| {
            let forced = std::env::var_os("MINDTRIS_PORTABLE")
                .is_some_and(|value| !value.is_empty() && value != "0");
            Cpu::available().last().filter(|_| !forced).unwrap_or(Cpu::PORTABLE)
        });
        *CHOSEN
    }

    /// From the slowest to the fastest.
    pub(crate) fn available() -> impl Iterator<Item = Self> {
        let paths = [
            Some(Path::Portable),
            #[cfg(target_arch = "x86_64")]
            x86::has_avx2().then_some(Path::Avx2),
            #[cfg(target_arch = "x86_64")]
            x86::has_avx512().then_some(Path::Avx512),
        ];
        paths.into_iter().flatten().map(Self)
    }

    pub(crate) fn name(self) -> &'static str {
        match self.0 {
            Path::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Path::Avx2 => "AVX2",
            #[cfg(target_arch = "x86_64")]
            Path::Avx512 => "AVX-512",
        }
    }

    #[inline]
    pub(crate) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            Path::Portable => portable::run(kernel),
            // SAFETY: only `available` makes this path, after it has asked the CPU.
            #[cfg(target_arch = "x86_64")]
            Path::Avx2 => unsafe { x86::run_avx2(kernel) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Path::Avx512 => unsafe { x86::run_avx512(kernel) },
        }
    }
}
