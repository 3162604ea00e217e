//! The strategy that looks ahead: a beam search over the preview and the hold. See docs/bots.md.

mod judge;
mod search;
mod spins;
#[cfg(test)]
mod tests;

use strum::VariantArray;

use super::spec::{SOLO_WEIGHTS, read_weight};
use crate::input::{InputError, Table};
use crate::tetris::PREVIEW;
use judge::{Term, Weights};

pub(super) use search::Search;

const MAX_WIDTH: usize = 10_000;
/// The piece in hand and the preview.
const MAX_DEPTH: usize = 1 + PREVIEW;
const MAX_BUDGET: u64 = 10_000_000;

/// A beam strategy's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Beam {
    /// The positions kept after each piece.
    width: usize,
    /// The pieces placed in a line of play.
    depth: usize,
    /// The nodes a move after which no further position is expanded.
    budget: u64,
    weights: Weights,
    /// Weights that play for attack keep the stack high, which alone only shortens the game.
    solo_weights: Weights,
}

impl Beam {
    /// Reads the `[search]` and the weights of a strategy file.
    pub(super) fn read(file: Table<'_>) -> Result<Self, InputError> {
        let search = file.require("search")?.table()?;
        search.allow(&["width", "depth", "budget"])?;
        let depth = search.optional("depth", |depth| depth.integer(1..=MAX_DEPTH))?;
        let budget = search.optional("budget", |budget| budget.integer(1..=MAX_BUDGET))?;
        let weights = read_weights(file.require("weights")?.table()?)?;
        let solo_weights = file.optional(SOLO_WEIGHTS, |table| read_weights(table.table()?))?;
        Ok(Self {
            width: search.require("width")?.integer(1..=MAX_WIDTH)?,
            depth: depth.unwrap_or(MAX_DEPTH),
            budget: budget.unwrap_or(MAX_BUDGET),
            weights,
            solo_weights: solo_weights.unwrap_or(weights),
        })
    }
}

fn read_weights(table: Table<'_>) -> Result<Weights, InputError> {
    let names: Vec<&str> = Term::VARIANTS.iter().map(Into::into).collect();
    table.allow(&names)?;
    let mut weights = Weights::default();
    for (weight, name) in weights.0.iter_mut().zip(names) {
        *weight = table.optional(name, read_weight)?.unwrap_or(0);
    }
    Ok(weights)
}
