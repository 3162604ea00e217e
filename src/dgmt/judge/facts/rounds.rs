//! Each game's rounds on the wire: who signed what, when, and whom a cheat's have reached.

use std::collections::BTreeMap;

use bytes::Bytes;
use xxhash_rust::xxh3::xxh3_64;

use super::Facts;
use super::ledger::Ledger;
use super::speech::Gist;
use super::stays::Stay;
use crate::dgmt::wire::{MessageFrom, PeerId, RoundData, Signed};
use crate::sim::{ConnectionId, HostId};
use crate::time::Time;

pub(crate) struct GameRounds {
    pub(crate) ledger: Ledger,
    /// By seat, a hash of each whole frame that is known to be its author's.
    frames: Vec<Vec<u64>>,
    /// By seat and round, when an honest player first sent it.
    pub(crate) first_sent: Vec<Vec<Time>>,
    /// By seat and round, the honest hosts that a dishonest player's round has reached.
    pub(crate) shown: BTreeMap<(usize, u32), Vec<HostId>>,
    /// When an honest player last sent a new round, and the furthest piece that one has placed.
    pub(crate) moved: Time,
    pub(crate) last_piece: u32,
}

/// A round as it is sent: who it is said to be from, and its frame.
#[derive(Clone, Copy)]
pub(super) struct Offer<'a> {
    pub(super) sender: HostId,
    /// `None` for the sender's own.
    pub(super) author: Option<PeerId>,
    pub(super) signed: &'a Signed<RoundData>,
    pub(super) frame: &'a Bytes,
}

type End = (ConnectionId, HostId);

#[derive(Default)]
pub(crate) struct Rounds {
    pub(crate) games: Vec<GameRounds>,
    /// What dishonest hosts sent before the game of its session began. Peers keep such rounds.
    early: Vec<(HostId, Option<PeerId>, Signed<RoundData>, Bytes)>,
    /// The latest entries of `shown`: when, where, and in which game.
    just_shown: Vec<(Time, End, usize, (usize, u32))>,
}

impl Rounds {
    /// What came in one read with the frame that made a host hang up may never have been looked at.
    pub(super) fn hangs_up(&mut self, now: Time, end: End) {
        for (.., game, round) in self.just_shown.extract_if(.., |it| (it.0, it.1) == (now, end)) {
            let hosts = self.games[game].shown.entry(round).or_default();
            hosts.iter().rposition(|host| *host == end.1).map(|place| hosts.remove(place));
        }
    }
}

impl Stay {
    /// Whether its owner has been told that `peer` is no longer there.
    pub(crate) fn has_lost(&self, peer: PeerId) -> bool {
        self.is_over || !self.fellows.contains_key(&peer)
    }
}

impl Facts {
    /// Opens a ledger for each game that has begun.
    pub(super) fn open_ledgers(&mut self) {
        while let Some(game) = self.games.all.get(self.rounds.games.len()) {
            let seats = game.players.len();
            self.rounds.games.push(GameRounds {
                ledger: Ledger::new(seats),
                frames: vec![Vec::new(); seats],
                first_sent: vec![Vec::new(); seats],
                shown: BTreeMap::new(),
                moved: game.began,
                last_piece: 0,
            });
            for (sender, author, signed, frame) in std::mem::take(&mut self.rounds.early) {
                self.take_from_a_cheat(Offer { sender, author, signed: &signed, frame: &frame });
            }
        }
    }

    /// Whether the round in an envelope has been looked at, which spares decoding it.
    pub(super) fn recognises(&self, sender: HostId, relayed: &MessageFrom) -> bool {
        self.game_index(sender).is_some_and(|game| {
            let (author, frame) =
                (self.games.all[game].seat_of(relayed.from), xxh3_64(&relayed.frame));
            author.is_some_and(|it| {
                self.rounds.games[game].frames[it].iter().rfind(|it| **it == frame).is_some()
            })
        })
    }

    pub(super) fn take_round(&mut self, offer: Offer<'_>) -> Gist {
        let Offer { sender, author, signed, frame } = offer;
        if !self.is_honest(sender) {
            self.take_from_a_cheat(offer);
            return Gist::Other;
        }
        let Some(stay @ &Stay { game: Some(index), .. }) = self.stays.latest(sender) else {
            return Gist::Other;
        };
        if let Some(author) = author.filter(|author| *author != stay.me) {
            return Gist::FalseRound(author, signed.body().round);
        }
        let (game, rounds) = (&self.games.all[index], &mut self.rounds.games[index]);
        let seat = game.seat_of(stay.me).expect("a member's game is one that it plays in");
        let has_left = |seat: usize| stay.has_lost(game.players[seat].peer_id);
        let added = rounds.ledger.add(game, seat, signed, has_left);
        // A round that is sent again may be signed again.
        let frame = xxh3_64(frame);
        if matches!(added, Ok(false)) {
            if !rounds.frames[seat].iter().rev().any(|known| *known == frame) {
                rounds.frames[seat].push(frame);
            }
            return Gist::Other;
        }
        rounds.frames[seat].push(frame);
        rounds.first_sent[seat].push(self.now);
        rounds.moved = self.now;
        let placed = signed.body().moves.iter().map(|it| it.piece_number);
        rounds.last_piece = placed.fold(rounds.last_piece, u32::max);
        Gist::NewRound { game: index, seat, signed: signed.clone(), flaw: added.err() }
    }

    /// It can add to a dishonest player's rounds, if the signature is good, and to nobody else's.
    fn take_from_a_cheat(&mut self, offer: Offer<'_>) {
        let Offer { sender, author, signed, frame } = offer;
        let Some((index, seat)) = self.locate(offer).filter(|it| it.0 < self.rounds.games.len())
        else {
            return self.rounds.early.push((sender, author, signed.clone(), frame.clone()));
        };
        let game = &self.games.all[index];
        let player = &game.players[seat];
        if !self.is_honest(player.host) && self.verifies(&player.key, signed) {
            let rounds = &mut self.rounds.games[index];
            rounds.frames[seat].push(xxh3_64(frame));
            let _ = rounds.ledger.add(game, seat, signed, |seat| game.players[seat].left.is_some());
        }
    }

    /// An honest host has read a round from a dishonest one, on a link that is up.
    pub(super) fn show_round(&mut self, offer: Offer<'_>, end: End) {
        if let Some((index, seat)) = self.locate(offer)
            && let (rounds, frame) = (&mut self.rounds.games[index], xxh3_64(offer.frame))
            && rounds.frames[seat].iter().rev().any(|known| *known == frame)
        {
            let round = (seat, offer.signed.body().round);
            rounds.shown.entry(round).or_default().push(end.1);
            self.rounds.just_shown.retain(|(at, ..)| *at == self.now);
            self.rounds.just_shown.push((self.now, end, index, round));
        }
    }

    /// The game of a round's session, and the seat that it is said to be from.
    fn locate(&self, offer: Offer<'_>) -> Option<(usize, usize)> {
        let session = offer.signed.body().session_id;
        let index = self.games.all.iter().rposition(|game| game.session == session)?;
        let game = &self.games.all[index];
        let seat = offer.author.map_or_else(|| game.seat_on(offer.sender), |it| game.seat_of(it));
        Some((index, seat?))
    }
}
