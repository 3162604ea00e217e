//! The names that DGMT brings to scenarios and listings.

use std::sync::LazyLock;

use strum::{VariantArray, VariantNames};

use super::Outcome;
use super::branch::Branch;
use super::cheat::Trick;
use super::checks::INVARIANTS;
use super::client::Act;
use super::defence::Defence;
use super::modes::Mode;
use super::note::BotNote;
use super::server::ServerNote;
use super::wire::Frame;
use crate::sim::{Catalogue, Entry};

pub(super) static CATALOGUE: LazyLock<Catalogue> = LazyLock::new(|| {
    let defence = |defence: &Defence| Entry { name: defence.name(), summary: defence.summary() };
    Catalogue {
        name: "dgmt",
        transport: crate::sim::Transport::Tcp,
        messages: Frame::NAMES.to_vec(),
        notes: [ServerNote::VARIANTS, BotNote::VARIANTS].concat(),
        acts: Act::VARIANTS.iter().copied().map(Entry::of).collect(),
        defences: Defence::ALL.iter().map(defence).collect(),
        invariants: INVARIANTS.to_vec(),
        modes: Mode::VARIANTS.iter().copied().map(Entry::of).collect(),
        answers: ANSWERS.iter().map(String::as_str).collect(),
        cheats: Trick::VARIANTS.iter().map(Into::into).collect(),
        branches: Branch::VARIANTS.iter().map(Into::into).collect(),
        outcomes: <Outcome as VariantNames>::VARIANTS.to_vec(),
    }
});

/// A name for each of [`Frame::ANSWERS`].
static ANSWERS: LazyLock<Vec<String>> = LazyLock::new(|| {
    Frame::ANSWERS.iter().map(|(message, code, _)| format!("{message} {code:#04x}")).collect()
});

/// The name under which a frame's answer code counts in coverage.
pub(super) fn answer_mark(frame: &Frame) -> Option<&'static str> {
    let answer = (frame.answer()?, frame.name());
    Some(
        &ANSWERS
            [Frame::ANSWERS.iter().position(|&(message, code, _)| (code, message) == answer)?],
    )
}
