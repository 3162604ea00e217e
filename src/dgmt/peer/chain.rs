//! One player's rounds, as one peer holds them.

use std::cell::OnceCell;
use std::collections::{BTreeMap, VecDeque};

use bytes::Bytes;
use sha1::{Digest, Sha1};
use smallvec::SmallVec;

use crate::dgmt::wire::{PeerId, RoundData, RoundHash, Signed};
use crate::tetris::{Move, Seat};
use crate::time::Time;

/// The hash by which others acknowledge a round.
pub(crate) fn round_hash(round: &Signed<RoundData>) -> RoundHash {
    RoundHash(Sha1::digest(round.signed_bytes()).into())
}

/// A round's moves as the game takes them.
pub(crate) fn moves_of(round: &RoundData) -> SmallVec<[Move; 1]> {
    let moves = round.moves.iter();
    moves
        .map(|m| Move { piece_number: m.piece_number, orientation: m.orientation, x: m.x, y: m.y })
        .collect()
}

/// A signed round that has not been accepted yet.
pub(super) struct Arrived {
    pub(super) data: RoundData,
    pub(super) hash: RoundHash,
    pub(super) frame: Bytes,
    /// The neighbour that handed it over.
    pub(super) via: PeerId,
}

/// An accepted round.
pub(super) struct Entry {
    pub(super) hash: RoundHash,
    pub(super) moves: SmallVec<[Move; 1]>,
    /// How many rounds of each seat the author had acknowledged by this one.
    pub(super) acks: SmallVec<[u32; 16]>,
    pub(super) frame: Bytes,
    /// The frame inside a MESSAGE_FROM, made when first needed.
    pub(super) wrapped: OnceCell<Bytes>,
    pub(super) via: PeerId,
    pub(super) accepted_at: Time,
}

/// What a player has last said about one seat's rounds.
#[derive(Clone, Copy)]
pub(super) struct Ack {
    pub(super) rounds: u32,
    pub(super) hash: RoundHash,
    /// False once the seat is dropped from the hash list, which makes `rounds` final.
    pub(super) listed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Presence {
    Present,
    /// The server says that it has left. This many of its rounds were held then.
    Leaving {
        held: u32,
    },
    /// It has left, and exactly this many of its rounds count.
    Cut(u32),
}

pub(super) struct Chain {
    pub(super) id: PeerId,
    pub(super) presence: Presence,
    /// By seat.
    pub(super) acks: Vec<Ack>,
    /// The length of the chain just after it last dropped a seat from its hash list.
    pub(super) last_drop: u32,
    pub(super) waiting: BTreeMap<u32, Arrived>,
    /// The number of the first round in `entries`. Earlier ones are forgotten.
    first: u32,
    entries: VecDeque<Entry>,
}

impl Chain {
    pub(super) fn new(id: PeerId, seats: usize) -> Self {
        let acks = vec![Ack { rounds: 0, hash: RoundHash::NONE, listed: true }; seats];
        let (waiting, entries) = Default::default();
        Self { id, presence: Presence::Present, acks, last_drop: 0, waiting, first: 0, entries }
    }

    /// How many rounds have been accepted.
    pub(super) fn len(&self) -> u32 {
        self.first + self.entries.len() as u32
    }

    pub(super) fn is_present(&self) -> bool {
        self.presence == Presence::Present
    }

    pub(super) fn get(&self, round: u32) -> Option<&Entry> {
        self.entries.get(round.checked_sub(self.first)? as usize)
    }

    pub(super) fn latest_hash(&self) -> RoundHash {
        self.entries.back().map_or(RoundHash::NONE, |entry| entry.hash)
    }

    pub(super) fn push(&mut self, entry: Entry) {
        self.entries.push_back(entry);
    }

    /// The rounds still held from `round` on, with their numbers.
    pub(super) fn since(&self, round: u32) -> impl Iterator<Item = (u32, &Entry)> {
        let round = round.clamp(self.first, self.len());
        (round..).zip(self.entries.range((round - self.first) as usize..))
    }

    pub(super) fn forget_before(&mut self, round: u32) {
        while self.first < round && self.entries.len() > 1 {
            self.entries.pop_front();
            self.first += 1;
        }
    }

    pub(super) fn acked(&self, seat: Seat) -> u32 {
        self.acks[seat.0].rounds
    }
}
