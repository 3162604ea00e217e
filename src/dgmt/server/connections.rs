//! The clients' connections: their frames, how far each has come, and their silence.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use super::deadlines::Deadlines;
use super::{Dismissal, DropReason, SILENCE_TIMEOUT};
use crate::Time;
use crate::dgmt::wire::{ClientMessage, Framer, Link, MAX_FRAME_LEN, Revision};
use crate::node::LinkId;

/// How many bytes may pile up on a paused connection.
const MAX_BACKLOG: usize = 2 * MAX_FRAME_LEN;

/// Someone who has logged in.
#[derive(Clone, Debug)]
pub(super) struct User {
    pub name: String,
    pub display_name: String,
    pub ip: Ipv4Addr,
}

#[derive(Clone, Debug)]
pub(super) enum Stage {
    AwaitingHello,
    Greeted(Ipv4Addr),
    LoggedIn(User),
}

pub(super) struct Connection {
    pub address: SocketAddr,
    pub stage: Stage,
    /// What its hello asked for. A hello is the same in every revision.
    pub revision: Revision,
    framer: Framer,
    /// Frames wait while the account store works, so that answers keep the order of requests.
    paused: bool,
}

impl Connection {
    pub fn user(&self) -> Option<&User> {
        match &self.stage {
            Stage::LoggedIn(user) => Some(user),
            Stage::AwaitingHello | Stage::Greeted(_) => None,
        }
    }
}

#[derive(Default)]
pub(super) struct Connections {
    open: BTreeMap<LinkId, Connection>,
    per_address: BTreeMap<IpAddr, usize>,
    logins: BTreeMap<String, LinkId>,
    silence: Deadlines<LinkId>,
}

impl Connections {
    pub fn open(&mut self, link: LinkId, address: SocketAddr, hello_by: Time) {
        // A socket that listens on IPv6 shows an IPv4 client as a mapped address.
        let address = SocketAddr::new(address.ip().to_canonical(), address.port());
        let framer = Framer::new(Link::Server);
        let connection = Connection {
            address,
            stage: Stage::AwaitingHello,
            revision: Revision::default(),
            framer,
            paused: false,
        };
        self.open.insert(link, connection);
        *self.per_address.entry(address.ip()).or_default() += 1;
        self.silence.set(link, Some(hello_by));
    }

    pub fn remove(&mut self, link: LinkId) {
        let Some(connection) = self.open.remove(&link) else { return };
        self.silence.set(link, None);
        if let Some(user) = connection.user() {
            self.logins.remove(&user.name);
        }
        if let Entry::Occupied(mut count) = self.per_address.entry(connection.address.ip()) {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
            }
        }
    }

    pub fn get(&self, link: LinkId) -> Option<&Connection> {
        self.open.get(&link)
    }

    pub fn count(&self) -> usize {
        self.open.len()
    }

    pub fn count_from(&self, ip: IpAddr) -> usize {
        self.per_address.get(&ip).copied().unwrap_or(0)
    }

    pub fn login_of(&self, username: &str) -> Option<LinkId> {
        self.logins.get(username).copied()
    }

    pub fn advance(&mut self, link: LinkId, stage: Stage) {
        let Some(connection) = self.open.get_mut(&link) else { return };
        connection.stage = stage;
        if let Some(user) = connection.user() {
            self.logins.insert(user.name.clone(), link);
        }
    }

    pub fn set_revision(&mut self, link: LinkId, revision: Revision) {
        if let Some(connection) = self.open.get_mut(&link) {
            connection.revision = revision;
        }
    }

    pub fn set_paused(&mut self, link: LinkId, paused: bool) {
        if let Some(connection) = self.open.get_mut(&link) {
            connection.paused = paused;
        }
    }

    pub fn push(&mut self, link: LinkId, bytes: &[u8]) -> Result<(), Dismissal> {
        let Some(connection) = self.open.get_mut(&link) else { return Ok(()) };
        if connection.paused && connection.framer.pending() + bytes.len() > MAX_BACKLOG {
            return Err(DropReason::Flooding.into());
        }
        connection.framer.push(bytes);
        Ok(())
    }

    /// The next message to act on. Only a whole frame is a sign of life.
    pub fn next_message(
        &mut self,
        now: Time,
        link: LinkId,
    ) -> Option<Result<ClientMessage, Dismissal>> {
        let connection = self.open.get_mut(&link).filter(|connection| !connection.paused)?;
        let frame = connection.framer.next_frame().transpose()?;
        self.silence.set(link, Some(now + SILENCE_TIMEOUT));
        let message = frame.and_then(|frame| ClientMessage::decode_as(&frame, connection.revision));
        Some(message.map_err(|error| Dismissal::new(DropReason::Malformed, error)))
    }

    pub fn deadline(&self) -> Option<Time> {
        self.silence.earliest()
    }

    pub fn pop_silent(&mut self, now: Time) -> Option<LinkId> {
        self.silence.pop_due(now)
    }
}
