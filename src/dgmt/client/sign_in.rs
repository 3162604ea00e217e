//! From a fresh connection to a logged-in one: hello, sign-up and login.

use super::context::Context;
use super::plan::{Act, Blunders, Plan};
use crate::dgmt::names::note::BotNote;
use crate::dgmt::wire::{
    ClientMessage, HelloAnswer, Login, LoginAnswer, Registration, Revision, ServerMessage,
    UserCreationAnswer, Version,
};

/// One more wrong password than the server puts up with.
const WRONG_LOGINS: usize = 4;
const WRONG_PASSWORD: &str = "not-the-password";

/// How a step of signing in ended.
pub(super) enum Progress {
    Pending,
    LoggedIn,
    /// Worth another try on a new connection.
    Failed(&'static str),
    /// No retry can help.
    Hopeless(&'static str),
}

#[derive(Default)]
pub(super) struct SignIn {
    /// Requests to make before the real ones, last first. The server should refuse each.
    mistakes: Vec<ClientMessage>,
    awaits: Awaits,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Awaits {
    #[default]
    Hello,
    Refusal,
    Answer,
}

/// What a bot remembers about its account from one connection to the next.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Account {
    #[default]
    Unknown,
    Registered,
}

impl SignIn {
    pub(super) fn greet(cx: &mut Context<'_>, blunders: &mut Blunders) {
        // The wrong version is one whose refusal comes in a form that this bot can read.
        let version = match (blunders.take(Act::WrongVersion), cx.kit.revision) {
            (false, revision) => revision.version(),
            (true, Revision::V1_2_0_1) => Version([1, 0, 0, 0]),
            (true, Revision::V1_1_0_1) => Version([1, 1, 0, 0]),
        };
        cx.ask(&ClientMessage::Hello { version });
    }

    pub(super) fn handle(
        &mut self,
        cx: &mut Context<'_>,
        message: ServerMessage,
        (plan, account, blunders): (&Plan, &mut Account, &mut Blunders),
    ) -> Progress {
        let mut refused = |request, answer| cx.note(BotNote::Refused { request, answer });
        match (message, self.awaits) {
            (
                ServerMessage::Hello { answer: HelloAnswer::Success, public_key, .. },
                Awaits::Hello,
            ) => {
                cx.uplink.server_key = Some(public_key);
            }
            (ServerMessage::Hello { answer, .. }, Awaits::Hello) => {
                return Progress::Failed(answer.meaning());
            }
            (ServerMessage::UserCreation { answer }, Awaits::Refusal) => {
                refused("CREATE_USER", answer.meaning())
            }
            (ServerMessage::LoginReply { answer }, Awaits::Refusal) => {
                refused("LOGIN", answer.meaning())
            }
            (ServerMessage::UserCreation { answer }, Awaits::Answer) => match answer {
                UserCreationAnswer::Success | UserCreationAnswer::UsernameTaken => {
                    *account = Account::Registered
                }
                _ => return Progress::Hopeless(answer.meaning()),
            },
            (ServerMessage::LoginReply { answer }, Awaits::Answer) => match answer {
                LoginAnswer::Success(_) | LoginAnswer::ReplacedOtherLogin => {
                    return Progress::LoggedIn;
                }
                LoginAnswer::UnknownUser => *account = Account::Unknown,
                LoginAnswer::TooManyTries => return Progress::Failed(answer.meaning()),
                _ => return Progress::Hopeless(answer.meaning()),
            },
            _ => return Progress::Pending,
        }
        match self.next_request(cx, plan, *account, blunders) {
            Some(request) => cx.ask(&request),
            None if cx.kit.revision.seals_names() => {
                return Progress::Hopeless(
                    "the name, email and password do not fit one OAEP block of the server's key",
                );
            }
            None => {
                return Progress::Hopeless(
                    "the password cannot be encrypted with the server's key",
                );
            }
        }
        Progress::Pending
    }

    fn next_request(
        &mut self,
        cx: &mut Context<'_>,
        plan: &Plan,
        account: Account,
        blunders: &mut Blunders,
    ) -> Option<ClientMessage> {
        let email = format!("{}@example.org", plan.user);
        if blunders.take(Act::BadSignup) {
            self.mistakes.extend([
                sign_up(cx, "stranger", &plan.password, "no address")?,
                sign_up(cx, "stranger", "weak", &email)?,
                sign_up(cx, "9 lives", &plan.password, &email)?,
                log_in(cx, "stranger", &plan.password)?,
            ]);
        }
        if account == Account::Registered && blunders.take(Act::WrongLogin) {
            self.mistakes.extend(vec![log_in(cx, &plan.user, WRONG_PASSWORD)?; WRONG_LOGINS]);
        }
        self.awaits = if self.mistakes.is_empty() { Awaits::Answer } else { Awaits::Refusal };
        self.mistakes.pop().or_else(|| match account {
            Account::Unknown => sign_up(cx, &plan.user, &plan.password, &email),
            Account::Registered => log_in(cx, &plan.user, &plan.password),
        })
    }
}

fn sign_up(cx: &mut Context<'_>, user: &str, password: &str, email: &str) -> Option<ClientMessage> {
    if cx.kit.revision.seals_names() {
        let [username, display_name, email, password] =
            [user, user, email, password].map(str::to_owned);
        let block = Registration { username, display_name, email, password }.block().ok()?;
        return Some(ClientMessage::SealedCreateUser { encrypted_user_info: cx.seal(&block)? });
    }
    Some(ClientMessage::CreateUser {
        username: user.to_owned(),
        display_name: user.to_owned(),
        email: email.to_owned(),
        encrypted_password: cx.encrypt(password)?,
    })
}

fn log_in(cx: &mut Context<'_>, user: &str, password: &str) -> Option<ClientMessage> {
    if cx.kit.revision.seals_names() {
        let block =
            Login { username: user.to_owned(), password: password.to_owned() }.block().ok()?;
        return Some(ClientMessage::SealedLogin { encrypted_login_info: cx.seal(&block)? });
    }
    Some(ClientMessage::Login {
        username: user.to_owned(),
        encrypted_password: cx.encrypt(password)?,
    })
}
