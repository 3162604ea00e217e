//! The names that CircleScape brings to scenarios and listings.

use std::sync::LazyLock;

use strum::{VariantArray, VariantNames};

use super::checks::{INVARIANTS, RULES};
use super::names::{Act, Branch, Defence, Mode, Refusal};
use super::note::Fact;
use super::summary::Outcome;
use super::wire::{Message, WEBSOCKET_NAMES};
use crate::sim::crowd::Stride;
use crate::sim::{Catalogue, Entry, Transport};

pub(super) static CATALOGUE: LazyLock<Catalogue> = LazyLock::new(|| Catalogue {
    name: "circlescape",
    transport: Transport::Both,
    messages: [Message::VARIANTS, &WEBSOCKET_NAMES].concat(),
    notes: [Fact::VARIANTS, &[Stride::NAME]].concat(),
    acts: Entry::all::<Act>(),
    deep_acts: Act::DEEP.map(Into::into).into(),
    defences: Entry::all::<Defence>(),
    invariants: INVARIANTS.to_vec(),
    rules: RULES.to_vec(),
    outcomes: Outcome::VARIANTS.to_vec(),
    modes: Entry::all::<Mode>(),
    answers: Refusal::VARIANTS.iter().map(Into::into).collect(),
    cheats: Vec::new(),
    branches: Branch::VARIANTS.iter().map(Into::into).collect(),
    ..Catalogue::default()
});
