//! A ROUND frame, with all that follows from its bytes alone.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use bytes::Bytes;
use sha1::{Digest, Sha1};
use smallvec::SmallVec;

use super::chain::Ack;
use super::decoder::Envelope;
use crate::dgmt::crypto::KeyId;
use crate::dgmt::wire::{RoundData, RoundHash, Signed};
use crate::tetris::Move;

/// The hash by which others acknowledge a round.
pub(crate) fn round_hash(round: &Signed<RoundData>) -> RoundHash {
    RoundHash(Sha1::digest(round.signed_bytes()).into())
}

/// A round's moves as the game takes them.
fn moves_of(round: &RoundData) -> SmallVec<[Move; 1]> {
    let moves = round.moves.iter();
    moves
        .map(|m| Move { piece_number: m.piece_number, orientation: m.orientation, x: m.x, y: m.y })
        .collect()
}

/// Simulated peers that receive the same bytes hold one copy. Its cells only spare them work: none
/// can change an answer.
pub(super) struct SignedRound {
    pub(super) frame: Bytes,
    pub(super) hash: RoundHash,
    pub(super) moves: SmallVec<[Move; 1]>,
    /// The MESSAGE_FROM in which it was first relayed.
    pub(super) envelope: OnceCell<Envelope>,
    signed: Signed<RoundData>,
    /// A key under which the signature has been found good.
    signer: Cell<Option<KeyId>>,
    acks: OnceCell<Rc<[Ack]>>,
}

impl SignedRound {
    pub(super) fn new(frame: Bytes, signed: Signed<RoundData>) -> Self {
        let (hash, moves) = (round_hash(&signed), moves_of(signed.body()));
        let (envelope, signer, acks) = Default::default();
        Self { frame, hash, moves, envelope, signed, signer, acks }
    }

    pub(super) fn data(&self) -> &RoundData {
        self.signed.body()
    }

    /// What `verify` says of the signature under `key`. It is not asked again once it has said yes.
    pub(super) fn is_signed_by(
        &self,
        key: KeyId,
        verify: impl FnOnce(&Signed<RoundData>) -> bool,
    ) -> bool {
        let is_good = self.signer.get() == Some(key) || verify(&self.signed);
        if is_good {
            self.signer.set(Some(key));
        }
        is_good
    }

    /// A copy of `acks`. Peers with the same history work out the same ones, and share that copy.
    pub(super) fn share(&self, acks: &[Ack]) -> Rc<[Ack]> {
        let first = self.acks.get_or_init(|| acks.into());
        if Ack::are_same(first, acks) { first.clone() } else { acks.into() }
    }
}
