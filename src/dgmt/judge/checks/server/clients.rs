//! Connections, and when the server may or must close one.

use std::fmt;
use std::rc::Rc;
use std::time::Duration;

use super::accounts::Login;
use super::refusals::Gate;
use super::requests::Asked;
use super::{Cx, Follower, LONG_PATIENCE, PATIENCE, RULES, rules};
use crate::dgmt::names::host::SERVER;
use crate::dgmt::names::quirk::Quirk;
use crate::dgmt::wire::LobbyId;
use crate::sim::{Closing, ConnectionId, HostId, Key};
use crate::time::Time;

/// Section 3.2 says 60 s. A server may measure roughly, and look only now and then.
const SHORTEST_SILENCE: Duration = Duration::from_secs(55);
const LONGEST_SILENCE: Duration = Duration::from_secs(90);
/// A server may shed the connections of an address that has more than this many.
const FEW_CONNECTIONS: usize = 4;
/// This many frames in one instant are a flood.
const FLOOD: usize = 16;

#[derive(Clone)]
pub(super) struct Who {
    pub(super) connection: ConnectionId,
    pub(super) host: HostId,
    name: Rc<str>,
    pub(super) user: Option<Rc<str>>,
}

impl Who {
    pub(super) fn key(&self, number: impl Into<usize>) -> Key {
        Key(self.connection.0, number.into())
    }
}

impl fmt::Display for Who {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.user {
            Some(user) if *user != self.name => write!(f, "{} (user {user:?})", self.name),
            _ => f.write_str(&self.name),
        }
    }
}

pub(super) struct Client {
    pub(super) who: Who,
    pub(super) is_welcomed: bool,
    pub(super) login: Option<Login>,
    pub(super) asked: Vec<Asked>,
    /// The lobby that it was last taken out of, and when.
    pub(super) unseated: Option<(LobbyId, Time)>,
    /// How many of its frames are on their way.
    pub(super) unread: usize,
    pub(super) heard: Time,
    pub(super) heard_locally: Time,
    /// When it last gave cause to be dropped, and the number of that request.
    pub(super) erred: Option<(Time, usize)>,
    /// When it was last refused something or done with a lobby, or crossed the news. A server may be rid of it then.
    pub(super) dismissible: Option<Time>,
    /// The wire no longer shows what the server makes of its frames.
    pub(super) is_garbled: bool,
    /// When it last sent, and how many frames.
    burst: (Time, usize),
    /// It may be dropped, and is owed nothing.
    pub(super) has_flooded: bool,
    /// It has then left the answers unread, so the server may be stuck in a write to it.
    pub(super) is_deaf: bool,
    pub(super) has_sent_junk: bool,
    /// Its hello names another revision than the run's.
    pub(super) is_foreign: bool,
    pub(super) closed: Option<Time>,
}

impl Client {
    pub(super) fn new(connection: ConnectionId, host: HostId, cx: &Cx<'_>) -> Self {
        let name = cx.facts.weather.names()[host.0].as_str().into();
        Self {
            who: Who { connection, host, name, user: None },
            is_welcomed: false,
            login: None,
            asked: Vec::new(),
            unseated: None,
            unread: 0,
            heard: cx.now,
            heard_locally: cx.local,
            erred: None,
            dismissible: None,
            is_garbled: false,
            burst: (Time::ZERO, 0),
            has_flooded: false,
            is_deaf: false,
            has_sent_junk: false,
            is_foreign: false,
            closed: None,
        }
    }

    pub(super) fn is_silent(&self, cx: &Cx<'_>) -> bool {
        cx.local - self.heard_locally >= SHORTEST_SILENCE
    }

    /// Whether it has itself given the server cause to drop it.
    pub(super) fn is_failing(&self, cx: &Cx<'_>) -> bool {
        self.is_garbled
            || self.has_flooded
            || self.closed.is_some()
            || self.erred.is_some_and(|(at, _)| cx.now - at <= PATIENCE * 2)
            || self.is_silent(cx)
            || !cx.facts.is_honest(self.who.host)
            || cx.is_broken(self.who.connection)
            || (self.awaits_the_store() && cx.facts.weather.has_had(&[Quirk::FailingStore]))
    }

    pub(super) fn awaits_the_store(&self) -> bool {
        self.asked.iter().any(Asked::needs_the_store)
    }

    /// Whether a quirk may hold up its requests for longer than any patience.
    pub(super) fn is_held_up(&self, cx: &Cx<'_>) -> bool {
        self.awaits_the_store() && cx.facts.weather.has_had(&[Quirk::SlowStore])
    }

