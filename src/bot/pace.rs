//! How fast a bot plays.

use std::fmt;

use rand::RngExt;

use crate::Stream;
use crate::tetris::{MAX_MOVES_PER_ROUND, ROUNDS_PER_SECOND};

const THOUSANDTHS: u32 = 1000;
/// A round earns a bot its pace in credit, and a piece costs this much.
const PIECE_COST: u32 = THOUSANDTHS * ROUNDS_PER_SECOND;

/// Pieces a second, held in thousandths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Pace(u32);

impl Pace {
    pub(crate) const MIN: Self = Self(1);
    pub(crate) const MAX: Self = Self(MAX_MOVES_PER_ROUND as u32 * PIECE_COST);

    /// The nearest pace, if it is from [`Self::MIN`] to [`Self::MAX`].
    pub(crate) fn per_second(pieces: f64) -> Option<Self> {
        let pace = Self((pieces * f64::from(THOUSANDTHS)).round() as u32);
        (Self::MIN..=Self::MAX).contains(&pace).then_some(pace)
    }
}

impl From<Pace> for f64 {
    fn from(pace: Pace) -> Self {
        Self::from(pace.0) / Self::from(THOUSANDTHS)
    }
}

impl Default for Pace {
    fn default() -> Self {
        Self(2500)
    }
}

impl fmt::Display for Pace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f64::from(*self).fmt(f)
    }
}

/// Spreads a pace evenly over rounds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Metronome {
    pace: Pace,
    credit: u32,
}

impl Metronome {
    /// Starts at a random phase, so that bots of one pace do not all move in the same rounds.
    pub(super) fn new(pace: Pace, random: &mut Stream) -> Self {
        Self { pace, credit: random.random_range(0..PIECE_COST) }
    }

    /// The moves of the coming round.
    pub(super) fn due(self) -> usize {
        ((self.credit + self.pace.0) / PIECE_COST) as usize
    }

    pub(super) fn tick(&mut self) {
        self.credit = (self.credit + self.pace.0) % PIECE_COST;
    }
}
