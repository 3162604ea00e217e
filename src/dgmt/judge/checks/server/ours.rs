//! What our own server promises beyond the specification. Every bound here is generous.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::game::{Game, Phase};
use super::lobbies::Seat;
use super::requests::Answer;
use super::{Cx, Follower, PATIENCE, rules};
use crate::dgmt::names::defence::Defence;
use crate::dgmt::names::host::SERVER;
use crate::dgmt::names::quirk::Quirk;
use crate::dgmt::server::{GameReport, Outcome, ServerNote};
use crate::dgmt::wire::{Link, LoginAnswer, PeerId, PlayerResult, SessionId};
use crate::sim::{ConnectionId, HostId, Packet};
use crate::time::Time;

const MOST_CONNECTIONS: usize = 64;
const MOST_GUESSES: (usize, Duration) = (20, Duration::from_secs(10));
const LONGEST_LOCK: Duration = Duration::from_secs(120);
const LONGEST_LOAD: Duration = Duration::from_secs(100);
const LONGEST_FAST: Duration = Duration::from_secs(30);
const WAIT_FOR_THE_LAST: [Duration; 2] = [Duration::from_secs(10), Duration::from_secs(600)];
const BAG: u64 = 7;
/// Two games that share this many first pieces have one sequence. Chance does it once in 10^18.
const TELLING_PIECES: usize = 35;

#[derive(Default)]
pub(super) struct Promises {
    /// By the server's own clock, the latest wrong passwords.
    guesses: Vec<(Time, HostId, String)>,
    openings: BTreeSet<Vec<u8>>,
    tells_notes: bool,
}

/// What a game's settlement rests on.
#[derive(Default)]
pub(super) struct Tally {
    pub(super) players: BTreeSet<PeerId>,
    /// Each player's first. It is `None` if the server may not have got as far as taking it.
    pub(super) reports: BTreeMap<PeerId, Option<Vec<PlayerResult>>>,
    /// By the server's own clock, since when just one report has been awaited.
    last_since: Option<Time>,
    is_settled: bool,
}

impl Follower {
    pub(super) fn reads_junk(&mut self, packet: Packet<'_>, cx: &mut Cx<'_>) {
        let Some(client) = self.clients.get_mut(&packet.connection) else { return };
        (client.heard, client.heard_locally) = (cx.now, cx.local);
        // Other junk may be the start of a frame, or the rest of one.
        let is_whole = Link::Server
            .declared_size(packet.bytes)
            .map_or(true, |it| it == Some(packet.bytes.len()));
        let is_first = !std::mem::replace(&mut client.has_sent_junk, true);
        if is_first && is_whole && !client.is_foreign && !client.is_held_up(cx) {
            cx.owe((&rules::JUNK_CLOSES, client.who.key(0_u8)), &client.who, PATIENCE, |who| {
                format!("keeps the connection of {who} after a malformed frame")
            });
        }
    }

    pub(super) fn limits_the_address(&self, answer: &Answer, cx: &mut Cx<'_>) {
        let held = self.connections_of(answer.who.host).filter(|it| it.is_welcomed);
        let flaw =
            (held.count() > MOST_CONNECTIONS).then(|| "that address has 64 connections".into());
        answer.judge(&rules::ADDRESS_LIMITED, flaw, cx);
    }

    pub(super) fn refuses_the_weak(
        answer: &Answer,
        password: Option<&[u8]>,
        email: &str,
        cx: &mut Cx<'_>,
    ) {
        let is_weak = password.is_some_and(|it| it.len() < 6) || !email.contains('@');
        let flaw =
            is_weak.then(|| format!("the password is too short, or {email:?} is no address"));
        answer.judge(&rules::WEAK_REFUSED, flaw, cx);
    }

