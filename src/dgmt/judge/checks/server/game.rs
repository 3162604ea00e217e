//! From START_GAME to the last piece.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::lobbies::Seat;
use super::ours::Tally;
use super::refusals::Gate;
use super::requests::{Answer, Asked};
use super::{Cx, Follower, LONG_PATIENCE, PATIENCE, rules};
use crate::dgmt::wire::{ClientMessage as C, LoadAnswer, PeerId, SessionId};
use crate::sim::{ConnectionId, Key};
use crate::time::Time;

const KINDS_OF_PIECE: u8 = 7;
/// A server may count down before it begins, and wait for its time-out after a complaint.
const LONGEST_COUNTDOWN: Duration = Duration::from_secs(30);
const LONGEST_QUARREL: Duration = Duration::from_secs(90);
/// A server may give up on a load, and on a game, once it has taken this long.
const SHORTEST_LOAD: Duration = Duration::from_secs(9);
const SHORTEST_GAME: Duration = Duration::from_secs(1800);
/// Dealing is at the server's discretion, so one request that it ignores means nothing.
const INSISTENT: u32 = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    Waiting,
    Loading { has_answered: bool },
    Playing,
}

/// A member's part in its latest game.
#[derive(Default)]
pub(super) struct Hand {
    game: usize,
    /// For each LOADED_GAME since its last game began, whom it could not reach.
    complaints: Vec<Vec<PeerId>>,
    pub(super) has_reported: bool,
    pub(super) has_asked: bool,
    /// The first piece that it lacks, and how often it has asked for it.
    next: u64,
    requests: u32,
    /// The starts and ends of the batches beyond that.
    ahead: BTreeSet<(u64, u64)>,
}

#[derive(Default)]
pub(super) struct Game {
    pub(super) serial: usize,
    pub(super) loaded: Time,
    loaded_locally: Time,
    pub(super) has_begun: bool,
    /// Someone has gone, which is cause enough to call a load off.
    pub(super) is_troubled: bool,
    is_reported: bool,
    /// Those who made a complaint, or were named in one.
    pub(super) quarrelling: BTreeSet<PeerId>,
    pub(super) pieces: BTreeMap<u64, u8>,
    pub(super) tally: Tally,
}

impl Game {
    /// For what is owed to no one connection.
    pub(super) fn key(&self) -> Key {
        Key(usize::MAX, self.serial)
    }
}

impl Follower {
    /// The members that have been told to load a lobby's latest game.
    pub(super) fn players(&self, session: SessionId) -> impl Iterator<Item = &Seat> + Clone {
        let serial = self.lobbies[&session].game.as_ref().map(|game| game.serial);
        self.members(session).filter(move |seat| Some(seat.hand.game) == serial)
    }

    fn seat_and_game(&mut self, connection: ConnectionId) -> Option<(&mut Seat, &mut Game)> {
        let seat = self.seats.get_mut(&connection)?;
        let game = self.lobbies.get_mut(&seat.session)?.game.as_mut()?;
        (game.serial == seat.hand.game).then_some((seat, game))
    }

    fn is_full(&self, seat: &Seat) -> bool {
        let terms = self.lobbies[&seat.session].terms.as_ref();
        terms.is_some_and(|terms| seat.view.len() + 1 >= terms.max_players.max(2).into())
    }

