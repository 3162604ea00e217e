//! Sign-ups and logins.

use super::super::ACCOUNTS;
use super::super::accounts::is_valid_name;
use super::super::client::Stage;
use super::super::requests::Answer;
use super::{Client, Foreign, Moment};
use crate::dgmt::judge::rule::{Basis, Verdict};
use crate::dgmt::wire::{ClientMessage, LoginAnswer, UserCreationAnswer};
use crate::sim::ConnectionId;

/// `None` if the judge cannot read it.
pub(super) type Password = Option<Vec<u8>>;

pub(super) struct Account {
    password: Password,
    display_name: String,
    /// Whether the server said that it has it. If its answer was lost, it may or may not.
    is_acknowledged: bool,
    pub(super) has_seen_a_crash: bool,
}

impl Foreign {
    pub(super) fn password(&self, block: &[u8], at: Moment<'_>) -> Password {
        at.history.crypto.decrypt(at.key.filter(|_| !self.has_own_key)?, block)
    }

    fn account(
        &self,
        request: &ClientMessage,
        is_acknowledged: bool,
        at: Moment<'_>,
    ) -> Option<(String, Account)> {
        let ClientMessage::CreateUser { username, display_name, encrypted_password, .. } = request
        else {
            return None;
        };
        let (password, display_name) =
            (self.password(encrypted_password, at), display_name.clone());
        Some((
            username.clone(),
            Account { password, display_name, is_acknowledged, has_seen_a_crash: false },
        ))
    }

    pub(super) fn may_have_registered(&mut self, client: &Client, at: Moment<'_>) {
        for asked in &client.asked {
            if let Some((name, account)) = self.account(&asked.request, false, at) {
                self.accounts.entry(name).or_insert(account);
            }
        }
    }

    pub(super) fn registers(
        &mut self,
        answer: Answer<'_>,
        code: UserCreationAnswer,
        at: Moment<'_>,
    ) -> Verdict {
        let Some((name, account)) = self.account(answer.request, true, at) else { return Ok(()) };
        let known = self.accounts.get(&name).filter(|it| it.is_acknowledged);
        let flaw = match code {
            UserCreationAnswer::Success if let Some(known) = known => {
                format!("0x00 (created), though the user {name:?} exists{}", known.aside())
            }
            // Whether a letter beyond ASCII is a letter is the server's to say.
            UserCreationAnswer::Success if name.is_ascii() && !is_valid_name(&name) => {
                format!("0x00 (created), though {name:?} is no valid name")
            }
            UserCreationAnswer::UsernameTaken
                if !self.accounts.keys().any(|it| it.eq_ignore_ascii_case(&name)) =>
            {
                format!("0x01 (taken), though nobody has registered {name:?}")
            }
            UserCreationAnswer::InvalidUsername if is_valid_name(&name) => {
                format!("0x02 (invalid name), though {name:?} is valid")
            }
            UserCreationAnswer::Success => {
                self.accounts.insert(name, account);
                return Ok(());
            }
            _ => return Ok(()),
        };
        answer.fail(ACCOUNTS, Basis::Spec("3.3"), flaw)
    }

    pub(super) fn is_being_replaced(&self, client: &Client) -> bool {
        let asks = |request: &ClientMessage| matches!(request, ClientMessage::Login { username, .. } if client.user() == Some(username));
        client.replaced.is_some()
            || self
                .clients
                .values()
                .flat_map(|other| &other.asked)
                .any(|asked| asks(&asked.request))
    }

    pub(super) fn logs_in(
        &mut self,
        answer: Answer<'_>,
        code: &LoginAnswer,
        at: Moment<'_>,
    ) -> Verdict {
        let ClientMessage::Login { username, encrypted_password } = answer.request else {
            return Ok(());
        };
        let given = self.password(encrypted_password, at);
        let account = self.accounts.get(username);
        let sure = account.filter(|it| it.is_acknowledged);
        let is_right = sure
            .and_then(|it| it.password.as_ref())
            .map(|password| Some(password) == given.as_ref());
        let is_alike = self.accounts.keys().any(|it| it.eq_ignore_ascii_case(username));
        let is_rival = |(id, it): &(&ConnectionId, &Client)| {
            **id != answer.connection && it.user() == Some(username) && it.replaced.is_none()
        };
        let rival = self.clients.iter().find(is_rival).map(|(id, _)| *id);
        let flaw = match code {
            LoginAnswer::UnknownUser => sure.map(|it| {
                format!("0x01 (no such user), though it has created {username:?}{}", it.aside())
            }),
            LoginAnswer::WrongPassword => (is_right == Some(true))
                .then(|| "0x02 (wrong password), though the password is right".to_owned()),
            LoginAnswer::TooManyTries => None,
            _ if !is_alike => Some(format!("a success, though there is no user {username:?}")),
            _ if is_right == Some(false) => {
                Some("a success, though the password is wrong".to_owned())
            }
            LoginAnswer::Success(shown) if sure.is_some_and(|it| it.display_name != *shown) => {
                Some(format!("the display name {shown:?}, which is not the account's"))
            }
            LoginAnswer::Success(_) if rival.is_some_and(|it| !at.links.is_broken(it)) => {
                Some(format!(
                    "0x00, though {username:?} is logged in elsewhere, for which there is 0x04"
                ))
            }
            _ => {
                let display_name = match code {
                    LoginAnswer::Success(shown) => shown.clone(),
                    _ => account.map(|it| it.display_name.clone()).unwrap_or_default(),
                };
                self.client(answer.connection).stage =
                    Stage::LoggedIn { user: username.clone(), display_name };
                rival.into_iter().for_each(|rival| self.client(rival).replaced = Some(at.local));
                None
            }
        };
        flaw.map_or(Ok(()), |flaw| answer.fail(ACCOUNTS, Basis::Spec("3.4"), flaw))
    }
}

impl Account {
    fn aside(&self) -> &'static str {
        if self.has_seen_a_crash { ". Its database must outlive a crash" } else { "" }
    }
}
