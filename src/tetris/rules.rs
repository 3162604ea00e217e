//! The constants and settings of a versus game.

use super::Guideline;
use std::fmt;

pub(crate) const ROUNDS_PER_SECOND: u32 = 10;
/// Rounds from a clear to the rise of its rows, and so how far a player may run ahead.
pub(crate) const LAG: u32 = 10;
/// The pieces that a player sees after the one in hand.
pub(crate) const PREVIEW: usize = 5;
pub(crate) const MAX_MOVES_PER_ROUND: usize = 5;

/// Sudden death doubles its speed after this many rounds.
const SUDDEN_DEATH_STAGE: u32 = 20;

/// A step of 100 ms, counted from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
pub(crate) struct Round(pub(crate) u32);

impl Round {
    pub(crate) fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

impl fmt::Display for Round {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// What all players must agree on before a game.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Rules {
    /// From this round rows rise on every board. Nobody survives 180 rounds later.
    pub(crate) sudden_death: Option<Round>,
    /// Whether a player may put the piece in hand aside, and place the held or the next one.
    pub(crate) hold: bool,
    /// In place of the classic attack and top-out.
    pub(crate) guideline: Option<Guideline>,
}

/// The rules by name.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    serde::Serialize,
    serde::Deserialize,
    strum::IntoStaticStr,
    strum::VariantArray,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub(crate) enum RuleSet {
    #[default]
    Classic,
    Guideline,
}

impl RuleSet {
    pub(crate) fn tables(self) -> Option<Guideline> {
        (self == Self::Guideline).then(Guideline::default)
    }
}

impl Default for Rules {
    fn default() -> Self {
        Self { sudden_death: Some(Round(600)), hold: false, guideline: None }
    }
}

impl Rules {
    /// The guideline always has hold.
    pub(crate) fn new(
        sudden_death: Option<Round>,
        hold: bool,
        guideline: Option<Guideline>,
    ) -> Self {
        Self { sudden_death, hold: hold || guideline.is_some(), guideline }
    }

    pub(crate) fn set(&self) -> RuleSet {
        if self.guideline.is_some() { RuleSet::Guideline } else { RuleSet::Classic }
    }

    /// The rows that rise on every board in `round`: from one in 16 rounds up to 32 in one, which
    /// is more than a board holds.
    pub(super) fn sudden_death_rows(&self, round: Round) -> u32 {
        let Some(elapsed) = self.sudden_death.and_then(|start| round.0.checked_sub(start.0)) else {
            return 0;
        };
        match elapsed / SUDDEN_DEATH_STAGE {
            stage @ 0..4 => u32::from(elapsed % (16 >> stage) == 0),
            stage => 1 << (stage - 4).min(5),
        }
    }
}
