//! The judge of someone else's server. The model of ours predicts; this follows what the server
//! says, and objects only where the specification does.

mod accounts;
mod entering;
mod game;
mod news;
mod requests;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use self::accounts::Account;
use self::entering::Lobby;
use self::requests::Asked;
use super::client::{SILENCE, Stage};
use super::{ACCOUNTS, CONNECTIONS, breach};
use crate::dgmt::crypto::PrivateKey;
use crate::dgmt::judge::conformance;
use crate::dgmt::judge::history::History;
use crate::dgmt::judge::links::Links;
use crate::dgmt::judge::rule::{Basis, Verdict};
use crate::dgmt::judge::seen::Seen;
use crate::dgmt::names::host::SERVER;
use crate::dgmt::wire::{LobbyId, PeerId, ServerMessage, SessionId};
use crate::sim::{ConnectionId, Happening, HostId};
use crate::time::Time;

/// The specification sets no time for an answer or for news. After this long, it is taken not to come.
const PATIENCE: Duration = Duration::from_secs(5);
/// A server may look for silent clients only now and then.
const LONGEST_SILENCE: Duration = Duration::from_secs(90);

struct Client {
    host: HostId,
    stage: Stage,
    asked: Vec<Asked>,
    seat: Option<(LobbyId, PeerId)>,
    /// The lobby that it was last taken out of, and when.
    unseated: Option<(LobbyId, Time)>,
    heard: Time,
    /// How many of its frames are on their way.
    unread: usize,
    /// It has sent something out of place, or is done with a lobby, so the server may be rid of it.
    may_close: bool,
    /// When another login took its place.
    replaced: Option<Time>,
    /// When it last had two frames in one read.
    merged: Option<Time>,
}

#[derive(Default)]
pub(in crate::dgmt::judge) struct Foreign {
    clients: BTreeMap<ConnectionId, Client>,
    lobbies: BTreeMap<LobbyId, Lobby>,
    accounts: BTreeMap<String, Account>,
    sessions: BTreeSet<SessionId>,
    /// The hosts that have been refused something, or had several connections. The server may bar them.
    suspects: BTreeSet<HostId>,
    swept: Time,
    pub(in crate::dgmt::judge) has_own_key: bool,
    pub(in crate::dgmt::judge) last_refusal: Option<String>,
    /// Something legal has happened after which the wire no longer shows who plays what.
    pub(in crate::dgmt::judge) untracked: Option<&'static str>,
}

/// The moment that is being judged. All times that this judge keeps are by the server's clock.
#[derive(Clone, Copy)]
pub(in crate::dgmt::judge) struct Moment<'a> {
    history: &'a History,
    links: &'a Links,
    key: Option<&'a PrivateKey>,
    now: Time,
    local: Time,
}

impl<'a> Moment<'a> {
    pub(in crate::dgmt::judge) fn new(
        now: Time,
        history: &'a History,
        links: &'a Links,
        key: Option<&'a PrivateKey>,
    ) -> Self {
        Self { history, links, key, now, local: history.conditions.local(SERVER, now) }
    }

    fn has_waited(self, since: Time, limit: Duration) -> bool {
        self.history.conditions.awake_for(SERVER, since, self.now) > limit
    }
}

impl Foreign {
    pub(in crate::dgmt::judge) fn observe(&mut self, seen: Seen<'_>, at: Moment<'_>) -> Verdict {
        if at.now - self.swept >= Duration::from_millis(250) {
            self.swept = at.now;
            self.sweep(at)?;
        }
        match seen {
            Seen::ServerReads(packet, request) => self.reads(packet.connection, Some(request), at),
            Seen::Other(Happening::Receive(packet)) if packet.to == SERVER => {
                self.reads(packet.connection, None, at)
            }
            Seen::ClientSends(packet, _) => {
                self.clients.get_mut(&packet.connection).into_iter().for_each(|it| it.unread += 1)
            }
            Seen::ServerSends(packet, message) if self.clients.contains_key(&packet.connection) => {
                return self.sends(packet.connection, message, at);
            }
            Seen::Other(Happening::Send(packet)) if packet.from == SERVER => {
                let why = ServerMessage::decode(packet.bytes)
                    .err()
                    .map(|error| error.to_string())
                    .unwrap_or_default();
                let start = hex::encode(&packet.bytes[..packet.bytes.len().min(24)]);
                return breach(
                    conformance::INVARIANT,
                    Basis::Spec("3"),
                    packet.to,
                    format_args!(
                        "sends {{}} a frame that does not decode, which begins {start}: {why}"
                    ),
                );
            }
            Seen::Other(Happening::Open { connection, from, to: SERVER, .. }) => {
                self.opens(connection, from, at)
            }
            Seen::Other(Happening::Close { connection, host: SERVER, .. }) => {
                return self.closes(connection, at);
            }
            Seen::Other(Happening::Halt(SERVER)) => {
                std::mem::take(&mut self.clients)
                    .values()
                    .for_each(|client| self.may_have_registered(client, at));
                self.lobbies.clear();
                self.accounts.values_mut().for_each(|account| account.has_seen_a_crash = true);
            }
            _ => {}
        }
        Ok(())
    }

