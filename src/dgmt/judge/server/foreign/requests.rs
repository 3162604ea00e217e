//! Which request an answer belongs to, and whether its sender had the standing to be served.

use super::super::client::Stage;
use super::super::requests::{Answer, section};
use super::super::{CONNECTIONS, breach};
use super::{Client, Foreign, Moment, PATIENCE};
use crate::dgmt::judge::conformance;
use crate::dgmt::judge::rule::{Basis, Verdict};
use crate::dgmt::wire::{
    ClientMessage as C, Frame, HelloAnswer, LoginAnswer, PublicKey, Revision, ServerMessage as S,
    Version,
};
use crate::sim::ConnectionId;
use crate::time::Time;

/// A request that has an answer. One that is out of place may be refused, ignored or end the connection.
pub(super) struct Asked {
    pub(super) request: C,
    pub(super) since: Time,
    is_in_place: bool,
    is_due: bool,
    /// Whether another frame came in the same read.
    is_merged: bool,
}

impl Asked {
    pub(super) fn in_words(&self) -> String {
        let hint = if self.is_merged { ", which came in one read with another frame" } else { "" };
        format!("{}{hint}", self.request.name())
    }

    pub(super) fn may_take_a_seat(&self) -> bool {
        self.is_in_place && matches!(self.request, C::CreateLobby { .. } | C::JoinLobby { .. })
    }

    fn is_answered_by(&self, answer: &S) -> bool {
        matches!(
            (&self.request, answer),
            (C::Hello { .. }, S::Hello { .. })
                | (C::CreateUser { .. }, S::UserCreation { .. })
                | (C::Login { .. }, S::LoginReply { .. })
                | (C::GetLobbyList, S::LobbyList { .. })
                | (C::CreateLobby { .. }, S::LobbyCreation { .. })
                | (C::JoinLobby { .. }, S::JoinedLobby { .. })
                | (C::StartGame, S::GameStarting { .. })
        )
    }
}

impl Client {
    /// Why the specification does not let it be served.
    fn lacks_standing(&self, request: &C) -> Option<&'static str> {
        match (&self.stage, request) {
            (_, C::Hello { .. }) => None,
            (Stage::Stranger, _) => Some("it has not been welcomed"),
            (_, C::KeepAlive | C::CreateUser { .. } | C::Login { .. }) => None,
            (Stage::Welcomed, _) => Some("it is not logged in"),
            (_, C::GetLobbyList) => None,
            (_, C::CreateLobby { .. } | C::JoinLobby { .. }) => {
                self.seat.map(|_| "it is in a lobby already")
            }
            _ => self.seat.is_none().then_some("it is in no lobby"),
        }
    }

    pub(super) fn is_answered(&self, at: Moment<'_>) -> Verdict {
        let overdue =
            self.asked.iter().find(|asked| asked.is_due && at.has_waited(asked.since, PATIENCE));
        overdue.map_or(Ok(()), |asked| {
            breach(
                conformance::INVARIANT,
                section(&asked.request),
                self.host,
                format_args!("does not answer {{}}'s {} within 5 s", asked.in_words()),
            )
        })
    }
}

impl Foreign {
    /// `request` is `None` for bytes that are no message.
    pub(super) fn reads(&mut self, connection: ConnectionId, request: Option<&C>, at: Moment<'_>) {
        let may_start =
            self.seat_of(connection).is_some_and(|(lobby, peer)| lobby.may_be_started_by(peer));
        let Some(client) = self.clients.get_mut(&connection) else { return };
        let is_merged = std::mem::replace(&mut client.heard, at.local) == at.local
            && client.stage != Stage::Stranger;
        client.merged = is_merged.then_some(at.local).or(client.merged);
        client.unread = client.unread.saturating_sub(1);
        let Some(request) = request else { return client.may_close = true };
        let is_in_place =
            client.lacks_standing(request).is_none() && (may_start || *request != C::StartGame);
        client.may_close |= !is_in_place;
        client
            .asked
            .iter_mut()
            .filter(|asked| asked.since == at.local)
            .for_each(|asked| asked.is_merged = true);
        if matches!(
            request,
            C::Hello { .. }
                | C::CreateUser { .. }
                | C::Login { .. }
                | C::GetLobbyList
                | C::CreateLobby { .. }
                | C::JoinLobby { .. }
                | C::StartGame
        ) {
            // An earlier request that awaits its answer may yet give this one its standing.
            let is_in_place =
                is_in_place || client.asked.iter().any(|asked| asked.since == at.local);
            let is_due = client.lacks_standing(request).is_none()
                && *request != C::StartGame
                && at.history.is_honest(client.host);
            client.asked.push(Asked {
                request: request.clone(),
                since: at.local,
                is_in_place,
                is_due,
                is_merged,
            });
        }
        self.member_asks(connection, request, at);
    }