    fn state_in_words(&self, cx: &Cx<'_>) -> String {
        match self.asked.last() {
            Some(asked) => format!("in place of an answer to its {}", asked.in_words()),
            None if self.unread > 0 => {
                "while a frame from it is on its way. A read may hold only part of a frame".into()
            }
            None => {
                format!("after only {} s of silence", (cx.local - self.heard_locally).as_secs())
            }
        }
    }
}

impl Follower {
    pub(super) fn client(&mut self, connection: ConnectionId) -> &mut Client {
        self.clients.get_mut(&connection).expect("only known connections are acted on")
    }

    pub(super) fn connections_of(&self, host: HostId) -> impl Iterator<Item = &Client> {
        self.clients.values().filter(move |it| it.who.host == host && it.closed.is_none())
    }

    /// A frame sets out for the server.
    pub(super) fn is_sent(&mut self, on: ConnectionId, cx: &Cx<'_>) {
        let (Some(client), now) = (self.clients.get_mut(&on), cx.verdicts.now()) else { return };
        client.unread += 1;
        client.burst = (now, if client.burst.0 == now { client.burst.1 + 1 } else { 1 });
        client.has_flooded |= client.burst.1 == FLOOD && cx.facts.is_honest(client.who.host);
    }

    /// Whether the server may have dropped it already, with the close still held back.
    pub(super) fn may_be_dropped(&self, client: &Client, cx: &Cx<'_>) -> bool {
        client.is_failing(cx) || self.rivals(client).next().is_some()
    }

    pub(super) fn closes(&mut self, connection: ConnectionId, how: Closing, cx: &mut Cx<'_>) {
        let Some(client) = self.clients.get(&connection) else { return };
        let (who, when) = (client.who.clone(), client.state_in_words(cx));
        let is_unwanted = client.login.is_none()
            && (cx.local - client.heard_locally >= PATIENCE || self.is_suspect(who.host, cx));
        let has_cause = self.may_be_dropped(client, cx)
            || how == Closing::TimedOut
            || is_unwanted
            || self.connections_of(who.host).count() > FEW_CONNECTIONS;
        if client.is_welcomed {
            let is_dismissible = client.dismissible.is_some_and(|at| cx.now - at <= PATIENCE * 2);
            let flaw = (!has_cause)
                .then(|| format!("closes the connection of {who}, who has broken no rule, {when}"));
            cx.judge(&rules::HEALTHY_KEPT, &who, flaw.as_ref().filter(|_| !is_dismissible));
            cx.judge(&rules::CROSSING_EXCUSED, &who, flaw);
        } else if !has_cause {
            let how = format!("closes the new connection of {who} {when}");
            self.refusals.refuses(Gate::Hello, &who, how, cx);
        }
        if self.clients[&connection].is_silent(cx) {
            cx.judge(&rules::SILENT_DROPPED, &who, None::<&str>);
        }
        cx.paid(&rules::JUNK_CLOSES, who.key(0_u8));
        self.ends_login(connection, cx);
        self.client(connection).closed = Some(cx.now);
        self.unseat(connection, cx.now + PATIENCE, cx);
        cx.waive_all(RULES, connection);
    }

    pub(super) fn sweep_clients(&mut self, cx: &mut Cx<'_>) {
        self.clients.retain(|&connection, client| {
            if let Some(closed) = client.closed {
                return cx.now - closed <= PATIENCE;
            }
            client.is_deaf |= client.has_flooded
                && cx.facts.links.is_held_up(connection, SERVER, cx.verdicts.now());
            let (who, is_broken) = (&client.who, cx.is_broken(connection));
            if is_broken {
                cx.waive_all(RULES, connection);
            }
            if cx.now - client.heard > LONGEST_SILENCE && !client.is_deaf {
                let flaw = format!("keeps the connection of {who} after 90 s of silence");
                match (client.is_welcomed, is_broken) {
                    (true, _) => cx.judge(&rules::SILENT_DROPPED, who, Some(flaw)),
                    (false, false) => cx.judge(&rules::ADDRESS_LIMITED, who, Some(flaw)),
                    // It was lost before the server accepted it.
                    (false, true) => return false,
                }
            }
            if !client.is_held_up(cx) && !client.has_flooded {
                client.asked.retain(|asked| cx.now - asked.since <= LONG_PATIENCE);
            }
            true
        });
    }
}
