//! The names that DGMT brings to scenarios and listings.

use std::sync::LazyLock;

use strum::{VariantArray, VariantNames};

use crate::dgmt::Outcome;
use crate::dgmt::cheat::Trick;
use crate::dgmt::client::Act;
use crate::dgmt::coverage::modes::Mode;
use crate::dgmt::coverage::situations;
use crate::dgmt::judge::{INVARIANTS, all_rules};
use crate::dgmt::names::branch::Branch;
use crate::dgmt::names::defence::Defence;
use crate::dgmt::names::note::BotNote;
use crate::dgmt::names::quirk::Quirk;
use crate::dgmt::scenario::entrant::Entrant;
use crate::dgmt::scenario::settings::Dgmt;
use crate::dgmt::server::ServerNote;
use crate::dgmt::wire::parts::forms;
use crate::dgmt::wire::{Frame, Revision};
use crate::sim::crowd::Stride;
use crate::sim::{Catalogue, Entry};
use crate::tetris::FoulKind;

pub(crate) static CATALOGUE: LazyLock<Catalogue> = LazyLock::new(|| {
    let defence = |defence: &Defence| Entry { name: defence.name(), summary: defence.summary() };
    Catalogue {
        name: "dgmt",
        transport: crate::sim::Transport::Tcp,
        messages: all_messages(),
        notes: [ServerNote::VARIANTS, BotNote::VARIANTS, &[Stride::NAME]].concat(),
        acts: Entry::all::<Act>(),
        deep_acts: Vec::new(),
        defences: Defence::ALL.iter().map(defence).collect(),
        invariants: INVARIANTS.to_vec(),
        rules: all_rules(),
        modes: Entry::all::<Mode>(),
        answers: ANSWERS.iter().map(String::as_str).collect(),
        cheats: Trick::VARIANTS.iter().map(Into::into).collect(),
        deep_cheats: Trick::DEEP.map(Into::into).into(),
        fouls: FoulKind::VARIANTS.iter().map(Into::into).collect(),
        branches: Branch::VARIANTS.iter().map(Into::into).collect(),
        quirks: (Entry::all::<Quirk>(), "server"),
        fields_of: Some(fields_of),
        situations: situations::groups(),
        outcomes: <Outcome as VariantNames>::VARIANTS.to_vec(),
    }
});

/// In either revision.
fn fields_of(message: &str) -> Vec<&'static str> {
    let forms = Revision::ALL
        .iter()
        .flat_map(|revision| forms(*revision))
        .filter(|form| form.name == message);
    let mut fields: Vec<&str> = forms.flat_map(|form| form.fields.iter().copied()).collect();
    fields.sort_unstable();
    fields.dedup();
    fields
}

fn all_messages() -> Vec<&'static str> {
    let older = Frame::names_in(Revision::V1_1_0_1).into_iter();
    Frame::NAMES.iter().copied().chain(older.filter(|name| !Frame::NAMES.contains(name))).collect()
}

/// The messages of the other revision, and the cheats that are neither drawn nor seated.
pub(crate) fn out_of_reach(settings: &Dgmt) -> Vec<&'static str> {
    let (spoken, drawn) = (
        Frame::names_in(settings.revision),
        [&Trick::drawn_in(settings.revision)[..], &Trick::DEEP].concat(),
    );
    let is_seated = |trick: &Trick| {
        settings.bots.iter().any(|bot| matches!(bot, Entrant::Cheat(it) if it == trick))
    };
    let tricks = Trick::VARIANTS.iter().filter(|trick| !drawn.contains(trick) && !is_seated(trick));
    all_messages()
        .into_iter()
        .filter(|name| !spoken.contains(name))
        .chain(tricks.map(Into::into))
        .chain(Quirk::VARIANTS.iter().filter(|_| settings.server.is_some()).map(Into::into))
        .collect()
}

/// A name for each of [`Frame::ANSWERS`].
static ANSWERS: LazyLock<Vec<String>> = LazyLock::new(|| {
    Frame::ANSWERS.iter().map(|(message, code, _)| format!("{message} {code:#04x}")).collect()
});

/// The name under which a frame's answer code counts in coverage.
pub(crate) fn answer_mark(frame: &Frame) -> Option<&'static str> {
    let answer = (frame.answer()?, frame.name());
    Some(
        &ANSWERS
            [Frame::ANSWERS.iter().position(|&(message, code, _)| (code, message) == answer)?],
    )
}
