//! Tells a bot that failed to get its game from one for which there never was a seat.

use std::collections::BTreeSet;

use super::banqi::Seat;
use super::note::{Fact, Parting};
use super::settings::Graveyard;
use super::wire::ErrorCode;
use crate::sim::HostId;

#[derive(Default)]
pub(super) struct Refusals {
    gave_up: BTreeSet<HostId>,
    began: BTreeSet<HostId>,
    /// The tables that the server had no room for, or no third seat at.
    full: BTreeSet<u32>,
}

impl Refusals {
    pub(super) fn record(&mut self, settings: &Graveyard, host: HostId, fact: &Fact) {
        match *fact {
            Fact::GaveUp {} => drop(self.gave_up.insert(host)),
            Fact::Began { seat, .. } => {
                self.began.insert(host);
                self.full.extend((seat == Seat::Joiner).then(|| settings.table_of(host)));
            }
            Fact::HungUp { reason: Parting::ReceivedError(code) }
                if code == <&str>::from(ErrorCode::TooManyGames) =>
            {
                self.full.insert(settings.table_of(host));
            }
            _ => {}
        }
    }

    pub(super) fn has_a_failure(&self, settings: &Graveyard) -> bool {
        self.gave_up
            .iter()
            .any(|host| self.began.contains(host) || !self.full.contains(&settings.table_of(*host)))
    }
}
