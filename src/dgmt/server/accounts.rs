//! Registration and login, up to the point where a password is known to be right.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use super::connections::User;
use super::throttle::{Attempt, Throttle};
use super::{AccountStore, ServerNote, StoreAnswer, StoreRequest, credentials};
use crate::Time;
use crate::dgmt::wire::{Login, LoginAnswer, Registration, Revision, UserCreationAnswer};
use crate::node::{LinkId, Outputs};

pub(super) enum Reply {
    Creation(UserCreationAnswer),
    LoginRefused(LoginAnswer),
    Verified(User),
    StoreFailed,
    /// The name is free, but the address may have no more accounts.
    NotRegistered,
}

/// What the store was asked.
enum Question {
    Create { username: String },
    Verify(Attempt),
}

pub(super) struct Accounts {
    store: Box<dyn AccountStore>,
    asked: BTreeMap<LinkId, Question>,
    throttle: Throttle,
}

impl Accounts {
    pub fn new(store: Box<dyn AccountStore>) -> Self {
        Self { store, asked: BTreeMap::new(), throttle: Throttle::default() }
    }

    /// A refusal at once, or `None` if the reply will come from [`poll`](Self::poll).
    pub fn create(
        &mut self,
        link: LinkId,
        revision: Revision,
        Registration { username, display_name, email, password }: Registration,
        may_be_new: bool,
    ) -> Option<Reply> {
        let refusal = if !credentials::is_username(&username) {
            UserCreationAnswer::InvalidUsername
        } else if !credentials::is_password(&password, revision) {
            UserCreationAnswer::InvalidPassword
        } else if !credentials::is_email(&email) {
            UserCreationAnswer::InvalidEmail
        } else {
            self.asked.insert(link, Question::Create { username: username.clone() });
            // Clients register before each login, so one that has an account must still be told so.
            let request = if may_be_new {
                StoreRequest::Create { username, display_name, email, password }
            } else {
                StoreRequest::Find { username }
            };
            self.store.submit(link, request);
            return None;
        };
        Some(Reply::Creation(refusal))
    }

    /// A refusal at once, or `None` if the reply will come from [`poll`](Self::poll).
    pub fn log_in(
        &mut self,
        now: Time,
        link: LinkId,
        ip: Ipv4Addr,
        Login { username, password }: Login,
    ) -> Option<Reply> {
        let attempt = Attempt { username: username.clone(), ip };
        if self.throttle.is_locked(now, &attempt) {
            return Some(Reply::LoginRefused(LoginAnswer::TooManyTries));
        }
        self.asked.insert(link, Question::Verify(attempt));
        self.store.submit(link, StoreRequest::Verify { username, password });
        None
    }

    pub fn poll(&mut self, now: Time, out: &mut Outputs) -> Option<(LinkId, Reply)> {
        let (link, answer) = self.store.poll()?;
        let reply = match (self.asked.remove(&link), answer) {
            (Some(Question::Create { username }), StoreAnswer::Created) => {
                out.note(ServerNote::AccountCreated { user: username });
                Reply::Creation(UserCreationAnswer::Success)
            }
            (Some(Question::Create { .. }), StoreAnswer::Taken) => {
                Reply::Creation(UserCreationAnswer::UsernameTaken)
            }
            (Some(Question::Create { .. }), StoreAnswer::UnknownUser) => Reply::NotRegistered,
            (Some(Question::Verify(attempt)), answer) => self.judge(now, attempt, answer),
            _ => Reply::StoreFailed,
        };
        Some((link, reply))
    }

    fn judge(&mut self, now: Time, attempt: Attempt, answer: StoreAnswer) -> Reply {
        // Asked again, or guesses sent side by side would all be judged before the lock.
        if self.throttle.is_locked(now, &attempt) {
            return Reply::LoginRefused(LoginAnswer::TooManyTries);
        }
        match answer {
            StoreAnswer::Verified { display_name } => {
                Reply::Verified(User { name: attempt.username, display_name, ip: attempt.ip })
            }
            StoreAnswer::UnknownUser => Reply::LoginRefused(LoginAnswer::UnknownUser),
            StoreAnswer::WrongPassword => {
                self.throttle.record_failure(now, attempt);
                Reply::LoginRefused(LoginAnswer::WrongPassword)
            }
            StoreAnswer::Created | StoreAnswer::Taken | StoreAnswer::Failed => Reply::StoreFailed,
        }
    }
}
