//! Sign-ups and logins.

use std::time::Duration;

use super::clients::Client;
use super::refusals::Gate;
use super::requests::Answer;
use super::{Cx, Follower, PATIENCE, rules};
use crate::dgmt::names::host::SERVER;
use crate::dgmt::wire::{
    self, ClientMessage as C, LoginAnswer, Registration, UserCreationAnswer, open_password,
};
use crate::sim::{ConnectionId, Key, Rule};
use crate::time::Time;

/// For how long a user may have two logins.
static GRACES: [(&Rule, Duration); 2] =
    [(&rules::ONE_LOGIN, PATIENCE), (&rules::NEVER_TWO_LOGINS, Duration::ZERO)];

/// A sign-up that the server has read. Until it is acknowledged, the account may or may not exist.
pub(super) struct Account {
    serial: usize,
    name: String,
    display_name: String,
    password: Option<Vec<u8>>,
    acknowledged: Option<Time>,
    has_seen_a_crash: bool,
}

impl Account {
    /// An answer that a power cut kept from leaving has promised nothing.
    pub(super) fn sees_a_crash(&mut self, cx: &Cx<'_>) {
        self.has_seen_a_crash = true;
        let unsent = cx.facts.weather.unsent_at_death(SERVER, cx.verdicts.now());
        self.acknowledged.take_if(|at| unsent.is_some_and(|span| cx.now - *at <= span));
    }

    fn exists(&self) -> String {
        let aside = if self.has_seen_a_crash { ". Accounts must outlive a crash" } else { "" };
        format!("it has acknowledged the account {:?}{aside}", self.name)
    }

    fn may_open_with(&self, password: &Option<Vec<u8>>) -> bool {
        self.password.is_none() || password.is_none() || self.password == *password
    }
}

pub(super) struct Login {
    /// Empty if the judge cannot read it.
    user: String,
    pub(super) display_name: Option<String>,
    asked: Time,
    answered: Time,
}

fn is_valid_name(name: &str) -> bool {
    let mut letters = name.bytes();
    letters.next().is_some_and(|first| first.is_ascii_alphabetic())
        && letters.all(|it| it.is_ascii_alphanumeric() || b"_.-".contains(&it))
}

/// The logins of two connections may not both last.
fn pair(a: ConnectionId, b: ConnectionId) -> Key {
    Key(a.min(b).0, a.max(b).0)
}

impl Follower {
    /// The password that a request carries under the server's key. It is empty if it does not decrypt.
    pub(super) fn password_in(&self, request: &C, cx: &mut Cx<'_>) -> Option<Vec<u8>> {
        let (block, rule) = match request {
            C::CreateUser { encrypted_password, .. } => (encrypted_password, &rules::SIGN_UP_RIGHT),
            C::Login { encrypted_password, .. } => (encrypted_password, &rules::LOGIN_RIGHT),
            C::CreateLobby { encrypted_password: Some(block), .. } => (block, &rules::JOIN_RIGHT),
            _ => return None,
        };
        let Some(key) = cx.facts.server_key.as_ref().filter(|_| !self.has_own_key) else {
            cx.verdicts.unknown(rule, SERVER, "it reads passwords with a key of its own");
            return None;
        };
        let plain = cx.facts.crypto.decrypt(key, block).unwrap_or_default();
        let password = match request {
            _ if !cx.is_older_revision() => return Some(plain),
            C::CreateUser { .. } => Registration::open(plain).map(|it| it.password),
            C::Login { .. } => wire::Login::open(plain).map(|it| it.password),
            _ => open_password(plain, cx.facts.settings.revision),
        };
        Some(password.unwrap_or_default().into())
    }

    /// In 1.1.0.1, names are under the server's key too.
    fn is_blind(&self, cx: &Cx<'_>) -> bool {
        self.has_own_key && cx.is_older_revision()
    }

    /// A server may take names that differ only in case for one.
    fn accounts_like(&self, name: &str) -> &[Account] {
        self.accounts.get(&name.to_lowercase()).map_or(&[], |accounts| accounts)
    }

    fn account(&self, name: &str) -> Option<&Account> {
        self.accounts_like(name).iter().find(|it| it.name == name && it.acknowledged.is_some())
    }

    fn may_log_in(&self, name: &str, password: &Option<Vec<u8>>) -> bool {
        match self.account(name) {
            Some(account) => account.may_open_with(password),
            None => self.accounts_like(name).iter().any(|it| it.may_open_with(password)),
        }
    }

