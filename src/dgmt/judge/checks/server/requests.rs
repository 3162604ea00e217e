//! Which request an answer belongs to, and whether its sender had the standing to be served.

use std::borrow::Cow;

use super::clients::Who;
use super::refusals::Gate;
use super::{Cx, Follower, LONG_PATIENCE, PATIENCE, rules};
use crate::dgmt::names::host::SERVER;
use crate::dgmt::wire::{
    ClientMessage as C, HelloAnswer, LoginAnswer, PublicKey, Revision, ServerMessage as S, Version,
};
use crate::sim::{ConnectionId, Packet, Rule};
use crate::time::Time;

/// How a request stood when it was read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Footing {
    /// It is honest and in place, so it must be answered, and a refusal needs its reason.
    Firm,
    /// It may be served, refused or ignored.
    Loose,
    OutOfPlace,
}

pub(super) struct Asked {
    pub(super) request: C,
    pub(super) serial: usize,
    pub(super) since: Time,
    pub(super) footing: Footing,
    /// What its encrypted block holds, if the judge can read that.
    pub(super) password: Option<Vec<u8>>,
    /// A LEAVE_LOBBY has come behind it.
    pub(super) is_withdrawn: bool,
    is_merged: bool,
}

impl Asked {
    pub(super) fn in_words(&self) -> String {
        let hint = if self.is_merged { ", which came in one read with another frame" } else { "" };
        format!("{}{hint}", self.request.name())
    }

    pub(super) fn needs_the_store(&self) -> bool {
        matches!(self.request, C::CreateUser { .. } | C::Login { .. })
    }

    pub(super) fn is_for_a_seat(&self) -> bool {
        matches!(self.request, C::CreateLobby { .. } | C::JoinLobby { .. })
    }

    fn changes_standing(&self) -> bool {
        self.is_for_a_seat() || matches!(self.request, C::Hello { .. } | C::Login { .. })
    }
}

/// A request, and the code that it has just got.
pub(super) struct Answer {
    pub(super) who: Who,
    pub(super) asked: Asked,
    code: (u8, &'static str),
}

impl Answer {
    pub(super) fn is_firm(&self) -> bool {
        self.asked.footing == Footing::Firm
    }

    pub(super) fn in_words(&self) -> String {
        let Self { who, asked, code: (code, meaning) } = self;
        match &asked.request {
            C::GetLobbyList => format!("sends {who} a LOBBY_LIST"),
            request => format!("answers {who}'s {} with {code:#04x} ({meaning})", request.name()),
        }
    }

    /// `flaw` says what speaks against this answer.
    pub(super) fn judge(&self, rule: &'static Rule, flaw: Option<String>, cx: &mut Cx<'_>) {
        cx.judge(rule, &self.who, flaw.map(|flaw| format!("{}, but {flaw}", self.in_words())));
    }
}

fn answer_to(request: &C) -> Option<&'static str> {
    Some(match request {
        C::Hello { .. } => "HELLO_FROM_SERVER",
        C::CreateUser { .. } => "USER_CREATION",
        C::Login { .. } => "LOGIN_REPLY",
        C::GetLobbyList => "LOBBY_LIST",
        C::CreateLobby { .. } => "LOBBY_CREATION",
        C::JoinLobby { .. } => "JOINED_LOBBY",
        C::StartGame => "GAME_STARTING",
        _ => return None,
    })
}

fn code_of(message: &S) -> (u8, &'static str) {
    match message {
        S::Hello { answer, .. } => (answer.code(), answer.meaning()),
        S::UserCreation { answer } => (answer.code(), answer.meaning()),
        S::LoginReply { answer } => (answer.code(), answer.meaning()),
        S::LobbyCreation { answer, .. } => (answer.code(), answer.meaning()),
        S::JoinedLobby { answer, .. } => (answer.code(), answer.meaning()),
        S::GameStarting { answer } => (answer.code(), answer.meaning()),
        _ => (0, ""),
    }
}

