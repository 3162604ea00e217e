//! The DGMT server: accounts, lobbies, pieces and results. It sees no move of any game.

mod accounts;
mod config;
mod connections;
mod credentials;
mod deadlines;
mod door;
mod game;
mod loading;
mod lobbies;
mod lobby;
mod note;
mod pieces;
mod requests;
mod settling;
mod store;
#[cfg(test)]
mod tests;
mod throttle;

use std::net::SocketAddr;

use self::accounts::Accounts;
pub(crate) use self::config::{
    Ids, LAST_REPORT_TIMEOUT, LOAD_TIMEOUT, Limits, PORT, SILENCE_TIMEOUT, ServerConfig,
};
use self::connections::Connections;
pub(crate) use self::credentials::{is_password, is_username, password_rule};
pub(crate) use self::door::{Decrypter, Door, Ration};
use self::lobbies::Lobbies;
pub(crate) use self::note::{CloseReason, DropReason, LoadFailure, Player, ServerNote};
pub use self::settling::Outcome;
pub(crate) use self::settling::{GameReport, Settlement, settle};
pub(crate) use self::store::{AccountStore, MemoryAccounts, StoreAnswer, StoreRequest};
use crate::dgmt::crypto::{Crypto, PrivateKey};
use crate::dgmt::wire::{Revision, ServerMessage};
use crate::node::{Input, LinkId, Node, Outputs, Waiting};
use crate::time::{Time, earliest};

pub(crate) struct Server {
    crypto: Crypto,
    key: PrivateKey,
    limits: Limits,
    connections: Connections,
    accounts: Accounts,
    lobbies: Lobbies,
    door: Option<Door>,
}

/// Why a connection must close.
struct Dismissal {
    reason: DropReason,
    detail: Option<String>,
}

impl Dismissal {
    fn new(reason: DropReason, detail: impl ToString) -> Self {
        Self { reason, detail: Some(detail.to_string()) }
    }
}

impl From<DropReason> for Dismissal {
    fn from(reason: DropReason) -> Self {
        Self { reason, detail: None }
    }
}

impl Server {
    pub fn new(config: ServerConfig) -> Self {
        let ServerConfig { crypto, key, defences, accounts, sessions, pieces, limits, ids } =
            config;
        Self {
            crypto,
            key,
            limits,
            connections: Connections::default(),
            accounts: Accounts::new(accounts),
            lobbies: Lobbies::new(defences, limits.lobbies, ids, sessions, pieces),
            door: None,
        }
    }

    pub fn behind(self, door: Door) -> Self {
        Self { door: Some(door), ..self }
    }

    /// Pieces of the game that the client on `link` is in, for a caller that sends them unasked.
    pub fn deal(&mut self, link: LinkId, offset: u32, count: u8) -> Option<Vec<u8>> {
        self.lobbies.of(link)?.deal(offset, count)
    }

    fn accept(&mut self, now: Time, link: LinkId, address: SocketAddr, out: &mut Outputs) {
        self.connections.open(link, address, now + self.limits.time_to_hello);
        if self.connections.count() > self.limits.connections {
            self.dismiss(now, link, DropReason::TooManyConnections.into(), out);
        }
    }

    fn receive(&mut self, now: Time, link: LinkId, bytes: &[u8], out: &mut Outputs) {
        match self.connections.push(link, bytes) {
            Ok(()) => self.serve(now, link, out),
            Err(dismissal) => self.dismiss(now, link, dismissal, out),
        }
    }

    /// Acts on the frames of `link`, until they run out or one has to wait for the store.
    fn serve(&mut self, now: Time, link: LinkId, out: &mut Outputs) {
        while let Some(message) = self.connections.next_message(now, link) {
            if let Err(dismissal) = message.and_then(|message| self.let_in(now, link, message, out))
            {
                return self.dismiss(now, link, dismissal, out);
            }
        }
    }

    fn resume_answered(&mut self, now: Time, out: &mut Outputs) {
        while let Some((link, reply)) = self.accounts.poll(now, out) {
            match self.resume(now, link, reply, out) {
                Ok(()) => self.serve(now, link, out),
                Err(dismissal) => self.dismiss(now, link, dismissal, out),
            }
        }
    }

    fn expire(&mut self, now: Time, out: &mut Outputs) {
        while let Some(link) = self.connections.pop_silent(now) {
            self.dismiss(now, link, DropReason::Silence.into(), out);
        }
        self.lobbies.expire(now, out);
    }

    fn dismiss(&mut self, now: Time, link: LinkId, why: Dismissal, out: &mut Outputs) {
        let Some(connection) = self.connections.get(link) else { return };
        out.note(ServerNote::ClientDropped {
            address: connection.address,
            user: connection.user().map(|user| user.name.clone()),
            reason: why.reason,
            detail: why.detail,
        });
        self.forget(now, link, out);
        out.close(link);
    }

    fn forget(&mut self, now: Time, link: LinkId, out: &mut Outputs) {
        self.door.iter_mut().for_each(|door| door.forget(link));
        self.connections.remove(link);
        self.lobbies.disconnect(now, link, out);
    }
}

impl Node for Server {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        match input {
            Input::Start => out.listen(PORT),
            Input::Accepted(link, address) => self.accept(now, link, address, out),
            Input::Received(link, bytes) => self.receive(now, link, bytes, out),
            Input::Closed(link) => self.forget(now, link, out),
            Input::Timer => self.expire(now, out),
            _ => {}
        }
        self.resume_decrypted(now, out);
        self.resume_answered(now, out);
    }

    fn deadline(&self) -> Option<Time> {
        earliest([self.connections.deadline(), self.lobbies.deadline()])
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        self.lobbies.waiting_for()
    }
}

fn send(out: &mut Outputs, revision: Revision, link: LinkId, message: &ServerMessage) {
    send_to_all(out, revision, [link], message);
}

fn send_to_all(
    out: &mut Outputs,
    revision: Revision,
    links: impl IntoIterator<Item = LinkId>,
    message: &ServerMessage,
) {
    let frame = message
        .encode_as(revision)
        .expect("lists are capped, and texts came in fields of this size");
    for link in links {
        out.send(link, frame.clone());
    }
}