    pub(super) fn slows_guesses(
        &mut self,
        answer: &Answer,
        user: &str,
        code: &LoginAnswer,
        cx: &mut Cx<'_>,
    ) {
        if *code == LoginAnswer::WrongPassword {
            let (guesses, host) = (&mut self.promises.guesses, answer.who.host);
            guesses.retain(|(at, ..)| cx.local - *at < MOST_GUESSES.1);
            guesses.push((cx.local, host, user.to_owned()));
            let count = guesses.iter().filter(|it| it.1 == host && it.2 == user).count();
            let flaw = (count > MOST_GUESSES.0)
                .then(|| format!("that is guess {count} at {user:?} in 10 s"));
            answer.judge(&rules::GUESSES_SLOWED, flaw, cx);
        }
    }

    pub(super) fn ends_locks(&self, answer: &Answer, cx: &mut Cx<'_>) {
        let (host, since) = (answer.who.host, answer.asked.since);
        // A guess on a connection that has closed is judged unseen.
        let has_guessed =
            self.refusals.guessers.get(&host).is_some_and(|at| since - *at < LONGEST_LOCK)
                || cx.facts.weather.has_had(Quirk::OF_THE_STORE);
        let flaw = (answer.is_firm() && !has_guessed)
            .then(|| "that address has made no guess in 2 minutes".into());
        answer.judge(&rules::LOCK_ENDS, flaw, cx);
    }

    /// An answer lists, or lets someone into, one of these lobbies.
    pub(super) fn offers_only_the_open(
        &self,
        answer: &Answer,
        sessions: impl Iterator<Item = SessionId>,
        cx: &mut Cx<'_>,
    ) {
        let flaws = sessions.map(|session| {
            let lobby = &self.lobbies[&session];
            let game = lobby.game.as_ref().filter(|game| game.loaded < answer.asked.since)?;
            (!game.tally.is_settled).then(|| format!("lobby {} has started", lobby.id))
        });
        answer.judge(&rules::ONLY_OPEN_OFFERED, flaws.min().flatten(), cx);
    }

    pub(super) fn closes_the_orphan(&self, session: SessionId, cx: &mut Cx<'_>) {
        let lobby = &self.lobbies[&session];
        for seat in self.members(session).filter(|_| lobby.game.is_none() && !lobby.may_start) {
            let id = lobby.id;
            cx.owe((&rules::ORPHAN_CLOSES, seat.who.key(0_u8)), &seat.who, LONGEST_FAST, move |who| {
                format!("leaves {who} in lobby {id}, which nobody can start now that its creator has gone")
            });
        }
    }

    /// `refused` is how many were certainly there, if a creator that could start was not let.
    pub(super) fn lets_two_start(&self, answer: &Answer, refused: Option<usize>, cx: &mut Cx<'_>) {
        let flaw =
            refused.map(|count| format!("it is the creator, and the lobby has {count} members"));
        answer.judge(&rules::TWO_MAY_START, flaw, cx);
    }

    /// `game` is about to take the place of the lobby's last.
    pub(super) fn promises_a_load(
        &self,
        Seat { who, session, .. }: &Seat,
        game: &Game,
        cx: &mut Cx<'_>,
    ) {
        let (id, last) = (self.lobbies[session].id, self.lobbies[session].game.as_ref());
        last.iter().for_each(|last| cx.waive(&rules::LOAD_ENDS, last.key()));
        if cx.facts.defences.has(Defence::FreshSession) {
            let flaw = last.filter(|last| last.has_begun).map(|_| {
                format!("loads a second game in lobby {id}, under the same session id {session}")
            });
            cx.judge(&rules::FRESH_SESSION, who, flaw);
        }
        if cx.facts.defences.has(Defence::LoadTimeout) {
            cx.owe((&rules::LOAD_ENDS, game.key()), who, LONGEST_LOAD, move |_| {
                format!("lets lobby {id} load for 100 s")
            });
        }
    }

    pub(super) fn lets_the_loaded_play(&self, seat: &Seat, game: &Game, cx: &mut Cx<'_>) {
        let is_blameless = |it: &Seat| {
            it.phase == Phase::Loading { has_answered: true }
                && !game.quarrelling.contains(&it.peer)
                && self.is_sound(it, cx)
        };
        let count = self.players(seat.session).filter(|it| is_blameless(it)).count();
        let flaw = (is_blameless(seat) && (count > 1 || game.has_begun)).then(|| {
            let (who, id) = (&seat.who, self.lobbies[&seat.session].id);
            format!("puts {who} out of lobby {id}, though it has loaded, is party to no complaint and is not alone")
        });
        cx.judge(&rules::LOADED_PLAY, &seat.who, flaw);
    }