    /// Takes a member's request about a game, and says whether it is in place.
    pub(super) fn player_asks(
        &mut self,
        from: ConnectionId,
        request: &C,
        is_trusted: bool,
        cx: &mut Cx<'_>,
    ) -> bool {
        let seat = &self.seats[&from];
        let (who, session, phase) = (seat.who.clone(), seat.session, seat.phase);
        let (id, has_started) = (self.lobbies[&session].id, self.lobbies[&session].game.is_some());
        match request {
            C::StartGame => {
                if is_trusted && !has_started && self.is_creator(seat) && self.is_full(seat) {
                    cx.owe((&rules::START_HEEDED, who.key(0_u8)), &who, LONG_PATIENCE, move |who| {
                        format!("neither answers nor carries out {who}'s START_GAME, though lobby {id} is full")
                    });
                }
                self.is_creator(seat)
            }
            C::LoadedGame { answer } => {
                let missing = if let LoadAnswer::Unreachable(it) = answer { &it[..] } else { &[] };
                if *answer != LoadAnswer::Loaded {
                    self.client(from).dismissible = Some(cx.now);
                    let me = self.seats[&from].peer;
                    let game = self.lobby(session).game.iter_mut();
                    game.for_each(|game| game.quarrelling.extend(missing.iter().chain([&me])));
                }
                self.seats.entry(from).and_modify(|seat| {
                    seat.hand.complaints.push(missing.to_vec());
                    if let Phase::Loading { has_answered } = &mut seat.phase {
                        *has_answered = true;
                    }
                });
                self.review_game(session, cx);
                phase == Phase::Loading { has_answered: false }
            }
            C::GiveNewPieces { offset, count }
                if let Some((seat, _)) = self.seat_and_game(from) =>
            {
                let (hand, offset) = (&mut seat.hand, u64::from(*offset));
                hand.has_asked = true;
                cx.waive(&rules::DEALT_UNASKED, who.key(0_u8));
                hand.requests +=
                    u32::from((offset..offset + u64::from(*count)).contains(&hand.next));
                let next = hand.next;
                if is_trusted && hand.requests >= INSISTENT && phase == Phase::Playing {
                    cx.owe((&rules::PIECES_COME, who.key(0_u8)), &who, LONG_PATIENCE, move |who| {
                        format!("leaves {who} without piece {next} in lobby {id}, 20 s after it has asked for the third time")
                    });
                }
                true
            }
            C::GameEnd { results } if let Some((seat, game)) = self.seat_and_game(from) => {
                if phase == (Phase::Loading { has_answered: false }) {
                    return false;
                }
                let is_first = !std::mem::replace(&mut seat.hand.has_reported, true);
                game.is_reported = true;
                let (peer, is_in_place) = (seat.peer, phase == Phase::Playing);
                let is_sure = is_in_place && self.is_sound(&self.seats[&from], cx);
                if let Some((_, game)) = self.seat_and_game(from).filter(|_| is_first) {
                    game.tally.reports.insert(peer, is_sure.then(|| results.clone()));
                }
                cx.waive_all(&[&rules::PIECES_COME, &rules::DEALT_UNASKED], from);
                self.review_game(session, cx);
                is_in_place
            }
            _ => false,
        }
    }

    pub(super) fn starts(&mut self, answer: &Answer, is_success: bool, cx: &mut Cx<'_>) {
        cx.paid(&rules::START_HEEDED, answer.who.key(0_u8));
        let Some(seat) = self.seats.get(&answer.who.connection) else { return };
        let (session, is_subject) = (seat.session, self.is_subject(seat));
        let lobby = &self.lobbies[&session];
        if is_success {
            let flaw = is_subject.then(|| format!("it is not the creator of lobby {}", lobby.id));
            answer.judge(&rules::CREATOR_RULES, flaw, cx);
            if lobby.game.is_none() && !seat.view.is_empty() {
                self.owes_loads(seat, cx);
            }
            self.lets_two_start(answer, None, cx);
            return self.refusals.serves(Gate::Start, &answer.who, cx);
        }
        let sure = self.sure_members(session, cx);
        let count = sure.iter().filter(|it| it.since < answer.asked.since).count();
        let is_ready = self.is_creator(seat) && self.is_sound(seat, cx) && count > 1;
        let is_full = lobby.terms.as_ref().is_some_and(|it| count >= it.max_players.into());
        // An earlier request may have started it, with LOAD_GAME still to come.
        let is_only = lobby.orders.iter().filter(|it| it.target.is_none()).count() == 1;
        self.lets_two_start(answer, (is_ready && is_only).then_some(count), cx);
        self.refusals.answers(Gate::Start, answer, !(is_ready && is_full), cx);
        let (own, lobby) = (answer.who.connection, self.lobby(session));
        lobby.may_start &= is_subject || !is_only;
        lobby.orders.retain(|order| {
            order.target.is_some() || order.usurper.as_ref().is_none_or(|it| it.connection != own)
        });
    }

    /// A member has been shown that its lobby starts, so all that it knows of are to load.
    fn owes_loads(&self, witness: &Seat, cx: &mut Cx<'_>) {
        let id = self.lobbies[&witness.session].id;
        let is_known = |it: &&Seat| it.peer == witness.peer || witness.view.contains_key(&it.peer);
        for seat in self.members(witness.session).filter(is_known) {
            cx.owe((&rules::ALL_LOAD, seat.who.key(0_u8)), &seat.who, LONG_PATIENCE, move |who| {
                format!("does not send {who} LOAD_GAME, though lobby {id} has started")
            });
        }
    }

