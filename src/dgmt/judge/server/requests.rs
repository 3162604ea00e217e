//! Who may ask what in which state, and which answer goes with which request.

use super::client::{Closing, Stage};
use super::{CONNECTIONS, Moment, ServerModel, breach};
use crate::dgmt::judge::conformance;
use crate::dgmt::judge::rule::{Basis, Verdict};
use crate::dgmt::wire::{
    ClientMessage, Frame, HelloAnswer, PublicKey, Revision, ServerMessage, Version,
};
use crate::sim::{ConnectionId, Entry, HostId};

const MOST_FROM_ONE_ADDRESS: usize = 8;

/// Where the specification describes a request.
pub(super) fn section(request: &ClientMessage) -> Basis {
    use ClientMessage as M;
    Basis::Spec(match request {
        M::Hello { .. } => "3.1",
        M::KeepAlive => "3.2",
        M::CreateUser { .. } | M::SealedCreateUser { .. } => "3.3",
        M::Login { .. } | M::SealedLogin { .. } => "3.4",
        M::CreateLobby { .. } => "3.5",
        M::GetLobbyList => "3.6",
        M::JoinLobby { .. } => "3.7",
        M::LeaveLobby => "3.8",
        M::KickUserFromLobby { .. } => "3.9",
        M::StartGame => "3.11",
        M::LoadedGame { .. } => "3.12",
        M::GiveNewPieces { .. } => "3.14",
        M::GameEnd { .. } => "3.15",
    })
}

/// A reason to refuse a request with some code.
pub(super) struct Refusal {
    code: u8,
    is_allowed: bool,
    is_due: bool,
    why: &'static str,
    basis: Basis,
}

impl Refusal {
    pub(super) fn new(code: u8, holds: bool, why: &'static str, basis: Basis) -> Self {
        Self { code, is_allowed: holds, is_due: holds, why, basis }
    }

    /// For a reason that the wire does not always show.
    pub(super) fn or_if(self, may_hold: bool) -> Self {
        Self { is_allowed: self.is_allowed || may_hold, ..self }
    }
}

/// An answer, and who gets it.
#[derive(Clone, Copy)]
pub(super) struct Answer<'a> {
    pub(super) connection: ConnectionId,
    pub(super) host: HostId,
    pub(super) request: &'a ClientMessage,
    pub(super) message: &'a ServerMessage,
}

impl Answer<'_> {
    /// Any refusal whose reason holds will do. With no such reason, it must be a success.
    pub(super) fn weigh(self, invariant: Entry, is_success: bool, refusals: &[Refusal]) -> Verdict {
        let code = Frame::Server(self.message.clone()).answer().unwrap_or_default();
        let (why, basis) = match refusals.iter().find(|refusal| refusal.is_due) {
            _ if !is_success && refusals.iter().any(|it| it.is_allowed && it.code == code) => {
                return Ok(());
            }
            Some(due) => (due.why, due.basis),
            None if is_success => return Ok(()),
            None => ("nothing speaks against it", section(self.request)),
        };
        let meaning = Frame::ANSWERS
            .iter()
            .find(|it| (it.0, it.1) == (self.message.name(), code))
            .map_or("", |it| it.2);
        self.fail(invariant, basis, format_args!("{code:#04x} ({meaning}), but {why}"))
    }

    pub(super) fn fail(
        self,
        invariant: Entry,
        basis: Basis,
        with: impl std::fmt::Display,
    ) -> Verdict {
        breach(
            invariant,
            basis,
            self.host,
            format_args!("answers {{}}'s {} with {with}", self.request.name()),
        )
    }
}

impl ServerModel {
    /// Takes a connection's requests in order, up to one that has an answer.
    pub(super) fn take_requests(&mut self, connection: ConnectionId, at: Moment<'_>) {
        while let Some(client) = self
            .memory
            .clients
            .get_mut(&connection)
            .filter(|it| it.asked.is_none() && it.closing.is_none())
            && let Some(frame) = client.framer.next_frame().transpose()
        {
            client.heard = at.local;
            let taken =
                match frame.and_then(|frame| ClientMessage::decode_as(&frame, client.revision)) {
                    Ok(request) => {
                        let (name, basis) = (request.name(), section(&request));
                        self.take(connection, request, at)
                            .map_err(|when| Closing::new(format!("it sent {name} {when}"), basis))
                    }
                    Err(_) => Err(Closing::new("it sent a malformed frame", Basis::Ours)),
                };
            if let Err(closing) = taken {
                self.shut_out(connection, closing, at);
            }
        }
    }