    pub(super) fn deals_unasked(&self, seat: &Seat, cx: &mut Cx<'_>) {
        let key = seat.who.key(0_u8);
        cx.paid(&rules::DEALT_UNASKED, key);
        let is_waiting =
            seat.phase == Phase::Playing && !seat.hand.has_asked && !seat.hand.has_reported;
        let client = &self.clients[&seat.who.connection];
        if is_waiting && !client.is_garbled && client.erred.is_none() {
            cx.owe((&rules::DEALT_UNASKED, key), &seat.who, LONGEST_FAST, |who| {
                format!("has sent {who}, who does not ask, no pieces for 30 s of its game")
            });
        }
    }

    /// A batch has been dealt, before which `known` pieces of the game were known.
    pub(super) fn deals_fairly(
        &mut self,
        to: ConnectionId,
        (start, len): (u64, usize),
        known: usize,
        cx: &mut Cx<'_>,
    ) {
        let seat = &self.seats[&to];
        self.deals_unasked(seat, cx);
        let game = self.lobbies[&seat.session].game.as_ref();
        let Some(Game { pieces, .. }) = game.filter(|game| game.pieces.len() > known) else {
            return;
        };
        let mut flaw = (start / BAG..=(start + len as u64) / BAG).find_map(|bag| {
            let mut kinds = 0_u8;
            let mut members = pieces.range(bag * BAG..(bag + 1) * BAG);
            let (number, piece) = members.find(|(_, piece)| {
                let kind = 1 << (**piece % 8);
                kinds ^= kind;
                kinds & kind == 0
            })?;
            Some(format!("{piece} as piece {number}, which its bag of seven has already"))
        });
        if known < TELLING_PIECES && pieces.len() >= TELLING_PIECES {
            let opening: Vec<u8> = pieces.values().take(TELLING_PIECES).copied().collect();
            if opening[BAG as usize..].iter().zip(&opening).all(|(a, b)| a == b) {
                flaw = Some("one bag again and again".to_owned());
            } else if !self.promises.openings.insert(opening) {
                flaw = Some("the pieces of another game".to_owned());
            }
        }
        cx.judge(&rules::FAIR_BAGS, &seat.who, flaw.map(|it| format!("deals {} {it}", seat.who)));
    }

    pub(super) fn review_promises(&mut self, session: SessionId, cx: &mut Cx<'_>) {
        let awaited = self.players(session).filter(|it| !it.hand.has_reported).count();
        let (is_empty, tells_notes) =
            (self.members(session).next().is_none(), self.promises.tells_notes);
        let lobby = self.lobby(session);
        let (id, Some(game)) = (lobby.id, &mut lobby.game) else { return };
        if game.has_begun || is_empty {
            cx.paid(&rules::LOAD_ENDS, game.key());
        }
        if !game.has_begun || game.tally.is_settled {
            return;
        }
        if !tells_notes {
            let rules = [&rules::SETTLED_IN_TIME, &rules::SETTLED_RIGHT];
            return cx.verdicts.abandon(&rules, SERVER, "it tells no notes of settlements");
        }
        if awaited <= 1 {
            game.tally.last_since.get_or_insert(cx.local);
            let is_due = awaited == 0 && game.tally.reports.values().all(Option::is_some);
            if is_due {
                cx.waive(&rules::SETTLED_IN_TIME, game.key());
            }
            let within = if is_due { LONGEST_FAST } else { WAIT_FOR_THE_LAST[1] };
            cx.verdicts.owe(&rules::SETTLED_IN_TIME, &[SERVER], game.key(), within, move || {
                format!("the server does not settle the game in lobby {id}, of which {awaited} reports are awaited")
            });
        }
    }