    pub(super) fn loads(&mut self, to: ConnectionId, pieces: &[u8], cx: &mut Cx<'_>) {
        let client = &self.clients[&to];
        let Some(seat) = self.seats.get(&to) else {
            let flaw = (!client.asked.iter().any(Asked::is_for_a_seat)).then(|| {
                format!(
                    "sends {} LOAD_GAME, though it is in no lobby. Is a seat not freed?",
                    client.who
                )
            });
            return cx.judge(&rules::ALL_LOAD, &client.who, flaw);
        };
        let (who, session) = (seat.who.clone(), seat.session);
        let lobby = &self.lobbies[&session];
        let is_under_way = |game: &Game| {
            game.serial != seat.hand.game
                && !game.has_begun
                && cx.now - game.loaded <= LONG_PATIENCE
        };
        if !lobby.game.as_ref().is_some_and(is_under_way) {
            let starts = lobby.orders.iter().filter(|it| it.target.is_none() && !lobby.may_start);
            let flaw = starts.filter_map(|it| it.usurper.as_ref()).next().map(|it| {
                format!("starts lobby {} at the word of {it}, who is not the creator", lobby.id)
            });
            cx.judge(&rules::CREATOR_RULES, &who, flaw);
            self.owes_loads(seat, cx);
            lobby.game.iter().for_each(|game| cx.waive(&rules::LOAD_BEGINS, game.key()));
            self.serial += 1;
            let (serial, loaded, loaded_locally) = (self.serial, cx.now, cx.local);
            let game = Game { serial, loaded, loaded_locally, ..Game::default() };
            self.promises_a_load(&self.seats[&to], &game, cx);
            let lobby = self.lobby(session);
            (lobby.game, lobby.may_start) = (Some(game), false);
        }
        let game = self.lobbies[&session].game.as_ref().map_or(0, |game| game.serial);
        self.seats.entry(to).and_modify(|seat| {
            let complaints = std::mem::take(&mut seat.hand.complaints);
            seat.hand = Hand { game, complaints, ..Hand::default() };
            seat.phase = Phase::Loading { has_answered: false };
        });
        cx.paid(&rules::ALL_LOAD, who.key(0_u8));
        cx.paid(&rules::START_HEEDED, who.key(0_u8));
        cx.waive_all(&[&rules::PIECES_COME, &rules::DEALT_UNASKED], to);
        self.deals(to, 0, pieces, cx);
    }

    pub(super) fn begins(&mut self, to: ConnectionId, cx: &mut Cx<'_>) {
        let who = self.clients[&to].who.clone();
        let flaw = self.flaw_in_beginning(to);
        cx.judge(
            &rules::BEGIN_RIGHT,
            &who,
            flaw.map(|it| format!("sends {who} BEGIN_GAME, but {it}")),
        );
        cx.paid(&rules::BEGIN_RIGHT, who.key(0_u8));
        let Some((seat, game)) = self.seat_and_game(to) else { return };
        (seat.phase, seat.hand.complaints) = (Phase::Playing, Vec::new());
        let session = seat.session;
        if !std::mem::replace(&mut game.has_begun, true) {
            cx.paid(&rules::LOAD_BEGINS, game.key());
            game.tally.players = seat.view.keys().copied().chain([seat.peer]).collect();
            self.refusals.has_begun |= !cx.facts.visits.is_visitor(who.host);
            let id = self.lobbies[&session].id;
            for other in self.players(session).filter(|it| it.who.connection != to) {
                cx.owe((&rules::BEGIN_RIGHT, other.who.key(0_u8)), &other.who, PATIENCE, move |who| {
                    format!("does not send {who} BEGIN_GAME, though the game in lobby {id} has begun")
                });
            }
            self.review_game(session, cx);
        }
        self.deals_unasked(&self.seats[&to], cx);
    }

    /// It goes by the receiver's own view, since news of a kick at the load must come first.
    fn flaw_in_beginning(&self, to: ConnectionId) -> Option<String> {
        let Some(seat) = self.seats.get(&to) else {
            return Some("it is in no lobby. Is a seat not freed?".to_owned());
        };
        let id = self.lobbies[&seat.session].id;
        if !matches!(seat.phase, Phase::Loading { .. }) {
            return Some(format!("it is loading no game in lobby {id}"));
        }
        let is_in = |peer: &PeerId| *peer == seat.peer || seat.view.contains_key(peer);
        let loading = self.members(seat.session).filter(|it| it.phase != Phase::Playing);
        let mut known =
            loading.filter(|it| is_in(&it.peer) && !self.clients[&it.who.connection].is_garbled);
        known.find_map(|Seat { who, peer, hand, .. }| {
            let unreached =
                hand.complaints.iter().map(|it| it.iter().find(|it| *it != peer && is_in(it)));
            Some(match unreached.min() {
                None => format!("{who} has not answered LOAD_GAME in lobby {id}"),
                Some(other) => {
                    format!("{who} has said that it cannot reach peer {} of lobby {id}", other?)
                }
            })
        })
    }