    /// The error says why the request is out of place.
    fn take(
        &mut self,
        connection: ConnectionId,
        request: ClientMessage,
        at: Moment<'_>,
    ) -> Result<(), &'static str> {
        use ClientMessage as M;
        let client = self.client(connection);
        match (&client.stage, &request) {
            (Stage::Stranger, M::Hello { version }) => {
                client.revision = if version.0.starts_with(&[1, 1]) {
                    Revision::V1_1_0_1
                } else {
                    Revision::V1_2_0_1
                };
            }
            (Stage::Stranger, _) => return Err("before its hello"),
            (_, M::Hello { .. }) => return Err("twice"),
            (_, M::KeepAlive) => return Ok(()),
            (_, M::CreateUser { .. } | M::SealedCreateUser { .. })
            | (Stage::Welcomed, M::Login { .. } | M::SealedLogin { .. }) => {}
            (Stage::Welcomed, _) => return Err("before login"),
            (_, M::Login { .. } | M::SealedLogin { .. }) => return Err("while logged in"),
            (_, M::CreateLobby { .. } | M::JoinLobby { .. })
                if client.seat.is_some() && client.revision.seats_the_creator() =>
            {
                return Err("from within a lobby");
            }
            (_, M::GetLobbyList | M::CreateLobby { .. } | M::JoinLobby { .. }) => {}
            _ if !client.was_seated => return Err("without having been in a lobby"),
            (_, M::StartGame) => {}
            _ => return self.member_asks(connection, request, at),
        }
        client.asked = Some((request, at.local));
        Ok(())
    }

    pub(super) fn answers(
        &mut self,
        connection: ConnectionId,
        message: &ServerMessage,
        at: Moment<'_>,
    ) -> Verdict {
        use {ClientMessage as C, ServerMessage as S};
        let client = self.client(connection);
        let (host, name) = (client.host, message.name());
        if let Some(Closing { why, basis }) = &client.closing {
            return breach(
                CONNECTIONS,
                *basis,
                host,
                format_args!("sends {{}} {name}, though {why}"),
            );
        }
        let Some((request, since)) = &client.asked.take() else {
            return breach(
                conformance::INVARIANT,
                Basis::Spec("3"),
                host,
                format_args!("sends {{}} {name} unasked"),
            );
        };
        let answer = Answer { connection, host, request, message };
        match (request, message) {
            (C::Hello { version }, S::Hello { answer: code, public_key, .. }) => {
                self.greets(answer, *version, *code, public_key, at)
            }
            (
                C::CreateUser { .. } | C::SealedCreateUser { .. },
                S::UserCreation { answer: code },
            ) => self.registers(answer, *code, at),
            (C::Login { .. } | C::SealedLogin { .. }, S::LoginReply { answer: code }) => {
                self.logs_in(answer, code, *since, at)
            }
            (C::GetLobbyList, S::LobbyList { lobbies }) => self.lists(answer, lobbies, at),
            (C::CreateLobby { .. }, S::LobbyCreation { .. }) => self.creates(answer, at),
            (C::JoinLobby { .. }, S::JoinedLobby { .. }) => {
                self.joins(answer, at.history.settings.ids)
            }
            (C::StartGame, S::GameStarting { answer: code }) => self.starts(answer, *code, at),
            _ => answer.fail(conformance::INVARIANT, section(request), name),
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
        let from_there =
            || self.memory.clients.iter().filter(|(_, client)| client.host == answer.host);
        let surely = from_there()
            .filter(|(_, it)| !it.is_reset && it.accepted.is_some_and(|accepted| accepted < at.now))
            .count();
        let is_known = [[1, 2, 0, 1], [1, 1, 0, 1]].contains(&version.0);
        let refusals = [
            Refusal::new(0x01, !is_known, "it does not speak that version", Basis::Spec("3.1")),
            Refusal::new(
                0x02,
                surely > MOST_FROM_ONE_ADDRESS,
                "that address has too many connections",
                Basis::Ours,
            )
            .or_if(from_there().count() > MOST_FROM_ONE_ADDRESS),
        ];
        answer.weigh(CONNECTIONS, code == HelloAnswer::Success, &refusals)?;
        if self.key.as_ref().is_some_and(|own| own.public() != key) {
            return answer.fail(CONNECTIONS, Basis::Spec("3.1"), "a key that is not its own");
        }
        match code {
            HelloAnswer::Success => self.client(answer.connection).stage = Stage::Welcomed,
            _ => self.shut_out(
                answer.connection,
                Closing::new("its hello was refused", Basis::Spec("3.1")),
                at,
            ),
        }
        Ok(())
    }
}
