//! The modern versus rules: what a clear sends, and the rows that wait to rise. See docs/guideline.md.

use std::collections::VecDeque;

/// The rows of a board under these rules. The stack may stand above the 20 that are shown.
pub(crate) const CEILING: u32 = 28;
pub(crate) const COMBO_STEPS: usize = 20;
/// The highest entry of a table.
pub(crate) const MOST_ROWS: u8 = 100;

/// The best way in which a T can have come to its place.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Spin {
    #[default]
    None,
    Mini,
    Full,
}

/// The rows that clears send, by their lines from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Guideline {
    pub(crate) clears: [u8; 4],
    pub(crate) minis: [u8; 2],
    pub(crate) spins: [u8; 3],
    pub(crate) back_to_back: u8,
    /// By the clears in an unbroken run before this one. The last holds for longer runs.
    pub(crate) combos: [u8; COMBO_STEPS],
    pub(crate) perfect_clear: u8,
    /// The rounds for which rows wait, once they are known.
    pub(crate) delay: u8,
    /// The chance, in percent, that a further row of an attack has its hole elsewhere.
    pub(crate) hole_change: u8,
}

impl Default for Guideline {
    fn default() -> Self {
        Self {
            clears: [0, 1, 2, 4],
            minis: [0, 1],
            spins: [2, 4, 6],
            back_to_back: 1,
            combos: [0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4, 5, 5, 5, 5, 5, 5, 5, 5, 5],
            perfect_clear: 10,
            delay: 5,
            hole_change: 30,
        }
    }
}

/// What a player's last moves add to its next clear.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Streak {
    /// The clears in an unbroken run.
    pub(crate) combo: u8,
    /// Whether the last clear was a hard one.
    pub(crate) back_to_back: bool,
}

impl Guideline {
    /// The rows that a move sends, before any are cancelled.
    #[inline(always)]
    pub(crate) fn attack(
        &self,
        streak: &mut Streak,
        lines: u32,
        spin: Spin,
        is_perfect: bool,
    ) -> u32 {
        let Some(index) = (lines as usize).checked_sub(1) else {
            streak.combo = 0;
            return 0;
        };
        let base = match spin {
            Spin::None => self.clears[index.min(3)],
            Spin::Mini => self.minis[index.min(1)],
            Spin::Full => self.spins[index.min(2)],
        };
        let is_hard = lines == 4 || spin != Spin::None;
        let bonus = if is_hard && streak.back_to_back { self.back_to_back } else { 0 };
        let combo = self.combos[usize::from(streak.combo).min(COMBO_STEPS - 1)];
        *streak = Streak { combo: streak.combo.saturating_add(1), back_to_back: is_hard };
        if is_perfect {
            self.perfect_clear.into()
        } else {
            u32::from(base) + u32::from(bonus) + u32::from(combo)
        }
    }
}

/// An attack that has become known, and can still be cancelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Waiting {
    pub(crate) rows: u32,
    /// It rises at the end of this round if this is 0.
    pub(crate) rounds_left: u8,
}

/// One player's state under these rules.
#[derive(Clone, Debug)]
pub(crate) struct Exchange {
    pub(crate) tables: Guideline,
    pub(crate) streak: Streak,
    /// Oldest first.
    pub(crate) waiting: VecDeque<Waiting>,
    has_begun_round: bool,
}

impl Exchange {
    pub(crate) fn new(tables: Guideline) -> Self {
        Self { tables, streak: Streak::default(), waiting: VecDeque::new(), has_begun_round: false }
    }

    pub(crate) fn waiting_rows(&self) -> u32 {
        self.waiting.iter().map(|attack| attack.rows).sum()
    }

    /// Learns of the rows that were sent a lag ago. A second call in one round does nothing.
    pub(super) fn begin_round(&mut self, rows: u32) {
        if !std::mem::replace(&mut self.has_begun_round, true) && rows > 0 {
            self.waiting.push_back(Waiting { rows, rounds_left: self.tables.delay });
        }
    }

    /// Gives the rows that are left to send.
    pub(super) fn cancel(&mut self, mut attack: u32) -> u32 {
        while let Some(oldest) = self.waiting.front_mut().filter(|_| attack > 0) {
            let cancelled = attack.min(oldest.rows);
            (attack, oldest.rows) = (attack - cancelled, oldest.rows - cancelled);
            self.waiting.pop_front_if(|oldest| oldest.rows == 0);
        }
        attack
    }

    /// Gives the rows that rise now.
    pub(super) fn end_round(&mut self) -> u32 {
        let due = self.waiting.pop_front_if(|oldest| oldest.rounds_left == 0);
        self.waiting.iter_mut().for_each(|attack| attack.rounds_left -= 1);
        self.has_begun_round = false;
        due.map_or(0, |attack| attack.rows)
    }
}
