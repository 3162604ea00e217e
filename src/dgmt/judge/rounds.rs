//! What the rounds on the wire show of what their honest senders accepted.

use std::collections::BTreeMap;
use std::time::Duration;

use bytes::Bytes;
use xxhash_rust::xxh3::xxh3_64;

use super::conditions::LATENESS;
use super::games::GameRecord;
use super::history::History;
use super::ledger::{Flaw, Ledger};
use super::rule::{Basis, Breach, Verdict};
use super::stays::Phase;
use super::{authenticity, conformance};
use crate::dgmt::names::defence::Defence;
use crate::dgmt::names::host::host_name;
use crate::dgmt::wire::{MessageFrom, PeerId, RoundData, Signed};
use crate::sim::{ConnectionId, HostId, Packet};
use crate::time::Time;

const ROUND_TIME: Duration = Duration::from_millis(100);
/// How many of the rounds that a hash list names have their own lists compared with it.
const LISTS_COMPARED: usize = 8;

pub(super) struct GameRounds {
    pub(super) ledger: Ledger,
    /// By seat, a hash of each whole frame that is known to be its author's.
    frames: Vec<Vec<u64>>,
    /// By seat and round, when an honest player first sent it.
    first_sent: Vec<Vec<Time>>,
    /// By seat and round, the honest hosts that a dishonest player's round has reached.
    pub(super) shown: BTreeMap<(usize, u32), Vec<HostId>>,
    /// When an honest player last sent a new round.
    pub(super) moved: Time,
}

impl GameRounds {
    pub(super) fn first_sent(&self, author: usize, number: u32) -> Time {
        self.first_sent[author][number as usize]
    }

    /// When `holder` first showed that it has a round.
    pub(super) fn held_since(&self, holder: usize, author: usize, number: u32) -> Option<Time> {
        let holds = |own: &u32| self.ledger.acks(holder, own + 1)[author].rounds() > number;
        let own = if holder == author {
            number
        } else {
            (0..self.ledger.len(holder)).rev().take_while(holds).last()?
        };
        self.first_sent[holder].get(own as usize).copied()
    }
}

/// A round of a game in which nobody cheats. A cheat's are numbered as they appeared.
#[derive(Clone, Copy)]
pub(super) struct RoundId {
    pub(super) game: usize,
    pub(super) author: usize,
    pub(super) number: u32,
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

#[derive(Default)]
pub(super) struct Rounds {
    pub(super) games: Vec<GameRounds>,
    /// What dishonest hosts sent before the game of its session began. Peers keep such rounds.
    early: Vec<(HostId, Option<PeerId>, Signed<RoundData>, Bytes)>,
    /// The latest entries of `shown`: when, where, and in which game.
    just_shown: Vec<(Time, End, usize, (usize, u32))>,
}

type End = (ConnectionId, HostId);

impl Rounds {
    /// Opens a ledger for each game that has begun.
    pub(super) fn catch_up(&mut self, history: &History) {
        for game in &history.games.all[self.games.len()..] {
            let seats = game.players.len();
            let (ledger, frames) = (Ledger::new(seats), vec![Vec::new(); seats]);
            self.games.push(GameRounds {
                ledger,
                frames,
                first_sent: vec![Vec::new(); seats],
                shown: BTreeMap::new(),
                moved: game.began,
            });
            for (sender, author, signed, frame) in std::mem::take(&mut self.early) {
                self.dishonest_sends(
                    Offer { sender, author, signed: &signed, frame: &frame },
                    history,
                );
            }
        }
    }

    /// The round in an envelope, if it has been looked at, which spares decoding it.
    pub(super) fn recognise(
        &self,
        sender: HostId,
        relayed: &MessageFrom,
        history: &History,
    ) -> Option<RoundId> {
        let game = history.membership(sender)?.game?;
        let (author, frame) =
            (history.games.all[game].seat_of(relayed.from)?, xxh3_64(&relayed.frame));
        let number =
            self.games[game].frames[author].iter().rposition(|known| *known == frame)? as u32;
        Some(RoundId { game, author, number })
    }

    /// The sender's own round with this number, if it is in order.
    pub(super) fn own(&self, sender: HostId, number: u32, history: &History) -> Option<RoundId> {
        let member = history.membership(sender)?;
        let game = member.game?;
        let author = history.games.all[game].seat_of(member.peer_id)?;
        (number < self.games[game].ledger.len(author)).then_some(RoundId { game, author, number })
    }