impl Follower {
    /// Why the specification does not let a client be served, by what it has been told.
    fn lack(&self, from: ConnectionId, request: &C, cx: &Cx<'_>) -> Option<&'static str> {
        let (client, seat) = (&self.clients[&from], self.seats.get(&from));
        match request {
            C::Hello { .. } => None,
            _ if !client.is_welcomed => Some("it has not been welcomed"),
            C::KeepAlive | C::CreateUser { .. } | C::Login { .. } => None,
            _ if client.login.is_none() => Some("it is not logged in"),
            C::GetLobbyList => None,
            C::CreateLobby { .. } | C::JoinLobby { .. } => seat
                .filter(|seat| !seat.is_leaving && !cx.is_older_revision())
                .map(|_| "it is in a lobby already"),
            _ => (seat.is_none() && client.unseated.is_none()).then_some("it is in no lobby"),
        }
    }

    pub(super) fn reads(&mut self, from: ConnectionId, request: &C, cx: &mut Cx<'_>) {
        if !self.clients.contains_key(&from) {
            return;
        }
        self.serial += 1;
        let (serial, password) = (self.serial, self.password_in(request, cx));
        let (lack, is_seated) = (self.lack(from, request, cx), self.seats.contains_key(&from));
        // A server that is full may let a newcomer wait.
        let may_queue = matches!(request, C::Hello { .. }) && self.may_be_full();
        let client = self.client(from);
        // Following a flood's every question would cost more than the rest of the run.
        if client.has_flooded && *request == C::GetLobbyList {
            return (client.heard, client.heard_locally) = (cx.now, cx.local);
        }
        let is_hasty = *request != C::KeepAlive && client.asked.iter().any(Asked::changes_standing);
        let is_repeated = match request {
            C::Hello { .. } => client.is_welcomed,
            C::Login { .. } => client.login.is_some(),
            C::CreateLobby { .. } | C::JoinLobby { .. } => is_seated,
            _ => false,
        };
        let is_odd = lack.is_some() || is_hasty || is_repeated;
        if is_odd || client.is_silent(cx) {
            client.erred = Some((cx.now, serial));
        }
        let is_merged = client.heard == cx.now && client.is_welcomed;
        (client.heard, client.heard_locally) = (cx.now, cx.local);
        client.unread = client.unread.saturating_sub(1);
        if let C::Hello { version } = request {
            client.is_foreign |= Revision::nearest(*version) != cx.facts.settings.revision;
        }
        let is_trusted =
            cx.facts.is_honest(client.who.host) && !client.is_garbled && !client.has_flooded;
        if answer_to(request).is_some() {
            let footing = match lack {
                Some(_) if !is_hasty => Footing::OutOfPlace,
                _ if is_odd || !is_trusted || client.is_foreign => Footing::Loose,
                _ => Footing::Firm,
            };
            let (request, since, is_withdrawn) = (request.clone(), cx.now, false);
            let asked =
                Asked { request, serial, since, footing, password, is_withdrawn, is_merged };
            let (words, is_due) = (asked.in_words(), asked.request != C::StartGame);
            client.asked.push(asked);
            if footing == Footing::Firm && is_due && !may_queue && !client.is_held_up(cx) {
                let within = if client.awaits_the_store() { LONG_PATIENCE } else { PATIENCE };
                let debt = (&rules::REQUESTS_ANSWERED, client.who.key(serial));
                cx.owe(debt, &client.who, within, move |who| {
                    format!("does not answer {who}'s {words} within {} s", within.as_secs())
                });
            }
        }
        self.may_sign_up(from);
        self.member_asks(from, request, is_trusted, cx);
    }

    /// What a frame of the server's says, unless it is not to be followed.
    pub(super) fn decoded<'m>(
        &mut self,
        packet: Packet<'_>,
        message: Option<&'m S>,
        cx: &mut Cx<'_>,
    ) -> Option<Cow<'m, S>> {
        let client = self.clients.get_mut(&packet.connection)?;
        let decode = |revision| S::decode_as(packet.bytes, revision);
        if client.is_foreign {
            // The refusal of another revision may come in the form of either.
            let mut forms = Revision::ALL.iter().filter_map(|revision| decode(*revision).ok());
            return forms.find(|it| matches!(it, S::Hello { .. })).map(Cow::Owned);
        }
        let message = match message {
            // As it was sent, and not with what a client of 1.1.0.1 has to guess.
            Some(S::JoinedLobby { .. }) | None => {
                decode(cx.facts.settings.revision).map(Cow::Owned)
            }
            Some(message) => Ok(Cow::Borrowed(message)),
        };
        let flaw = message.as_ref().err().map(|why| {
            let start = hex::encode(&packet.bytes[..packet.bytes.len().min(24)]);
            format!(
                "sends {} a frame that does not decode, which begins {start}: {why}",
                client.who
            )
        });
        cx.judge(&rules::FRAMES_DECODE, &client.who, flaw);
        message.ok()
    }

    pub(super) fn answers(&mut self, to: ConnectionId, message: &S, cx: &mut Cx<'_>) {
        let (name, code) = (message.name(), code_of(message));
        let is_success = code.0 == 0
            || matches!(message, S::LoginReply { answer: LoginAnswer::ReplacedOtherLogin });
        let client = self.client(to);
        let who = client.who.clone();
        // A request that was out of place may have been ignored.
        let fitting = (0..).zip(&client.asked).filter(|it| answer_to(&it.1.request) == Some(name));
        let place = fitting.min_by_key(|it| it.1.footing == Footing::OutOfPlace).map(|it| it.0);
        if place.is_none() && (client.is_garbled || (client.has_flooded && name == "LOBBY_LIST")) {
            if is_success && name != "LOBBY_LIST" {
                self.stop("the server has served bytes that are no request", cx.verdicts);
            }
            return;
        }
        let flaw = place.is_none().then(|| format!("sends {who} {name} unasked"));
        cx.judge(&rules::ANSWERS_ASKED, &who, flaw);
        let Some(place) = place else { return };
        let asked = client.asked.remove(place);
        cx.paid(&rules::REQUESTS_ANSWERED, who.key(asked.serial));
        // The server may only now come to what was queued behind it.
        client.heard = if asked.needs_the_store() { cx.now } else { client.heard };
        client.erred = match client.erred {
            Some((_, serial)) if serial > asked.serial => Some((cx.now, serial)),
            erred => erred.filter(|_| !is_success || cx.now - asked.since > PATIENCE),
        };
        if !is_success {
            client.dismissible = Some(cx.now);
        } else if asked.changes_standing() {
            let is_passed_over = |(at, other): &(usize, &mut Asked)| {
                other.footing == Footing::Loose
                    && (*at < place || (other.is_for_a_seat() && asked.is_for_a_seat()))
            };
            let passed_over = client.asked.iter_mut().enumerate().filter(is_passed_over);
            passed_over.for_each(|(_, other)| other.footing = Footing::OutOfPlace);
        }
        let answer = &Answer { who, asked, code };
        if is_success && answer.asked.request != C::StartGame {
            let lack = self.lack(to, &answer.asked.request, cx);
            answer.judge(&rules::STANDING_CHECKED, lack.map(Into::into), cx);
        } else if !is_success {
            self.refusals.last = Some(answer.in_words());
        }
        match (&answer.asked.request, message) {
            _ if cx.verdicts.is_at_fault(SERVER) => {}
            (C::Hello { version }, S::Hello { answer: code, public_key, .. }) => {
                self.greets(answer, *version, *code, public_key, cx)
            }
            (_, S::UserCreation { answer: code }) => self.signs_up(answer, *code, cx),
            (_, S::LoginReply { answer: code }) => self.logs_in(answer, code, cx),
            (_, S::LobbyList { lobbies }) => self.lists(answer, lobbies, cx),
            (_, &S::LobbyCreation { answer: code, lobby_id, peer_id, session_id }) => {
                self.creates(answer, code, (lobby_id, peer_id, session_id), cx)
            }
            (_, S::JoinedLobby { lobby_id, answer: code }) => {
                self.joins(answer, *lobby_id, code, cx)
            }
            _ => self.starts(answer, is_success, cx),
        }
    }

    fn greets(
        &mut self,
        answer: &Answer,
        version: Version,
        code: HelloAnswer,
        key: &PublicKey,
        cx: &mut Cx<'_>,
    ) {
        let flaw = match code {
            HelloAnswer::Success if !matches!(version.0, [1, 1 | 2, ..]) => {
                Some(format!("it names the version {version}"))
            }
            HelloAnswer::Success if !cx.facts.crypto.is_acceptable(key) => {
                Some("the key is no RSA key of 1024 to 4096 bits".to_owned())
            }
            HelloAnswer::WrongProtocolVersion if answer.is_firm() => (version
                == cx.facts.settings.revision.version())
            .then(|| format!("it names {version}, the revision of this run")),
            _ => None,
        };
        answer.judge(&rules::HELLO_RIGHT, flaw, cx);
        let client = self.client(answer.who.connection);
        if code != HelloAnswer::Success {
            client.erred = Some((cx.now, answer.asked.serial));
            let is_explained = version != cx.facts.settings.revision.version()
                || self.is_suspect(answer.who.host, cx);
            return self.refusals.answers(Gate::Hello, answer, is_explained, cx);
        }
        (client.is_welcomed, client.is_garbled) = (true, client.is_garbled || client.is_foreign);
        if client.is_foreign {
            let why = "a client was welcomed in another revision than the run's";
            cx.verdicts.unknown(&rules::FRAMES_DECODE, SERVER, why);
        }
        self.has_own_key |= cx.facts.server_key.as_ref().is_some_and(|own| own.public() != key);
        self.refusals.serves(Gate::Hello, &answer.who, cx);
        self.limits_the_address(answer, cx);
    }
}
