//! The names that Graveyard brings to scenarios and listings.

use std::sync::LazyLock;

use strum::{VariantArray, VariantNames};

use super::checks::{INVARIANTS, RULES};
use super::names::{Act, Branch, Defence, Mode};
use super::note::Fact;
use super::summary::Outcome;
use super::wire::Message;
use crate::sim::crowd::Stride;
use crate::sim::{Catalogue, Entry, Transport};

pub(super) static CATALOGUE: LazyLock<Catalogue> = LazyLock::new(|| Catalogue {
    name: "graveyard",
    transport: Transport::Tcp,
    messages: Message::names(),
    notes: [Fact::VARIANTS, &[Stride::NAME]].concat(),
    acts: Entry::all::<Act>(),
    deep_acts: Act::INTRUSIONS.map(Into::into).into(),
    defences: Entry::all::<Defence>(),
    invariants: INVARIANTS.to_vec(),
    rules: RULES.to_vec(),
    outcomes: Outcome::VARIANTS.to_vec(),
    modes: Entry::all::<Mode>(),
    branches: Branch::VARIANTS.iter().map(Into::into).collect(),
    ..Catalogue::default()
});
