//! Who is in the lobby, as the server has told it.

use std::collections::BTreeMap;

use super::signed_round::SignedRound;
use crate::dense_map::{Dense, DenseMap};
use crate::dgmt::crypto::{Crypto, KeyId};
use crate::dgmt::wire::{JoinedLobby, LobbyId, PeerId, Profile, SessionId, Signed};

// Not beside the type, since the fuzzers build the codec without the rest of the crate.
impl Dense for PeerId {
    fn index(self) -> usize {
        self.0.into()
    }
}

pub(super) struct Roster {
    pub(super) lobby: LobbyId,
    pub(super) session: SessionId,
    pub(super) me: PeerId,
    pub(super) creator: PeerId,
    pub(super) others: BTreeMap<PeerId, Profile>,
    /// All who were ever here: a leaver's last rounds still need checking.
    ever: DenseMap<PeerId, (KeyId, Profile)>,
}

impl Roster {
    pub(super) fn new(id: LobbyId, lobby: JoinedLobby) -> Self {
        let mut roster = Self {
            lobby: id,
            session: lobby.session_id,
            me: lobby.peer_id,
            creator: lobby.creator_peer_id,
            others: BTreeMap::new(),
            ever: DenseMap::default(),
        };
        lobby.clients.into_iter().for_each(|member| roster.add(member.peer_id, member.profile));
        roster
    }

    pub(super) fn add(&mut self, id: PeerId, profile: Profile) {
        if id != self.me {
            self.ever.insert(id, (KeyId::of(&profile.public_key), profile.clone()));
            self.others.insert(id, profile);
        }
    }

    /// Every member, this one too, in order.
    pub(super) fn ids(&self) -> Vec<PeerId> {
        let mut ids: Vec<PeerId> = self.others.keys().copied().chain([self.me]).collect();
        ids.sort_unstable();
        ids
    }

    /// Another member, present or past.
    pub(super) fn profile(&self, id: PeerId) -> Option<&Profile> {
        self.ever.get(id).map(|(_, profile)| profile)
    }

    /// Whether `author` signed this.
    pub(super) fn vouches<T>(&self, crypto: &Crypto, author: PeerId, signed: &Signed<T>) -> bool {
        self.profile(author).is_some_and(|profile| {
            crypto.verify(&profile.public_key, signed.signed_bytes(), signed.signature())
        })
    }

    pub(super) fn vouches_for_round(
        &self,
        crypto: &Crypto,
        author: PeerId,
        round: &SignedRound,
    ) -> bool {
        self.ever.get(author).is_some_and(|(key, _)| {
            round.is_signed_by(*key, |signed| self.vouches(crypto, author, signed))
        })
    }
}
