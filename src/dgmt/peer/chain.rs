//! One player's rounds, as one peer holds them.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use super::signed_round::SignedRound;
use crate::dgmt::wire::{PeerId, RoundHash};
use crate::tetris::Seat;
use crate::time::Time;

/// A signed round that has not been accepted yet.
pub(super) struct Arrived {
    pub(super) round: Rc<SignedRound>,
    /// The neighbour that handed it over.
    pub(super) via: PeerId,
}

/// An accepted round.
pub(super) struct Entry {
    pub(super) round: Rc<SignedRound>,
    /// By seat, what the author had acknowledged by this round.
    pub(super) acks: Rc<[Ack]>,
    pub(super) via: PeerId,
    pub(super) accepted_at: Time,
}

/// What a player has last said about one seat's rounds. It is one word, so that a list of them is
/// copied and compared as fast as bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Ack(u32);

impl Ack {
    const DROPPED: u32 = 1 << 31;

    /// Of a seat that is in the hash list.
    pub(super) fn of(rounds: u32) -> Self {
        Self(rounds)
    }

    pub(super) fn rounds(self) -> u32 {
        self.0 & !Self::DROPPED
    }

    /// False once the seat is dropped from the hash list, which makes `rounds` final.
    pub(super) fn is_listed(self) -> bool {
        self.0 & Self::DROPPED == 0
    }

    pub(super) fn dropped(self) -> Self {
        Self(self.0 | Self::DROPPED)
    }

    /// With no early exit, which lets it compile to vector instructions.
    pub(super) fn are_same(these: &[Self], those: &[Self]) -> bool {
        these.len() == those.len()
            && these.iter().zip(those).fold(0, |differ, (a, b)| differ | (a.0 ^ b.0)) == 0
    }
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

/// Every hash list asks about every chain, so what answers it comes first, in one cache line.
#[repr(C, align(64))]
pub(super) struct Chain {
    pub(super) id: PeerId,
    pub(super) presence: Presence,
    len: u32,
    /// The hashes of the last round and of the one before it.
    latest: [RoundHash; 2],
    /// The length of the chain just after it last dropped a seat from its hash list.
    pub(super) last_drop: u32,
    /// By seat.
    pub(super) acks: Rc<[Ack]>,
    /// The latest rounds. Earlier ones are forgotten.
    entries: VecDeque<Entry>,
    pub(super) waiting: BTreeMap<u32, Arrived>,
}

impl Chain {
    pub(super) fn new(id: PeerId, seats: usize) -> Self {
        Self {
            id,
            presence: Presence::Present,
            len: 0,
            latest: [RoundHash::NONE; 2],
            last_drop: 0,
            acks: vec![Ack::of(0); seats].into(),
            entries: VecDeque::new(),
            waiting: BTreeMap::new(),
        }
    }

    /// How many rounds have been accepted.
    pub(super) fn len(&self) -> u32 {
        self.len
    }

    pub(super) fn is_present(&self) -> bool {
        self.presence == Presence::Present
    }

    pub(super) fn get(&self, round: u32) -> Option<&Entry> {
        self.entries.get(round.checked_sub(self.first())? as usize)
    }

    pub(super) fn latest_hash(&self) -> RoundHash {
        self.latest[0]
    }

    /// How many rounds `hash` acknowledges, if that is no fewer than `known`.
    #[inline]
    pub(super) fn acknowledged_by(&self, hash: &RoundHash, known: u32) -> Option<u32> {
        let rounds = if *hash == self.latest[0] {
            self.len
        } else if *hash == self.latest[1] {
            self.len - 1
        } else {
            self.search(*hash, known)?
        };
        (rounds >= known).then_some(rounds)
    }

    #[cold]
    fn search(&self, hash: RoundHash, known: u32) -> Option<u32> {
        if hash == RoundHash::NONE {
            return Some(0);
        }
        Some(self.since(known.saturating_sub(1)).find(|(_, it)| it.round.hash == hash)?.0 + 1)
    }

    /// When the oldest round still held was accepted.
    pub(super) fn held_since(&self) -> Option<Time> {
        self.entries.front().map(|entry| entry.accepted_at)
    }

    /// The hash that the last round gave for `player`.
    pub(super) fn last_listed(&self, player: PeerId) -> RoundHash {
        let list = self.entries.back().map_or(&[][..], |entry| &entry.round.data().hashes);
        list.iter()
            .find(|entry| entry.peer_id == player)
            .map_or(RoundHash::NONE, |entry| entry.hash)
    }

    pub(super) fn push(&mut self, entry: Entry) {
        (self.len, self.latest) = (self.len + 1, [entry.round.hash, self.latest[0]]);
        self.acks = entry.acks.clone();
        self.entries.push_back(entry);
    }

    /// The rounds still held from `round` on, with their numbers.
    pub(super) fn since(&self, round: u32) -> impl Iterator<Item = (u32, &Entry)> {
        let round = round.clamp(self.first(), self.len);
        (round..).zip(self.entries.range((round - self.first()) as usize..))
    }

    pub(super) fn forget_before(&mut self, round: u32) {
        while self.first() < round && self.entries.len() > 1 {
            self.entries.pop_front();
        }
    }

    pub(super) fn acked(&self, seat: Seat) -> u32 {
        self.acks[seat.0].rounds()
    }

    /// The number of the first round still held.
    fn first(&self) -> u32 {
        self.len - self.entries.len() as u32
    }
}
