//! The names that DGMT brings to scenarios and listings.

use std::sync::LazyLock;

use strum::{EnumMessage, VariantArray, VariantNames};

use super::Outcome;
use super::checks::INVARIANTS;
use super::client::Act;
use super::defence::Defence;
use super::note::BotNote;
use super::server::ServerNote;
use super::wire::Frame;
use crate::sim::{Catalogue, Entry};

pub(super) static CATALOGUE: LazyLock<Catalogue> = LazyLock::new(|| {
    let act = |act: &Act| Entry {
        name: act.into(),
        summary: act.get_documentation().unwrap_or_default(),
    };
    let defence = |defence: &Defence| Entry { name: defence.name(), summary: defence.summary() };
    Catalogue {
        name: "dgmt",
        messages: Frame::NAMES.to_vec(),
        notes: [ServerNote::VARIANTS, BotNote::VARIANTS].concat(),
        acts: Act::VARIANTS.iter().map(act).collect(),
        defences: Defence::ALL.iter().map(defence).collect(),
        invariants: INVARIANTS.to_vec(),
        outcomes: <Outcome as VariantNames>::VARIANTS.to_vec(),
    }
});