    pub(super) fn answers(
        &mut self,
        connection: ConnectionId,
        message: &S,
        at: Moment<'_>,
    ) -> Verdict {
        let code = Frame::Server(message.clone()).answer().unwrap_or_default();
        let is_success = code == 0
            || matches!(message, S::LoginReply { answer: LoginAnswer::ReplacedOtherLogin });
        let client = self.client(connection);
        let (host, is_honest) = (client.host, at.history.is_honest(client.host));
        // A dishonest client's earlier requests may have been ignored.
        let fitting =
            client.asked.iter().enumerate().filter(|(_, asked)| asked.is_answered_by(message));
        let unlikeliness = |asked: &Asked| {
            (!is_honest && asked.since != at.local, is_success && !asked.is_in_place)
        };
        let Some((place, _)) = fitting.min_by_key(|(_, asked)| unlikeliness(asked)) else {
            return breach(
                conformance::INVARIANT,
                Basis::Spec("3"),
                host,
                format_args!(
                    "sends {{}} {}, which answers no request of the last 5 s",
                    message.name()
                ),
            );
        };
        let asked = client.asked.remove(place);
        client.asked.drain(..if is_honest { 0 } else { place });
        let answer = Answer { connection, host, request: &asked.request, message };
        if !is_success {
            self.suspects.insert(host);
            self.last_refusal = Some(format!("{code:#04x} to a {}", asked.request.name()));
            if !asked.is_due {
                return Ok(());
            }
        } else if let Some(why) =
            client.lacks_standing(&asked.request).filter(|_| asked.request != C::StartGame)
        {
            return breach(
                CONNECTIONS,
                section(&asked.request),
                host,
                format_args!("serves {{}}'s {}, though {why}", asked.request.name()),
            );
        }
        match (&asked.request, message) {
            (C::Hello { version }, S::Hello { answer: code, public_key, .. }) => {
                self.greets(answer, *version, *code, public_key, at)
            }
            (_, S::UserCreation { answer: code }) => self.registers(answer, *code, at),
            (_, S::LoginReply { answer: code }) => self.logs_in(answer, code, at),
            (_, S::LobbyList { lobbies }) => self.lists(answer, lobbies),
            (_, S::LobbyCreation { .. }) => self.creates(answer, at),
            (_, S::JoinedLobby { .. }) => self.joins(answer, at),
            _ if is_success => self.starts(answer, at),
            _ => Ok(()),
        }
    }

    fn greets(
        &mut self,
        answer: Answer<'_>,
        version: Version,
        code: HelloAnswer,
        key: &PublicKey,
        at: Moment<'_>,
    ) -> Verdict {
        let flaw = match code {
            HelloAnswer::Success if !matches!(version.0, [1, 1 | 2, ..]) => {
                format!("a welcome, though it names the version {version}")
            }
            HelloAnswer::Success if !at.history.crypto.is_acceptable(key) => {
                "a key that is no RSA key of 1024 to 4096 bits".to_owned()
            }
            HelloAnswer::WrongProtocolVersion if version == Revision::default().version() => {
                format!("0x01 (wrong version), though it names {version}")
            }
            HelloAnswer::Success => {
                self.has_own_key |= at.key.is_some_and(|given| given.public() != key);
                let client = self.client(answer.connection);
                if client.stage == Stage::Stranger {
                    client.stage = Stage::Welcomed;
                }
                return Ok(());
            }
            _ => return Ok(()),
        };
        answer.fail(CONNECTIONS, Basis::Spec("3.1"), flaw)
    }
}
