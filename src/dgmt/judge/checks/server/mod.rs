//! Follows any server from its frames, and objects only to what cannot have been right.
//!
//! A server may answer one client later than another. So a client's state is what the server has said
//! on its own connection, where the order is known. Across connections, a change is possible from the
//! reading of its cause, and certain once its own connection shows it. An answer is wrong only if it
//! was true at no moment between the request and itself.

mod accounts;
mod clients;
mod entering;
mod game;
mod lobbies;
mod news;
mod ours;
mod refusals;
mod requests;
pub(crate) mod rules;
mod sessions;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::time::Duration;

use self::accounts::Account;
use self::clients::{Client, Who};
use self::lobbies::{Lobby, Seat};
use self::ours::Promises;
use self::refusals::Refusals;
pub(crate) use self::rules::{ACCOUNTS, CONNECTIONS, LOBBY, PIECES, RULES, SETTLEMENT};
use self::sessions::Sessions;
use crate::dgmt::judge::{Check, Event, Facts};
use crate::dgmt::names::host::SERVER;
use crate::dgmt::wire::{ClientStatus, ServerMessage, SessionId};
use crate::sim::{ConnectionId, Happening, Key, Packet, Rule, Verdicts};
use crate::time::Time;

/// The specification sets no times. What the server has not shown after this long, it has not done.
const PATIENCE: Duration = Duration::from_secs(5);
/// The same, for what may wait for a store or a countdown.
const LONG_PATIENCE: Duration = Duration::from_secs(20);
/// These rest on who is in a lobby. While one may have been cleared, a breach waits for the news of that.
static OF_MEMBERS: [&Rule; 5] = [
    &rules::LIST_TRUE,
    &rules::LIST_COMPLETE,
    &rules::CREATION_RIGHT,
    &rules::JOIN_RIGHT,
    &rules::WELCOME_TRUE,
];
const CLEARING: Key = Key(usize::MAX, 0);

#[derive(Default)]
pub(in crate::dgmt::judge) struct Follower {
    /// A closed one stays for a while, since what it asked for may yet show.
    clients: BTreeMap<ConnectionId, Client>,
    seats: BTreeMap<ConnectionId, Seat>,
    /// By session, since an id may be given again while news of its last lobby is still held back.
    lobbies: BTreeMap<SessionId, Lobby>,
    /// By name in lower case, every sign-up that has not been refused.
    accounts: BTreeMap<String, Vec<Account>>,
    sessions: Sessions,
    refusals: Refusals,
    promises: Promises,
    /// By the server's own clock, from when on it may be clearing some lobby for its age.
    clearing_from: Option<Time>,
    /// Numbers requests and games.
    serial: usize,
    has_own_key: bool,
    has_stopped: bool,
}

/// The moment that is being judged.
struct Cx<'a> {
    facts: &'a Facts,
    verdicts: &'a mut Verdicts,
    /// The server's waking time. The follower keeps all times so, unless it calls them local.
    now: Time,
    /// The server's own clock, by which something may come too soon.
    local: Time,
    may_be_clearing: bool,
}

impl<'a> Cx<'a> {
    fn new(follower: &Follower, facts: &'a Facts, verdicts: &'a mut Verdicts) -> Self {
        let (now, local) = (verdicts.waking(SERVER), verdicts.local(SERVER));
        let may_be_clearing = follower.clearing_from.is_some_and(|from| from <= local);
        Self { facts, verdicts, now, local, may_be_clearing }
    }

    /// `flaw` goes on from "the server".
    fn judge(&mut self, rule: &'static Rule, who: &Who, flaw: Option<impl Display>) {
        match flaw {
            _ if self.verdicts.is_at_fault(SERVER) => {}
            Some(flaw) if self.may_be_clearing && OF_MEMBERS.iter().any(|it| it.id == rule.id) => {
                let flaw = flaw.to_string();
                self.owe((rule, CLEARING), who, PATIENCE, |_| flaw);
            }
            _ => {
                let flaw = flaw.map(|it| format!("the server {it}"));
                self.verdicts.judge(rule, &[SERVER, who.host], flaw);
            }
        }
    }

    /// `lack` goes on from "the server". The debt ends with the connection that its key starts with.
    fn owe(
        &mut self,
        (rule, key): (&'static Rule, Key),
        who: &Who,
        within: Duration,
        lack: impl FnOnce(&Who) -> String + 'static,
    ) {
        let (hosts, who) = ([SERVER, who.host], who.clone());
        self.verdicts.owe(rule, &hosts, key, within, move || format!("the server {}", lack(&who)));
    }

    fn paid(&mut self, rule: &'static Rule, key: Key) {
        self.verdicts.paid(rule, SERVER, key);
    }

    fn waive(&mut self, rule: &Rule, key: Key) {
        self.verdicts.waive(rule, SERVER, key);
    }

    fn waive_all(&mut self, rules: &[&Rule], to: ConnectionId) {
        let is_among = |rule: &Rule| rules.iter().any(|it| it.id == rule.id);
        self.verdicts.waive_all(SERVER, |rule, key| key.0 == to.0 && is_among(rule));
    }

    /// Whether it has been reset, or closed by its other end.
    fn is_broken(&self, connection: ConnectionId) -> bool {
        self.facts.links.is_broken(connection)
    }

    fn is_older_revision(&self) -> bool {
        !self.facts.settings.revision.seats_the_creator()
    }
}

impl Follower {
    pub(in crate::dgmt::judge) fn new(facts: &Facts) -> Self {
        Self { has_stopped: !facts.is_honest(SERVER), ..Self::default() }
    }

