//! The names that Abendstern brings to scenarios and listings.

use std::sync::LazyLock;

use strum::{VariantArray, VariantNames};

use super::checks::{INVARIANTS, RULES};
use super::names::{Branch, Defence, FORGE, HANG_UP, Mode, Reason};
use super::note::Fact;
use super::summary::Outcome;
use super::wire::Datagram;
use crate::sim::{Catalogue, Entry, Transport};

pub(super) static CATALOGUE: LazyLock<Catalogue> = LazyLock::new(|| Catalogue {
    name: "abendstern",
    transport: Transport::Udp,
    messages: Datagram::names(),
    notes: Fact::VARIANTS.to_vec(),
    acts: vec![HANG_UP, FORGE],
    deep_acts: vec![FORGE.name],
    defences: Entry::all::<Defence>(),
    invariants: INVARIANTS.to_vec(),
    rules: RULES.to_vec(),
    outcomes: Outcome::VARIANTS.to_vec(),
    modes: Entry::all::<Mode>(),
    answers: Reason::VARIANTS.iter().map(Into::into).collect(),
    cheats: Vec::new(),
    branches: Branch::VARIANTS.iter().map(Into::into).collect(),
    ..Catalogue::default()
});
