//! What a server on a real port adds, so that no client can hold up the others: passwords are decrypted
//! elsewhere, and each address has a ration of failed passwords and of new accounts.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::time::Duration;

use bytes::Bytes;

use super::accounts::Reply;
use super::{Dismissal, DropReason, Server};
use crate::Time;
use crate::dgmt::wire::{ClientMessage, LoginAnswer, UserCreationAnswer};
use crate::node::{LinkId, Outputs};

/// A connection is closed at this many failed passwords.
const MOST_FAILURES: u32 = 10;

/// Decrypts in its own time, as an [`AccountStore`](super::AccountStore) answers.
pub(crate) trait Decrypter {
    fn submit(&mut self, link: LinkId, from: IpAddr, ciphertext: Bytes);

    /// Nobody waits for that answer any more.
    fn cancel(&mut self, link: LinkId);

    fn poll(&mut self) -> Option<(LinkId, Option<Vec<u8>>)>;
}

/// So many in a period, for each address. What is used comes back evenly.
pub(crate) struct Ration {
    each: Duration,
    period: Duration,
    /// When each address has its whole ration again.
    whole_at: BTreeMap<IpAddr, Time>,
    tidy_at: Time,
}

impl Ration {
    pub fn new(count: u32, period: Duration) -> Self {
        Self { each: period / count, period, whole_at: BTreeMap::new(), tidy_at: Time::ZERO }
    }

    fn is_spent(&self, now: Time, ip: IpAddr) -> bool {
        self.whole_at.get(&ip).is_some_and(|&whole| whole + self.each > now + self.period)
    }

    fn take(&mut self, now: Time, ip: IpAddr) {
        if now >= self.tidy_at {
            self.whole_at.retain(|_, whole| *whole > now);
            self.tidy_at = now + self.period;
        }
        let whole = self.whole_at.entry(ip).or_insert(now);
        *whole = (*whole).max(now) + self.each;
    }

    fn give_back(&mut self, ip: IpAddr) {
        self.whole_at.entry(ip).and_modify(|whole| {
            *whole = Time::ZERO + (*whole - Time::ZERO).saturating_sub(self.each)
        });
    }
}

pub(crate) struct Door {
    decrypter: Box<dyn Decrypter>,
    failures: Ration,
    registrations: Ration,
    /// The requests that wait for the decrypter.
    parked: BTreeMap<LinkId, ClientMessage>,
    /// What it made of the request that is being acted on.
    pub(super) opened: Option<Vec<u8>>,
    strikes: BTreeMap<LinkId, u32>,
    /// The links whose registration has been taken from the ration, and may yet fail.
    charged: BTreeMap<LinkId, IpAddr>,
}

impl Door {
    pub fn new(decrypter: Box<dyn Decrypter>, failures: Ration, registrations: Ration) -> Self {
        let (parked, opened, strikes, charged) = Default::default();
        Self { decrypter, failures, registrations, parked, opened, strikes, charged }
    }

    pub(super) fn forget(&mut self, link: LinkId) {
        self.strikes.remove(&link);
        self.charged.remove(&link);
        self.parked.remove(&link).into_iter().for_each(|_| self.decrypter.cancel(link));
    }

    pub(super) fn may_register(&mut self, now: Time, link: LinkId, ip: IpAddr) -> bool {
        let may = !self.registrations.is_spent(now, ip);
        if may {
            self.registrations.take(now, ip);
            self.charged.insert(link, ip);
        }
        may
    }

    /// Goes by the answer alone, so that being cut off does not tell bad padding from bad content.
    pub(super) fn count(
        &mut self,
        now: Time,
        link: LinkId,
        ip: IpAddr,
        reply: &Reply,
    ) -> Result<(), Dismissal> {
        use UserCreationAnswer::{Success, UsernameTaken};
        if self.charged.remove(&link).is_some() && !matches!(reply, Reply::Creation(Success)) {
            self.registrations.give_back(ip);
        }
        match reply {
            Reply::Creation(Success | UsernameTaken)
            | Reply::Verified(_)
            | Reply::StoreFailed
            | Reply::NotRegistered => Ok(()),
            Reply::LoginRefused(LoginAnswer::TooManyTries) => self.strike(link),
            Reply::Creation(_) | Reply::LoginRefused(_) => self.fail(now, link, ip),
        }
    }

    pub(super) fn fail(&mut self, now: Time, link: LinkId, ip: IpAddr) -> Result<(), Dismissal> {
        self.failures.take(now, ip);
        self.strike(link)
    }

    fn strike(&mut self, link: LinkId) -> Result<(), Dismissal> {
        let strikes = self.strikes.entry(link).or_default();
        *strikes += 1;
        if *strikes < MOST_FAILURES { Ok(()) } else { Err(DropReason::TooManyFailures.into()) }
    }
}

impl Server {
    /// Acts on `message` now, or once its password is decrypted.
    pub(super) fn let_in(
        &mut self,
        now: Time,
        link: LinkId,
        message: ClientMessage,
        out: &mut Outputs,
    ) -> Result<(), Dismissal> {
        let (Some(door), Some(connection)) = (&mut self.door, self.connections.get(link)) else {
            return self.act(now, link, message, out);
        };
        let (ip, ciphertext) = (connection.address.ip(), ciphertext(&message));
        let guesses = ciphertext.is_some()
            || matches!(&message, ClientMessage::JoinLobby { password, .. } if !password.is_empty());
        if guesses && door.failures.is_spent(now, ip) {
            return Err(DropReason::TooManyFailures.into());
        }
        let Some(ciphertext) = ciphertext else { return self.act(now, link, message, out) };
        door.decrypter.submit(link, ip, ciphertext.clone());
        door.parked.insert(link, message);
        self.connections.set_paused(link, true);
        Ok(())
    }

    pub(super) fn resume_decrypted(&mut self, now: Time, out: &mut Outputs) {
        while let Some(door) = &mut self.door
            && let Some((link, opened)) = door.decrypter.poll()
        {
            let Some(message) = door.parked.remove(&link) else { continue };
            door.opened = opened;
            // Asked again, or guesses sent side by side would all be judged.
            let is_spent = self
                .connections
                .get(link)
                .is_some_and(|it| door.failures.is_spent(now, it.address.ip()));
            self.connections.set_paused(link, false);
            match if is_spent {
                Err(DropReason::TooManyFailures.into())
            } else {
                self.act(now, link, message, out)
            } {
                Ok(()) => self.serve(now, link, out),
                Err(dismissal) => self.dismiss(now, link, dismissal, out),
            }
        }
    }
}

fn ciphertext(message: &ClientMessage) -> Option<&Bytes> {
    match message {
        ClientMessage::CreateUser { encrypted_password: sealed, .. }
        | ClientMessage::Login { encrypted_password: sealed, .. }
        | ClientMessage::SealedCreateUser { encrypted_user_info: sealed }
        | ClientMessage::SealedLogin { encrypted_login_info: sealed } => Some(sealed),
        ClientMessage::CreateLobby { encrypted_password, .. } => encrypted_password.as_ref(),
        _ => None,
    }
}