    pub(super) fn deals(&mut self, to: ConnectionId, offset: u32, pieces: &[u8], cx: &mut Cx<'_>) {
        let Some((Seat { who, hand, .. }, game)) = self.seat_and_game(to) else { return };
        let (start, known) = (u64::from(offset), game.pieces.len());
        let (mut odd, mut changed) = (None, None);
        for (number, &piece) in (start..).zip(pieces) {
            let first = *game.pieces.entry(number).or_insert(piece);
            let deed = || format!("deals {who} {piece} as piece {number}");
            odd = odd.or_else(|| {
                (piece >= KINDS_OF_PIECE).then(|| deed() + ", but the pieces are 0 to 6")
            });
            changed = changed.or_else(|| {
                (piece != first).then(|| format!("{}, but it has dealt {first} there", deed()))
            });
        }
        cx.judge(&rules::PIECES_KNOWN, who, odd);
        cx.judge(&rules::ONE_SEQUENCE, who, changed);
        hand.ahead.insert((start, start + pieces.len() as u64));
        while let Some(&(_, end)) = hand.ahead.first().filter(|(start, _)| *start <= hand.next) {
            hand.ahead.pop_first();
            if end > hand.next {
                (hand.next, hand.requests) = (end, 0);
                cx.waive(&rules::PIECES_COME, who.key(0_u8));
                cx.judge(&rules::PIECES_COME, who, None::<&str>);
            }
        }
        self.deals_fairly(to, (start, pieces.len()), known, cx);
    }

    /// Works out anew what a lobby's load or game is owed, after an answer, a report or a departure.
    pub(super) fn review_game(&mut self, session: SessionId, cx: &mut Cx<'_>) {
        let lobby = &self.lobbies[&session];
        let Some(game) = &lobby.game else { return };
        cx.waive(&rules::LOAD_BEGINS, game.key());
        let has_answered = |seat: &Seat| {
            seat.phase == Phase::Loading { has_answered: true }
                && !self.clients[&seat.who.connection].is_garbled
        };
        if !game.has_begun
            && self.members(session).all(has_answered)
            && let Some(seat) = self.members(session).nth(1)
        {
            let within =
                if game.quarrelling.is_empty() { LONGEST_COUNTDOWN } else { LONGEST_QUARREL };
            let (id, seconds) = (lobby.id, within.as_secs());
            cx.owe((&rules::LOAD_BEGINS, game.key()), &seat.who, within, move |_| {
                format!("does not begin the game in lobby {id}, though all its members answered LOAD_GAME {seconds} s ago")
            });
        }
        self.review_promises(session, cx);
    }

    /// Whether a load or game is under way that the server has no cause to end.
    pub(super) fn is_healthy_game(&self, session: SessionId, cx: &Cx<'_>) -> bool {
        let Some(game) = &self.lobbies[&session].game else { return false };
        let age = cx.local - game.loaded_locally;
        if game.has_begun {
            let sound = self.players(session).filter(|seat| self.is_sound(seat, cx));
            return !game.is_reported && age < SHORTEST_GAME && sound.count() > 1;
        }
        let is_fine = |seat: &Seat| {
            self.is_sound(seat, cx)
                && (age < SHORTEST_LOAD || seat.phase == Phase::Loading { has_answered: true })
        };
        let mut members = self.members(session);
        !game.is_troubled
            && game.quarrelling.is_empty()
            && members.clone().count() > 1
            && members.all(is_fine)
    }

    /// A member that has given no cause has been told that it is out.
    pub(super) fn keeps_the_game(&self, seat: &Seat, cx: &mut Cx<'_>) {
        let (who, lobby) = (&seat.who, &self.lobbies[&seat.session]);
        let Some(game) = lobby.game.as_ref().filter(|game| game.serial == seat.hand.game) else {
            return;
        };
        // It may have been kicked at the load, with others told of the beginning first.
        let is_player = seat.phase == Phase::Playing || !game.has_begun;
        let flaw = (is_player && self.is_healthy_game(seat.session, cx)).then(|| {
            let (id, seconds) = (lobby.id, (cx.local - game.loaded_locally).as_secs());
            format!("puts {who} out of the game in lobby {id}, {seconds} s after LOAD_GAME, though it has not left, nobody has kicked it, nobody has reported and others play on")
        });
        cx.judge(&rules::GAME_KEPT, who, flaw);
        self.lets_the_loaded_play(seat, game, cx);
    }
}