    /// Takes note of the request that has just been read, if it is a sign-up.
    pub(super) fn may_sign_up(&mut self, from: ConnectionId) {
        if let Some(asked) = self.clients[&from].asked.last().filter(|it| it.serial == self.serial)
            && let C::CreateUser { username, display_name, .. } = &asked.request
        {
            self.accounts.entry(username.to_lowercase()).or_default().push(Account {
                serial: asked.serial,
                name: username.clone(),
                display_name: display_name.clone(),
                password: asked.password.clone().filter(|it| !it.is_empty()),
                acknowledged: None,
                has_seen_a_crash: false,
            });
        }
    }

    pub(super) fn signs_up(&mut self, answer: &Answer, code: UserCreationAnswer, cx: &mut Cx<'_>) {
        let C::CreateUser { username: name, email, .. } = &answer.asked.request else { return };
        let (serial, password) = (answer.asked.serial, answer.asked.password.as_deref());
        // Of the rule for passwords, only 1.1.0.1 has this much left in its text.
        let is_weak = password.is_some_and(|it| {
            let has = |kind: fn(&u8) -> bool| it.iter().any(kind);
            it.len() < 6 || !has(u8::is_ascii_lowercase) || !has(u8::is_ascii_uppercase)
        });
        let flaw = match code {
            _ if self.is_blind(cx) => None,
            UserCreationAnswer::Success if let Some(it) = self.account(name) => Some(it.exists()),
            // Whether a letter beyond ASCII is a letter is the server's to say.
            UserCreationAnswer::Success if name.is_ascii() && !is_valid_name(name) => {
                Some(format!("the name {name:?} is not valid"))
            }
            UserCreationAnswer::Success if is_weak && cx.is_older_revision() => {
                Some(format!("the password of {name:?} is not valid"))
            }
            _ if !answer.is_firm() => None,
            UserCreationAnswer::UsernameTaken if self.accounts_like(name).len() < 2 => {
                Some(format!("nobody has signed up as {name:?}"))
            }
            UserCreationAnswer::InvalidUsername if is_valid_name(name) => {
                Some(format!("the name {name:?} is valid"))
            }
            _ => None,
        };
        answer.judge(&rules::SIGN_UP_RIGHT, flaw, cx);
        let accounts = self.accounts.entry(name.to_lowercase()).or_default();
        if code == UserCreationAnswer::Success {
            let own = accounts.iter_mut().filter(|it| it.serial == serial);
            own.for_each(|it| it.acknowledged = Some(cx.now));
            return Self::refuses_the_weak(answer, password, email, cx);
        }
        accounts.retain(|it| it.serial != serial);
        if code != UserCreationAnswer::UsernameTaken {
            self.guesses(answer, cx);
        }
    }

