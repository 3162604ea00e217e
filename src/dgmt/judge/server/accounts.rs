//! Sign-ups and logins.

use std::collections::BTreeMap;
use std::time::Duration;

use super::client::{Client, Closing, Rival, Stage};
use super::requests::{Answer, Refusal};
use super::{ACCOUNTS, Moment, ServerModel};
use crate::dgmt::judge::rule::{Basis, Verdict};
use crate::dgmt::names::quirk::Quirk;
use crate::dgmt::wire::{
    ClientMessage, Login, LoginAnswer, Registration, Revision, UserCreationAnswer, open_password,
};
use crate::sim::{ConnectionId, HostId};
use crate::time::Time;

const TRIES: usize = 3;
const LOCK: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(super) struct Accounts {
    acknowledged: BTreeMap<String, Registration>,
    /// Sign-ups whose connection closed before their answer. The store may have them.
    unanswered: Vec<Registration>,
    /// By user and host, the wrong passwords within 10 s of the latest.
    failures: BTreeMap<(String, HostId), Vec<Time>>,
}

impl Accounts {
    pub(super) fn lose_power(&mut self) {
        self.failures.clear();
    }
}

pub(super) fn is_valid_password(password: &str, revision: Revision) -> bool {
    let has = |among: &dyn Fn(&u8) -> bool| password.bytes().any(|byte| among(&byte));
    let is_mixed = match revision {
        Revision::V1_2_0_1 => has(&u8::is_ascii_alphanumeric) && has(&u8::is_ascii_punctuation),
        Revision::V1_1_0_1 => {
            [b'0'..=b'9', b'a'..=b'z', b'A'..=b'Z']
                .iter()
                .all(|kind| has(&|byte| kind.contains(byte)))
                && has(&|byte| b"@#$%^&+=".contains(byte))
        }
    };
    is_mixed && (6..256).contains(&password.len()) && !has(&|byte| !(b' '..=b'~').contains(byte))
}

pub(super) fn is_valid_name(name: &str) -> bool {
    let fits = |(place, byte): (usize, u8)| {
        byte.is_ascii_alphabetic() || (place > 0 && b"0123456789_.-".contains(&byte))
    };
    !name.is_empty() && name.bytes().enumerate().all(fits)
}

fn is_valid_email(email: &str) -> bool {
    let parts: Vec<&str> = email.split('@').collect();
    parts.len() == 2
        && !parts.contains(&"")
        && email.bytes().all(|byte| (b'!'..=b'~').contains(&byte))
}

impl ServerModel {
    fn decrypt(&self, block: &[u8], at: Moment<'_>) -> Option<Vec<u8>> {
        at.history.crypto.decrypt(self.key.as_ref()?, block)
    }

    /// Empty if it does not decrypt.
    pub(super) fn password(&self, block: &[u8], revision: Revision, at: Moment<'_>) -> String {
        self.decrypt(block, at).and_then(|block| open_password(block, revision)).unwrap_or_default()
    }

    fn registration(&self, request: &ClientMessage, at: Moment<'_>) -> Option<Registration> {
        match request.clone() {
            ClientMessage::CreateUser { username, display_name, email, encrypted_password } => {
                let password = self.password(&encrypted_password, Revision::V1_2_0_1, at);
                Some(Registration { username, display_name, email, password })
            }
            ClientMessage::SealedCreateUser { encrypted_user_info } => Some(
                self.decrypt(&encrypted_user_info, at)
                    .and_then(Registration::open)
                    .unwrap_or_default(),
            ),
            _ => None,
        }
    }

    fn login(&self, request: &ClientMessage, at: Moment<'_>) -> Option<Login> {
        match request {
            ClientMessage::Login { username, encrypted_password } => Some(Login {
                username: username.clone(),
                password: self.password(encrypted_password, Revision::V1_2_0_1, at),
            }),
            ClientMessage::SealedLogin { encrypted_login_info } => Some(
                self.decrypt(encrypted_login_info, at).and_then(Login::open).unwrap_or_default(),
            ),
            _ => None,
        }
    }

    pub(super) fn forget(&mut self, client: Client, at: Moment<'_>) {
        let unanswered = client.asked.and_then(|(request, _)| self.registration(&request, at));
        self.accounts.unanswered.extend(unanswered);
    }

    pub(super) fn registers(
        &mut self,
        answer: Answer<'_>,
        code: UserCreationAnswer,
        at: Moment<'_>,
    ) -> Verdict {
        let new = self.registration(answer.request, at).expect("it is a sign-up");
        let (revision, accounts) =
            (self.memory.clients[&answer.connection].revision, &mut self.accounts);
        // The text of 1.2.0.1 has lost its rule for passwords.
        let password_rule =
            if revision == Revision::V1_1_0_1 { Basis::Spec("3.3") } else { Basis::Ours };
        let refusals = [
            Refusal::new(
                0x02,
                !is_valid_name(&new.username),
                "the name is not valid",
                Basis::Spec("3.3"),
            ),
            Refusal::new(
                0x03,
                !is_valid_password(&new.password, revision),
                "the password is not valid",
                password_rule,
            ),
            Refusal::new(0x04, !is_valid_email(&new.email), "the email is not valid", Basis::Ours),
            Refusal::new(
                0x01,
                accounts.acknowledged.contains_key(&new.username),
                "it had acknowledged that account",
                Basis::Spec("3.3"),
            )
            .or_if(accounts.unanswered.iter().any(|it| it.username == new.username)),
        ];
        answer.weigh(ACCOUNTS, code == UserCreationAnswer::Success, &refusals)?;
        if code == UserCreationAnswer::Success {
            accounts.acknowledged.insert(new.username.clone(), new);
        }
        Ok(())
    }