    pub(super) fn sent(&mut self, now: Time, offer: Offer<'_>, history: &History) -> Verdict {
        let Offer { sender, author, signed, frame } = offer;
        if !history.is_honest(sender) {
            self.dishonest_sends(offer, history);
            return Ok(());
        }
        let Some(member) = history.membership(sender) else { return Ok(()) };
        let Some(index) = member.game else { return Ok(()) };
        let (game, rounds, number) =
            (&history.games.all[index], &mut self.games[index], signed.body().round);
        let breach =
            |basis, text| Err(Breach::new(authenticity::INVARIANT, basis, &[sender], text));
        if let Some(author) = author.filter(|author| *author != member.peer_id) {
            // Without that defence, a peer passes on what it has not looked at.
            if !history.defences.has(Defence::RelayDedup) {
                return Ok(());
            }
            let (sender, author) = (host_name(sender), game.name(author));
            return breach(
                Basis::Spec("4.5"),
                format!(
                    "{sender} passes on a round {number} that {author} never signed in this game"
                ),
            );
        }
        let seat = game.seat_of(member.peer_id).expect("a member's game is one that it plays in");
        let stay = history.stays.latest(sender);
        let has_left = |seat: usize| {
            stay.is_none_or(|stay| {
                stay.is_over || !stay.fellows.contains_key(&game.players[seat].peer_id)
            })
        };
        let checked = match rounds.ledger.add(game, seat, signed, has_left) {
            Ok(false) => return Ok(()),
            Ok(true) if !history.defences.has(Defence::CompareHashes) => Ok(()),
            Ok(true) => holds_the_past(&rounds.ledger, game, seat, has_left),
            Err(flaw) => Err(flaw),
        };
        rounds.frames[seat].push(xxh3_64(frame));
        rounds.first_sent[seat].push(now);
        rounds.moved = now;
        if let Err(Flaw(basis, flaw)) = checked {
            return breach(basis, format!("{}'s round {number} {flaw}", host_name(sender)));
        }
        if history.has_cheats()
            && history.is_ours(sender)
            && history.defences.has(Defence::CompareHashes)
            && let Some(cheat) = rounds.ledger.malformed_among(game, &signed.body().hashes)
        {
            let (sender, cheat) = (host_name(sender), game.name(cheat));
            return breach(
                Basis::Ours,
                format!(
                    "{sender}'s round {number} acknowledges one of {cheat} whose hash list is malformed, or does not follow from the round before"
                ),
            );
        }
        let played = stay
            .filter(|stay| stay.phase == Phase::Playing)
            .map(|stay| history.conditions.local(sender, now) - stay.since);
        match played.filter(|played| *played + LATENESS / 3 < ROUND_TIME * number) {
            Some(played) => {
                let text = format!(
                    "{} sends round {number} only {:.1} s into its game, at 100 ms a round",
                    host_name(sender),
                    played.as_secs_f64()
                );
                Err(Breach::new(conformance::INVARIANT, Basis::Spec("4.3"), &[sender], text))
            }
            None => Ok(()),
        }
    }

    /// It can add to a dishonest player's rounds, if the signature is good, and to nobody else's.
    fn dishonest_sends(&mut self, offer: Offer<'_>, history: &History) {
        let Offer { sender, author, signed, frame } = offer;
        let Some((index, seat)) =
            locate(offer, history).filter(|(index, _)| *index < self.games.len())
        else {
            return self.early.push((sender, author, signed.clone(), frame.clone()));
        };
        let (game, rounds) = (&history.games.all[index], &mut self.games[index]);
        let player = &game.players[seat];
        if !history.is_honest(player.host) && history.verifies(&player.key, signed) {
            rounds.frames[seat].push(xxh3_64(frame));
            let _ = rounds.ledger.add(game, seat, signed, |seat| game.players[seat].left.is_some());
        }
    }

    /// An honest host has read a round from a dishonest one, on a link that is up.
    pub(super) fn shown(
        &mut self,
        now: Time,
        offer: Offer<'_>,
        packet: Packet<'_>,
        history: &History,
    ) {
        if let Some((index, seat)) = locate(offer, history)
            && let rounds = &mut self.games[index]
            && rounds.frames[seat].iter().rev().any(|known| *known == xxh3_64(offer.frame))
        {
            let round = (seat, offer.signed.body().round);
            rounds.shown.entry(round).or_default().push(packet.to);
            self.just_shown.retain(|(at, ..)| *at == now);
            self.just_shown.push((now, (packet.connection, packet.to), index, round));
        }
    }

    /// What came in one read with the frame that made a host hang up may never have been looked at.
    pub(super) fn hangs_up(&mut self, now: Time, end: End) {
        for (.., game, round) in self.just_shown.extract_if(.., |it| (it.0, it.1) == (now, end)) {
            let hosts = self.games[game].shown.entry(round).or_default();
            hosts.iter().rposition(|host| *host == end.1).map(|place| hosts.remove(place));
        }
    }
}

/// The game of a round's session, and the seat that it is said to be from.
fn locate(offer: Offer<'_>, history: &History) -> Option<(usize, usize)> {
    let index = history
        .games
        .all
        .iter()
        .rposition(|game| game.session == offer.signed.body().session_id)?;
    let game = &history.games.all[index];
    Some((
        index,
        offer.author.map_or_else(|| game.seat_on(offer.sender), |author| game.seat_of(author))?,
    ))
}

/// A round is accepted only after all that it names, and after the departures that it knows of.
fn holds_the_past(
    ledger: &Ledger,
    game: &GameRecord,
    author: usize,
    has_left: impl Fn(usize) -> bool,
) -> Result<(), Flaw> {
    let (own, seats) = (ledger.last_acks(author), game.players.len());
    let witnesses = (0..seats)
        .cycle()
        .skip(ledger.len(author) as usize % seats)
        .take(seats.min(LISTS_COMPARED));
    for witness in
        witnesses.filter(|&witness| witness != author && ledger.chains[witness].flaw.is_none())
    {
        let theirs = ledger.acks(witness, own[witness].rounds());
        for seat in (0..seats).filter(|&seat| !own[seat].is_dropped()) {
            let what = if theirs[seat].rounds() > own[seat].rounds() {
                "the rounds"
            } else if theirs[seat].is_dropped() && !has_left(seat) {
                "the departure"
            } else {
                continue;
            };
            let [witness, other] =
                [witness, seat].map(|seat| game.name(game.players[seat].peer_id));
            return Err(Flaw(
                Basis::Ours,
                format!(
                    "acknowledges a round of {witness}, but not {what} of {other} that it rests on"
                ),
            ));
        }
    }
    Ok(())
}
