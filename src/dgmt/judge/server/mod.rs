//! A model of the server. From the requests that the server read, it knows what is due and what is
//! allowed. It shares only the codec with the server.

mod accounts;
mod client;
mod entering;
pub(super) mod foreign;
mod lobby;
mod pieces;
mod requests;
mod settlement;

use std::collections::{BTreeMap, BTreeSet};

use self::accounts::Accounts;
use self::client::{Client, Closing, SILENCE};
use self::lobby::Lobby;
use self::pieces::Sequence;
use self::settlement::Expected;
use super::conditions::LATENESS;
use super::history::History;
use super::rule::{Basis, Breach, Verdict};
use super::seen::Seen;
use crate::dgmt::crypto::PrivateKey;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::names::quirk::Quirk;
use crate::dgmt::server::ServerNote;
use crate::dgmt::wire::{LobbyId, ServerMessage, SessionId};
use crate::sim::{ConnectionId, Entry, FaultKind, Happening, HostId, Packet, Reach};
use crate::time::Time;

pub(super) const CONNECTIONS: Entry = Entry {
    name: "connections",
    summary: "The server answers a hello rightly, and closes a connection when it must and only then",
};
pub(super) const ACCOUNTS: Entry = Entry {
    name: "accounts",
    summary: "Sign-ups and logins get the right answers, an account survives a crash, and a user has one live login",
};
pub(super) const LOBBY: Entry = Entry {
    name: "lobby",
    summary: "Lobbies keep their terms, only the right member acts, and every member is told all that happens, in one order",
};
pub(super) const PIECES: Entry = Entry {
    name: "pieces",
    summary: "Every player is dealt its game's own sequence of bags, in time",
};
pub(super) const SETTLEMENT: Entry = Entry {
    name: "settlement",
    summary: "A game is settled when it is due, as its reports demand",
};

/// What a crash takes with it.
#[derive(Default)]
struct Memory {
    clients: BTreeMap<ConnectionId, Client>,
    lobbies: BTreeMap<LobbyId, Lobby>,
    last_lobby: Option<LobbyId>,
    settlements: Vec<Expected>,
}

#[derive(Default)]
pub(super) struct ServerModel {
    memory: Memory,
    accounts: Accounts,
    sessions: BTreeSet<SessionId>,
    sequences: Vec<Sequence>,
    /// Connections that their client has closed before the server knew of them, or after.
    abandoned: BTreeSet<ConnectionId>,
    pub(super) key: Option<PrivateKey>,
    pub(super) tells_notes: bool,
    /// Whether anything has happened since what is due was last looked at.
    is_stirred: bool,
    /// After one breach the model and the server have parted, and more would only follow from it.
    has_parted: bool,
}

/// The moment that is being judged.
#[derive(Clone, Copy)]
struct Moment<'a> {
    history: &'a History,
    now: Time,
    /// By the server's clock.
    local: Time,
}

/// A breach by the server, in its dealings with `client`.
fn breach(invariant: Entry, basis: Basis, client: HostId, what: impl std::fmt::Display) -> Verdict {
    let text = format!("the server {what}").replace("{}", &host_name(client));
    Err(Breach::new(invariant, basis, &[SERVER, client], text))
}

impl ServerModel {
    /// It predicts our own decisions, so it has nothing to say of another server.
    pub(super) fn new(history: &History) -> Self {
        Self { has_parted: history.settings.server.is_some(), ..Self::default() }
    }

    pub(super) fn observe(&mut self, now: Time, seen: Seen<'_>, history: &History) -> Verdict {
        self.is_stirred = true;
        self.judge(now, history, |model, at| match seen {
            Seen::ServerSends(packet, _) => model.sends(packet, at),
            Seen::Other(Happening::Send(packet)) if packet.from == SERVER => {
                model.sends(packet, at)
            }
            Seen::ServerReads(packet, _) => model.reads(packet, at),
            Seen::Other(Happening::Receive(packet)) if packet.to == SERVER => {
                model.reads(packet, at)
            }
            Seen::ServerSays(note) => {
                model.tells_notes = true;
                if let ServerNote::GameSettled { .. } = note {
                    model.settles(note, at)
                } else {
                    Ok(())
                }
            }
            Seen::Other(Happening::Close { connection, host: SERVER, .. }) => {
                model.closes(connection, at)
            }
            Seen::Other(what) => {
                model.follow(what, at);
                Ok(())
            }
            _ => Ok(()),
        })
    }

    /// One act of the server takes several frames, so what is missing shows only once it is done.
    pub(super) fn end_moment(&mut self, now: Time, history: &History) -> Verdict {
        if !std::mem::take(&mut self.is_stirred) {
            return Ok(());
        }
        self.judge(now, history, |model, _| {
            let is_store_slow = history.conditions.has_had(&[Quirk::SlowStore]);
            model
                .memory
                .clients
                .values()
                .try_for_each(|client| client.has_all_that_is_due(is_store_slow))?;
            model.has_settled()
        })
    }

    /// Looks for time-outs that the server has let pass.
    pub(super) fn sweep(&mut self, now: Time, history: &History) -> Verdict {
        self.judge(now, history, |model, at| {
            let awake_for = |since| history.conditions.awake_for(SERVER, since, now);
            for client in model.memory.clients.values().filter(|client| !client.is_reset) {
                if awake_for(client.heard) > SILENCE + LATENESS {
                    return breach(
                        CONNECTIONS,
                        Basis::Spec("3.2"),
                        client.host,
                        "keeps {}'s connection after 60 s of silence",
                    );
                }
            }
            model.memory.lobbies.values().try_for_each(|lobby| model.keeps_time(lobby, at))
        })
    }

