//! Signs a hostile host's messages again, and keeps each receiver's version of its rounds one chain.

use std::collections::BTreeMap;

use bytes::Bytes;

use crate::dgmt::crypto::{Crypto, PrivateKey};
use crate::dgmt::peer::round_hash;
use crate::dgmt::wire::{PeerMessage, Revision, RoundData, RoundHash, Signable, Signed};
use crate::seed::Stream;
use crate::sim::HostId;

pub(crate) struct Signer {
    crypto: Crypto,
    key: PrivateKey,
    salts: Stream,
    revision: Revision,
    /// By receiver and the hash of the true round, the hash and frame of the one that it was told.
    told: BTreeMap<(HostId, RoundHash), (RoundHash, Bytes)>,
}

impl Signer {
    pub(crate) fn new(crypto: Crypto, key: PrivateKey, salts: Stream, revision: Revision) -> Self {
        Self { crypto, key, salts, revision, told: BTreeMap::new() }
    }

    pub(super) fn revision(&self) -> Revision {
        self.revision
    }

    /// The frame under this host's signature, if it is a signed one.
    pub(super) fn sign_again(&mut self, frame: Bytes) -> Bytes {
        let message = match PeerMessage::decode_as(&frame, self.revision) {
            Ok(PeerMessage::ConnectionAccepted(it)) => {
                self.sign(it.into_body()).map(PeerMessage::ConnectionAccepted)
            }
            Ok(PeerMessage::ConnectionAcknowledged(it)) => {
                self.sign(it.into_body()).map(PeerMessage::ConnectionAcknowledged)
            }
            Ok(PeerMessage::ChatSend(it)) => self.sign(it.into_body()).map(PeerMessage::ChatSend),
            Ok(PeerMessage::Round(it)) => self.sign(it.into_body()).map(PeerMessage::Round),
            _ => None,
        };
        message.and_then(|message| message.encode_as(self.revision).ok()).unwrap_or(frame)
    }

    /// Signs what `to` gets in place of `truth`.
    pub(super) fn tell(&mut self, to: HostId, truth: &Bytes, lie: Bytes) -> Bytes {
        let lie = self.sign_again(lie);
        if let (Some(truth), Some(told)) = (self.round_in(truth), self.round_in(&lie)) {
            self.told.insert((to, round_hash(&truth)), (round_hash(&told), lie.clone()));
        }
        lie
    }

    /// A true frame, fitted to the lies that `to` has been told.
    pub(super) fn retell(&mut self, to: HostId, truth: &Bytes) -> Bytes {
        let Some(round) = (!self.told.is_empty()).then(|| self.round_in(truth)).flatten() else {
            return truth.clone();
        };
        if let Some((_, frame)) = self.told.get(&(to, round_hash(&round))) {
            return frame.clone();
        }
        let mut data = round.body().clone();
        for entry in &mut data.hashes {
            entry.hash = self.told.get(&(to, entry.hash)).map_or(entry.hash, |(hash, _)| *hash);
        }
        let lie = (data != *round.body()).then(|| self.sign(data)).flatten();
        match lie.and_then(|lie| PeerMessage::Round(lie).encode_as(self.revision).ok()) {
            Some(lie) => self.tell(to, truth, lie),
            None => truth.clone(),
        }
    }

    fn sign<T: Signable>(&mut self, body: T) -> Option<Signed<T>> {
        Signed::new_as(body, self.revision, |bytes| {
            self.crypto.sign(&self.key, bytes, &mut self.salts)
        })
        .ok()
    }

    fn round_in(&self, frame: &Bytes) -> Option<Signed<RoundData>> {
        if let Ok(PeerMessage::Round(round)) = PeerMessage::decode_as(frame, self.revision) {
            Some(round)
        } else {
            None
        }
    }
}