    fn is_following(&mut self, verdicts: &mut Verdicts) -> bool {
        if !self.has_stopped && verdicts.is_at_fault(SERVER) {
            self.stop("the rest would follow from the server's first breach", verdicts);
        }
        !self.has_stopped
    }

    fn stop(&mut self, why: &str, verdicts: &mut Verdicts) {
        self.has_stopped = true;
        verdicts.abandon(RULES, SERVER, why);
    }

    fn sends(&mut self, packet: Packet<'_>, message: Option<&ServerMessage>, cx: &mut Cx<'_>) {
        let to = packet.connection;
        let Some(message) = self.decoded(packet, message, cx) else { return };
        let is_deaf = self.clients[&to].is_deaf;
        match &*message {
            ServerMessage::KeepAlive => {}
            // News for a client that does not read may be of any age. Only the end of its seat counts.
            ServerMessage::UpdateClientStatus { peer_id, status, .. } if is_deaf => {
                let is_own = self.seats.get(&to).is_some_and(|seat| seat.peer == *peer_id);
                if is_own && !matches!(status, ClientStatus::Joined(_)) {
                    self.unseat(to, cx.now, cx);
                }
            }
            ServerMessage::LoadGame { .. }
            | ServerMessage::BeginGame
            | ServerMessage::NewPieces { .. }
                if is_deaf => {}
            ServerMessage::UpdateClientStatus { lobby_id, peer_id, status } => {
                self.tells(to, (*lobby_id, *peer_id), status, cx)
            }
            ServerMessage::LoadGame { pieces } => self.loads(to, pieces, cx),
            ServerMessage::BeginGame => self.begins(to, cx),
            ServerMessage::NewPieces { offset, pieces } => self.deals(to, *offset, pieces, cx),
            answer => self.answers(to, answer, cx),
        }
    }

    fn follow(&mut self, what: Happening<'_>, cx: &mut Cx<'_>) {
        match what {
            Happening::Open { connection, from, to: SERVER, .. }
                if !cx.facts.weather.misses_a_connection(SERVER, cx.verdicts.now()) =>
            {
                self.clients.insert(connection, Client::new(connection, from, cx));
            }
            Happening::Send(packet) if packet.from == SERVER => self.sends(packet, None, cx),
            // Its first byte may be enough to have the connection closed.
            Happening::Send(packet) => {
                self.clients.entry(packet.connection).and_modify(|it| it.is_garbled = true);
            }
            Happening::Receive(packet) if packet.to == SERVER => self.reads_junk(packet, cx),
            Happening::Close { connection, host: SERVER, how, .. } => {
                self.closes(connection, how, cx)
            }
            Happening::Halt(SERVER) => {
                (self.clients, self.seats, self.lobbies) = Default::default();
                self.accounts.values_mut().flatten().for_each(|it| it.sees_a_crash(cx));
                (self.refusals.streaks, self.refusals.grants) = Default::default();
            }
            Happening::FaultStart(..) => self.refusals.has_had_faults = true,
            _ => {}
        }
    }
}

impl Check for Follower {
    fn on(&mut self, event: Event<'_>, facts: &Facts, verdicts: &mut Verdicts) {
        let is_between_peers =
            matches!(event, Event::PeerSends(..) | Event::PeerReads(..) | Event::BotSays(..));
        if is_between_peers || !self.is_following(verdicts) {
            return;
        }
        let cx = &mut Cx::new(self, facts, verdicts);
        match event {
            Event::ClientSends(packet, _) => self.is_sent(packet.connection, cx),
            Event::ServerReads(packet, request) => self.reads(packet.connection, request, cx),
            Event::ServerSends(packet, message) => self.sends(packet, Some(message), cx),
            Event::ServerSays(note) => self.notes(note, cx),
            Event::Other(what) => self.follow(what, cx),
            _ => {}
        }
        for client in self.clients.values().filter(|it| it.has_flooded) {
            cx.waive_all(RULES, client.who.connection);
        }
        self.is_following(verdicts);
    }

    fn sweep(&mut self, facts: &Facts, verdicts: &mut Verdicts) {
        if self.is_following(verdicts) {
            let cx = &mut Cx::new(self, facts, verdicts);
            self.sweep_clients(cx);
            self.sweep_lobbies(cx.now);
        }
    }

    fn finish(&mut self, facts: &Facts, verdicts: &mut Verdicts) {
        self.sweep(facts, verdicts);
        if self.is_following(verdicts) {
            self.refusals.finish(facts, verdicts);
        }
    }
}