    fn judge(
        &mut self,
        now: Time,
        history: &History,
        step: impl FnOnce(&mut Self, Moment<'_>) -> Verdict,
    ) -> Verdict {
        if self.has_parted {
            return Ok(());
        }
        let verdict =
            step(self, Moment { history, now, local: history.conditions.local(SERVER, now) });
        self.has_parted = verdict.is_err();
        verdict
    }

    /// What clients and faults do, which the server may learn of later.
    fn follow(&mut self, what: Happening<'_>, at: Moment<'_>) {
        let (clients, conditions) = (&mut self.memory.clients, &at.history.conditions);
        match what {
            Happening::Open { connection, from, to: SERVER, .. }
                if !conditions.misses_a_connection(SERVER, at.now) =>
            {
                let is_abandoned = self.abandoned.remove(&connection)
                    || conditions.misses_a_connection(from, at.now);
                let accepted = (!conditions.is_paused(SERVER)).then_some(at.now);
                clients.insert(connection, Client::new(from, at.local, accepted, is_abandoned));
            }
            Happening::Close { connection, peer: SERVER, .. } => match clients.get_mut(&connection)
            {
                Some(client) => client.may_close = true,
                None => _ = self.abandoned.insert(connection),
            },
            // The first byte of it may be enough.
            Happening::Send(packet) => {
                clients.get_mut(&packet.connection).into_iter().for_each(|it| it.may_close = true)
            }
            Happening::Halt(SERVER) => {
                std::mem::take(&mut self.memory)
                    .clients
                    .into_values()
                    .for_each(|client| self.forget(client, at));
                self.accounts.lose_power();
            }
            Happening::Halt(host) => {
                clients.values_mut().filter(|it| it.host == host).for_each(|it| it.may_close = true)
            }
            Happening::FaultStart(_, fault) if fault.kind == FaultKind::Reset => {
                let reach = Reach::new(&fault.target, conditions.names());
                for client in
                    clients.values_mut().filter(|client| reach.covers(SERVER, client.host))
                {
                    (client.may_close, client.is_reset) = (true, true);
                }
            }
            _ => {}
        }
    }

    fn reads(&mut self, packet: Packet<'_>, at: Moment<'_>) -> Verdict {
        if let Some(client) = self.memory.clients.get_mut(&packet.connection) {
            client.push(packet.bytes);
            self.take_requests(packet.connection, at);
        }
        Ok(())
    }

    fn sends(&mut self, packet: Packet<'_>, at: Moment<'_>) -> Verdict {
        let Some(client) = self.memory.clients.get(&packet.connection) else { return Ok(()) };
        // `conformance` reports one that does not decode.
        let Ok(message) = ServerMessage::decode_as(packet.bytes, client.revision) else {
            return Ok(());
        };
        match message {
            ServerMessage::KeepAlive => Ok(()),
            ServerMessage::NewPieces { offset, pieces } => {
                self.deals(packet.connection, offset, &pieces, at)
            }
            ServerMessage::UpdateClientStatus { .. }
            | ServerMessage::LoadGame { .. }
            | ServerMessage::BeginGame => self.tells(packet.connection, &message, at),
            answer => {
                self.answers(packet.connection, &answer, at)?;
                self.take_requests(packet.connection, at);
                Ok(())
            }
        }
    }

    fn closes(&mut self, connection: ConnectionId, at: Moment<'_>) -> Verdict {
        let Some(client) = self.memory.clients.get(&connection) else { return Ok(()) };
        if client.closing.is_none() && !self.drops(connection, at) {
            let host = self.memory.clients[&connection].host;
            return breach(
                CONNECTIONS,
                Basis::Ours,
                host,
                "closes {}'s connection, which has broken no rule and is not silent",
            );
        }
        let client = self.memory.clients.remove(&connection).expect("it was there");
        self.forget(client, at);
        Ok(())
    }

    /// Takes it that the server is closing a connection, if it has a ground to.
    fn drops(&mut self, connection: ConnectionId, at: Moment<'_>) -> bool {
        let client = &self.memory.clients[&connection];
        let may_have_failed =
            client.awaits_the_store() && at.history.conditions.has_had(&[Quirk::FailingStore]);
        let has_own_ground = client.closing.is_none()
            && (client.may_close || may_have_failed || at.local - client.heard >= SILENCE);
        let is_replaced =
            client.closing.is_none() && self.is_replaced(connection, has_own_ground, at);
        if has_own_ground || is_replaced {
            self.shut_out(connection, Closing::new("it has begun to drop it", Basis::Ours), at);
        }
        has_own_ground || is_replaced
    }

    /// A client whose connection closes leaves its lobby.
    fn shut_out(&mut self, connection: ConnectionId, closing: Closing, at: Moment<'_>) {
        self.client(connection).closing = Some(closing);
        self.cancel_reservation(connection);
        self.leave(connection, at);
    }

    fn client(&mut self, connection: ConnectionId) -> &mut Client {
        self.memory.clients.get_mut(&connection).expect("only open connections are acted on")
    }
}