    /// The account that `login` opens, if there is or may be one.
    fn opened_by(&self, login: &Login) -> Option<&Registration> {
        let unanswered = self.accounts.unanswered.iter().filter(|it| it.username == login.username);
        let known = self.accounts.acknowledged.get(&login.username);
        known
            .into_iter()
            .chain(unanswered.filter(|_| known.is_none()))
            .find(|it| it.password == login.password)
    }

    /// A login shows which of several unanswered sign-ups the store has kept.
    fn learn_from(&mut self, login: &Login, shown: &str) {
        let Accounts { acknowledged, unanswered, .. } = &mut self.accounts;
        let is_it = |it: &Registration| {
            (&it.username, &it.password, &*it.display_name)
                == (&login.username, &login.password, shown)
        };
        if let Some(place) = unanswered.iter().position(is_it) {
            acknowledged.entry(login.username.clone()).or_insert_with(|| unanswered.remove(place));
        }
    }

    /// Whether a right LOGIN on another connection is about to replace this one.
    pub(super) fn is_replaced(
        &mut self,
        old: ConnectionId,
        has_other_ground: bool,
        at: Moment<'_>,
    ) -> bool {
        let Some(user) = self.memory.clients[&old].user() else { return false };
        let is_heir = |client: &Client| {
            let login = client.asked.as_ref().and_then(|(request, _)| self.login(request, at));
            login.is_some_and(|login| login.username == user && self.opened_by(&login).is_some())
        };
        let heirs: Vec<ConnectionId> =
            self.memory.clients.iter().filter(|(_, it)| is_heir(it)).map(|(id, _)| *id).collect();
        let rival =
            if has_other_ground || heirs.len() > 1 { Rival::Closed } else { Rival::Replaced };
        heirs.iter().for_each(|heir| self.client(*heir).rival = rival);
        !heirs.is_empty()
    }

    /// `since` is when the request's turn came.
    pub(super) fn logs_in(
        &mut self,
        answer: Answer<'_>,
        code: &LoginAnswer,
        since: Time,
        at: Moment<'_>,
    ) -> Verdict {
        let login = self.login(answer.request, at).expect("it is a login");
        if let LoginAnswer::Success(shown) = code {
            self.learn_from(&login, shown);
        }
        let display_name = self.opened_by(&login).map(|account| account.display_name.clone());
        let is_known = self.accounts.acknowledged.contains_key(&login.username);
        let may_be_known = self.accounts.unanswered.iter().any(|it| it.username == login.username);
        let failures =
            self.accounts.failures.entry((login.username.clone(), answer.host)).or_default();
        let is_locked = |now: Time| {
            failures.len() >= TRIES && failures.last().is_some_and(|last| now - *last < LOCK)
        };
        let refusals = [
            Refusal::new(0x03, is_locked(at.local), "that user is locked for 10 s", Basis::Ours)
                .or_if(is_locked(since) || at.history.conditions.has_had(&[Quirk::SlowStore])),
            Refusal::new(
                0x01,
                !is_known && !may_be_known,
                "there is no such user",
                Basis::Spec("3.4"),
            )
            .or_if(!is_known),
            Refusal::new(
                0x02,
                (is_known || may_be_known) && display_name.is_none(),
                "the password is wrong",
                Basis::Spec("3.4"),
            )
            .or_if(may_be_known),
        ];
        if is_known && *code == LoginAnswer::UnknownUser {
            return answer.fail(
                ACCOUNTS,
                Basis::Spec("3.4"),
                "0x01 (no such user), but it had acknowledged that account",
            );
        }
        if is_locked(at.local) && *code != LoginAnswer::TooManyTries {
            return answer.weigh(ACCOUNTS, true, &refusals);
        }
        let is_success = matches!(code, LoginAnswer::Success(_) | LoginAnswer::ReplacedOtherLogin);
        answer.weigh(ACCOUNTS, is_success, &refusals)?;
        if *code == LoginAnswer::WrongPassword {
            failures.retain(|failure| at.local - *failure < LOCK);
            failures.push(at.local);
        }
        let rival = std::mem::take(&mut self.client(answer.connection).rival);
        match display_name.filter(|_| is_success) {
            Some(display_name) => self.admits(
                answer,
                code,
                rival,
                Stage::LoggedIn { user: login.username, display_name },
                at,
            ),
            None => Ok(()),
        }
    }

    fn admits(
        &mut self,
        answer: Answer<'_>,
        code: &LoginAnswer,
        rival: Rival,
        stage: Stage,
        at: Moment<'_>,
    ) -> Verdict {
        let Stage::LoggedIn { user, display_name } = &stage else { return Ok(()) };
        let earlier = self
            .memory
            .clients
            .iter()
            .find(|(_, it)| it.user() == Some(user) && it.closing.is_none());
        let earlier = earlier.map(|(connection, _)| *connection);
        let flaw = match code {
            LoginAnswer::Success(_) if earlier.is_some() || rival == Rival::Replaced => {
                Some("0x00, but that user was logged in elsewhere")
            }
            LoginAnswer::Success(shown) if shown != display_name => {
                Some("a display name that is not the account's")
            }
            LoginAnswer::ReplacedOtherLogin if earlier.is_none() && rival == Rival::Untouched => {
                Some("0x04, but there was no other login")
            }
            _ => None,
        };
        flaw.map_or(Ok(()), |flaw| answer.fail(ACCOUNTS, Basis::Spec("3.4"), flaw))?;
        if let Some(earlier) = earlier {
            self.shut_out(
                earlier,
                Closing::new("its user has logged in again", Basis::Spec("3.4")),
                at,
            );
        }
        self.client(answer.connection).stage = stage;
        Ok(())
    }
}