    fn opens(&mut self, connection: ConnectionId, host: HostId, at: Moment<'_>) {
        if self.clients.values().any(|client| client.host == host) {
            self.suspects.insert(host);
        }
        let (asked, seat, unseated, unread, may_close, replaced, merged) = Default::default();
        let client = Client {
            host,
            stage: Stage::Stranger,
            heard: at.local,
            asked,
            seat,
            unseated,
            unread,
            may_close,
            replaced,
            merged,
        };
        self.clients.insert(connection, client);
    }

    fn sends(&mut self, to: ConnectionId, message: &ServerMessage, at: Moment<'_>) -> Verdict {
        match message {
            ServerMessage::KeepAlive => Ok(()),
            ServerMessage::UpdateClientStatus { lobby_id, peer_id, status } => {
                self.tells(to, (*lobby_id, *peer_id), status, at)
            }
            ServerMessage::LoadGame { pieces } => self.loads(to, pieces, at),
            ServerMessage::BeginGame => self.begins(to, at),
            ServerMessage::NewPieces { offset, pieces } => self.deals(to, *offset, pieces),
            answer => self.answers(to, answer, at),
        }
    }

    fn closes(&mut self, connection: ConnectionId, at: Moment<'_>) -> Verdict {
        let Some(client) = self.clients.get(&connection) else { return Ok(()) };
        let has_ground = client.may_close
            || at.links.is_broken(connection)
            || at.local - client.heard >= SILENCE - PATIENCE
            || !at.history.is_honest(client.host)
            || self.suspects.contains(&client.host)
            || (client.user().is_none() && at.local - client.heard >= PATIENCE)
            || self.is_being_replaced(client);
        if !has_ground {
            let (basis, when) = match client.asked.last() {
                Some(asked) => (
                    super::requests::section(&asked.request),
                    format!("in place of an answer to its {}", asked.in_words()),
                ),
                None if client.unread > 0 => (
                    Basis::Spec("3"),
                    "while a frame from it is on its way. A read may hold only part of a frame"
                        .to_owned(),
                ),
                None => (
                    Basis::Spec("3.2"),
                    format!("after only {} s of silence", (at.local - client.heard).as_secs()),
                ),
            };
            return breach(
                CONNECTIONS,
                basis,
                client.host,
                format_args!("closes the connection of {{}}, who has broken no rule, {when}"),
            );
        }
        self.goes(connection, "its connection has closed", at);
        let client = self.clients.remove(&connection).expect("it was there");
        self.may_have_registered(&client, at);
        if client
            .asked
            .iter()
            .any(|asked| asked.may_take_a_seat() && at.history.is_honest(client.host))
        {
            self.untracked = Some("what followed a request for a seat whose answer was lost");
        }
        Ok(())
    }

    fn sweep(&mut self, at: Moment<'_>) -> Verdict {
        for (_, client) in
            self.clients.iter().filter(|(connection, _)| !at.links.is_broken(**connection))
        {
            client.is_answered(at)?;
            if client.replaced.is_some_and(|since| at.has_waited(since, PATIENCE)) {
                return breach(
                    ACCOUNTS,
                    Basis::Spec("3.4"),
                    client.host,
                    "keeps {}'s connection open, though it said that a second login had closed it",
                );
            }
        }
        let is_silent = |client: &&Client| {
            client.stage != Stage::Stranger && at.has_waited(client.heard, LONGEST_SILENCE)
        };
        if let Some(client) = self.clients.values().find(is_silent) {
            return breach(
                CONNECTIONS,
                Basis::Spec("3.2"),
                client.host,
                "keeps {}'s connection after 90 s of silence, where 60 s end it",
            );
        }
        self.clients
            .values_mut()
            .for_each(|client| client.asked.retain(|asked| !at.has_waited(asked.since, PATIENCE)));
        self.lobbies.values().try_for_each(|lobby| {
            self.has_told_all(lobby, at).and_then(|()| self.keeps_the_game_going(lobby, at))
        })?;
        self.lobbies.values_mut().for_each(|lobby| lobby.forget_old_news(at));
        Ok(())
    }

    fn client(&mut self, connection: ConnectionId) -> &mut Client {
        self.clients.get_mut(&connection).expect("only open connections are acted on")
    }

    /// The lobby that a client is in, and its id there.
    fn seat_of(&mut self, connection: ConnectionId) -> Option<(&mut Lobby, PeerId)> {
        let (lobby, peer) = self.clients.get(&connection)?.seat?;
        Some((self.lobbies.get_mut(&lobby)?, peer))
    }
}

impl Client {
    fn user(&self) -> Option<&str> {
        if let Stage::LoggedIn { user, .. } = &self.stage { Some(user) } else { None }
    }
}
