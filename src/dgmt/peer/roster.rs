//! Who is in the lobby, as the server has told it.

use std::collections::BTreeMap;

use crate::dgmt::crypto::Crypto;
use crate::dgmt::wire::{LobbyId, PeerId, Profile, SessionId, Signed};

pub(super) struct Roster {
    pub(super) lobby: LobbyId,
    pub(super) session: SessionId,
    pub(super) me: PeerId,
    pub(super) creator: PeerId,
    pub(super) others: BTreeMap<PeerId, Profile>,
    /// All who were ever here: a leaver's last rounds still need checking.
    pub(super) ever: BTreeMap<PeerId, Profile>,
}

impl Roster {
    pub(super) fn add(&mut self, id: PeerId, profile: Profile) {
        if id != self.me {
            self.ever.insert(id, profile.clone());
            self.others.insert(id, profile);
        }
    }

    /// Every member, this one too, in order.
    pub(super) fn ids(&self) -> Vec<PeerId> {
        let mut ids: Vec<PeerId> = self.others.keys().copied().chain([self.me]).collect();
        ids.sort_unstable();
        ids
    }

    /// Whether `author` signed this.
    pub(super) fn vouches<T>(&self, crypto: &Crypto, author: PeerId, signed: &Signed<T>) -> bool {
        self.ever
            .get(&author)
            .map(|profile| &profile.public_key)
            .is_some_and(|key| crypto.verify(key, signed.signed_bytes(), signed.signature()))
    }
}