    /// The other connections whose login may have taken the place of this one's.
    pub(super) fn rivals<'a>(&'a self, client: &'a Client) -> impl Iterator<Item = &'a Client> {
        let attempts = |client: &'a Client| {
            client.asked.iter().filter_map(|asked| match &asked.request {
                C::Login { username, .. } => Some((username, asked)),
                _ => None,
            })
        };
        let own = client.login.as_ref().map(|login| (&login.user, login.asked));
        let own = own.or_else(|| attempts(client).next().map(|(name, it)| (name, it.since)));
        self.clients.values().filter(move |other| {
            let Some((user, since)) = own else { return false };
            let is_same = |name: &str| name.eq_ignore_ascii_case(user);
            let is_later = |login: &Login| login.answered >= since && is_same(&login.user);
            other.who.connection != client.who.connection
                && (other.login.as_ref().is_some_and(is_later)
                    || attempts(other).any(|(name, asked)| {
                        is_same(name) && (name.is_empty() || self.may_log_in(name, &asked.password))
                    }))
        })
    }

    pub(super) fn logs_in(&mut self, answer: &Answer, code: &LoginAnswer, cx: &mut Cx<'_>) {
        let C::Login { username: name, .. } = &answer.asked.request else { return };
        let (account, given) = (self.account(name), &answer.asked.password);
        let earlier = account.filter(|it| {
            answer.is_firm() && it.acknowledged.is_some_and(|at| at <= answer.asked.since)
        });
        let flaw = match code {
            _ if self.is_blind(cx) => None,
            LoginAnswer::TooManyTries => None,
            LoginAnswer::UnknownUser => earlier.map(Account::exists),
            LoginAnswer::WrongPassword => earlier
                .filter(|it| given.is_some() && it.password == *given)
                .map(|it| format!("the password is right, and {}", it.exists())),
            _ if self.accounts_like(name).is_empty() => Some(format!("there is no user {name:?}")),
            _ if !self.may_log_in(name, given) => {
                Some(format!("the password is wrong for {name:?}"))
            }
            LoginAnswer::Success(shown) => {
                account.filter(|it| it.display_name != *shown).map(|it| {
                    format!("with the display name {shown:?}, where {:?} is due", it.display_name)
                })
            }
            LoginAnswer::ReplacedOtherLogin => None,
        };
        answer.judge(&rules::LOGIN_RIGHT, flaw, cx);
        let display_name = match code {
            LoginAnswer::Success(shown) => Some(shown.clone()),
            LoginAnswer::ReplacedOtherLogin => {
                account.filter(|_| !self.is_blind(cx)).map(|it| it.display_name.clone())
            }
            _ => return self.refuses_login(answer, name, code, cx),
        };
        self.refusals.serves(Gate::Login, &answer.who, cx);
        self.refusals.admitted.insert(answer.who.host, answer.asked.since);
        if self.is_blind(cx) {
            cx.verdicts.unknown(&rules::ONE_LOGIN, SERVER, "it reads names with a key of its own");
        } else {
            self.replaces(answer, name, *code == LoginAnswer::ReplacedOtherLogin, cx);
        }
        let client = self.client(answer.who.connection);
        let (user, asked) = (name.clone(), answer.asked.since);
        let was_in = client.login.replace(Login { user, display_name, asked, answered: cx.now });
        client.is_garbled |= was_in.is_some();
        client.who.user = Some(name.as_str().into());
    }

    fn refuses_login(&mut self, answer: &Answer, name: &str, code: &LoginAnswer, cx: &mut Cx<'_>) {
        if *code != LoginAnswer::TooManyTries {
            self.guesses(answer, cx);
            return self.slows_guesses(answer, name, code, cx);
        }
        self.client(answer.who.connection).erred = Some((cx.now, answer.asked.serial));
        // A lock may be on the user, whoever has guessed.
        let is_explained =
            self.is_suspect(answer.who.host, cx) || self.refusals.is_guessed_at(name, cx.now);
        self.refusals.answers(Gate::Login, answer, is_explained, cx);
        self.ends_locks(answer, cx);
    }

    /// Of two logins that overlap, either may be the later. So either must be closed.
    fn replaces(&self, answer: &Answer, name: &str, is_said: bool, cx: &mut Cx<'_>) {
        let (own, since) = (answer.who.connection, answer.asked.since);
        let is_alike = |user: &str| user.eq_ignore_ascii_case(name);
        let mut is_contested = false;
        for other in self.clients.values() {
            is_contested |= other.login.as_ref().is_some_and(|login| is_alike(&login.user))
                || other.asked.iter().any(
                    |it| matches!(&it.request, C::Login { username, .. } if is_alike(username)),
                );
            let Some(login) = other.login.as_ref().filter(|login| login.user == name) else {
                continue;
            };
            if other.who.connection == own || other.closed.is_some() || other.is_garbled {
                continue;
            }
            let is_sure = login.answered < since && !self.may_be_dropped(other, cx);
            let flaw = (is_sure && !is_said)
                .then(|| format!("{name:?} is logged in elsewhere, for which there is 0x04"));
            answer.judge(&rules::ONE_LOGIN, flaw, cx);
            for (rule, within) in GRACES {
                cx.owe((rule, pair(own, other.who.connection)), &other.who, within, |who| {
                    format!("keeps two logins of {who} alive, where the second closes the first")
                });
            }
        }
        // A connection that closed while the answer was awaited may be forgotten by now.
        if is_said && cx.now - since < PATIENCE {
            let flaw = || format!("{name:?} is logged in nowhere else. Is a login not released?");
            answer.judge(&rules::ONE_LOGIN, (!is_contested).then(flaw), cx);
            answer.judge(&rules::NEVER_TWO_LOGINS, None, cx);
        }
    }

    pub(super) fn ends_login(&self, connection: ConnectionId, cx: &mut Cx<'_>) {
        for (rule, _) in GRACES {
            self.clients.keys().for_each(|other| cx.paid(rule, pair(connection, *other)));
        }
    }
}