    /// No frame carries a settlement, so it is read from the server's note.
    pub(super) fn notes(&mut self, note: &ServerNote, cx: &mut Cx<'_>) {
        self.promises.tells_notes = true;
        let ServerNote::GameSettled { lobby: id, session, outcome, results, minority, reports } =
            note
        else {
            return;
        };
        let game = self.lobbies.get(session).and_then(|lobby| lobby.game.as_ref());
        let Some(game @ Game { has_begun: true, tally, .. }) = game else { return };
        cx.paid(&rules::SETTLED_IN_TIME, game.key());
        let awaited = self
            .players(*session)
            .filter(|it| !it.hand.has_reported && self.is_sound(it, cx))
            .count();
        let is_early = tally.last_since.is_some_and(|at| cx.local - at < WAIT_FOR_THE_LAST[0]);
        // What ends a healthy game is a matter for `game-kept`.
        let is_timely = awaited <= usize::from(!is_early) || self.is_healthy_game(*session, cx);
        cx.verdicts.require(&rules::SETTLED_IN_TIME, &[SERVER], is_timely, || {
            format!(
                "the server settles the game in lobby {id} while {awaited} reports may still come"
            )
        });
        let counted =
            |peer: &PeerId| reports.iter().find(|it| it.reporter == *peer).map(|it| &it.results);
        let miscounted = tally.players.iter().find(|peer| match tally.reports.get(peer) {
            Some(sent) => sent.is_some() && sent.as_ref() != counted(peer),
            None => counted(peer).is_some(),
        });
        let (said, due) = ((*outcome, results.clone(), *minority), merge(&tally.players, reports));
        let flaw = match miscounted {
            Some(peer) => Some(format!("with another report than peer {peer} has sent")),
            None => (said != due).then(|| format!("as {said:?}, but its reports come to {due:?}")),
        };
        let flaw = flaw.map(|it| format!("the server settles the game in lobby {id} {it}"));
        cx.verdicts.judge(&rules::SETTLED_RIGHT, &[SERVER], flaw.filter(|_| is_timely));
        self.lobby(*session).game.iter_mut().for_each(|game| game.tally.is_settled = true);
        self.players(*session).for_each(|seat| cx.waive(&rules::DEALT_UNASKED, seat.who.key(0_u8)));
    }
}

/// The outcome and results that docs/server.md promises, and whether they rest on a minority.
fn merge(players: &BTreeSet<PeerId>, reports: &[GameReport]) -> (Outcome, Vec<PlayerResult>, bool) {
    let (mut conflict, mut gap, mut minority, mut results) = (false, false, false, Vec::new());
    for &peer_id in players {
        let ranks = |result: &&PlayerResult| result.peer_id == peer_id && result.rank > 0;
        let claims: Vec<_> = reports.iter().flat_map(|it| &it.results).filter(ranks).collect();
        let voices = reports.iter().filter(|it| it.results.iter().any(|it| ranks(&it))).count();
        let differ = claims.windows(2).any(|pair| pair[0] != pair[1]);
        let stands = !differ && voices > reports.len() / 2;
        conflict |= differ;
        gap |= voices < reports.len();
        minority |= stands && voices <= players.len() / 2;
        results.push(if stands { *claims[0] } else { PlayerResult { peer_id, rank: 0, score: 0 } });
    }
    // Those who share a rank share a score, and fill that place and the ones after it.
    let known = results.iter().filter(|it| it.rank > 0);
    let mut known: Vec<_> = known.map(|it| (usize::from(it.rank), it.score)).collect();
    known.sort_unstable();
    let mut equals = known.chunk_by(|a, b| a == b);
    let free = equals.try_fold(1, |free, it| (it[0].0 >= free).then(|| it[0].0 + it.len()));
    if free.is_none_or(|free| free > results.len() + 1) {
        (conflict, minority) = (true, false);
        results.iter_mut().for_each(|result| (result.rank, result.score) = (0, 0));
    }
    let outcome = match (reports.is_empty(), conflict, gap) {
        (true, ..) => Outcome::Abandoned,
        (_, true, _) => Outcome::Disputed,
        (.., true) => Outcome::Partial,
        _ => Outcome::Agreed,
    };
    (outcome, results, minority)
}
