//! Honest hosts say only what the protocol lets them, going by what each has been told.

use super::rule::{Basis, Breach};

use crate::dgmt::judge::history::History;
use crate::dgmt::judge::seen::Seen;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::wire::{
    ClientMessage, ClientStatus, Frame, HelloAnswer, JoinAnswer, LobbyCreationAnswer, LoginAnswer,
    PeerId, PeerMessage, Revision, ServerMessage,
};
use crate::sim::{Entry, Findings, Happening, HostId, Packet};
use crate::time::Time;

pub(super) const INVARIANT: Entry = Entry {
    name: "conformance",
    summary: "Every frame from an honest host decodes and is allowed in its state",
};

/// Where a client stands, by the server's messages up to some point of the stream.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, strum::Display, strum::VariantArray,
)]
pub(super) enum Standing {
    #[default]
    #[strum(to_string = "before a welcome")]
    Stranger,
    #[strum(to_string = "before login")]
    Welcomed,
    #[strum(to_string = "outside a lobby")]
    LoggedIn,
    #[strum(to_string = "in a lobby")]
    Member,
    #[strum(to_string = "while loading")]
    Loading,
    #[strum(to_string = "in a game")]
    Playing,
}

#[derive(Clone, Copy, Default)]
pub(super) struct View {
    pub(super) standing: Standing,
    peer_id: Option<PeerId>,
    is_creator: bool,
    /// In 1.1.0.1, a member may ask for another lobby.
    may_ask_twice: bool,
}

#[derive(Default)]
struct Connection {
    dialler: Option<HostId>,
    /// As the client has heard it.
    heard: View,
    /// The views that the client has passed through in one read, and when. It may have acted on any.
    passed: (Time, Vec<View>),

    /// What the client has sent that it may send only once in its standing.
    spent: Vec<&'static str>,
    /// The listener's and the dialler's.
    sides: [Side; 2],
}

#[derive(Default)]
struct Side {
    /// How many messages of the handshake it has sent, and read.
    words: u8,
    heard: u8,
    next_round: u32,
}

#[derive(Default)]
pub(super) struct Conformance {
    connections: Vec<Connection>,
}

impl Conformance {
    pub(super) fn observe(&mut self, seen: Seen<'_>, history: &History, findings: &mut Findings) {
        let revision = history.settings.revision;
        let (packet, verdict) = match seen {
            Seen::ClientSends(packet, message) => {
                (packet, self.at(packet).client_sends(findings.now(), message))
            }
            Seen::Other(Happening::Send(packet)) if packet.from != SERVER => {
                let error = Frame::decode_as(packet.bytes, revision).err();
                (
                    packet,
                    Err(error.map_or("on the wrong kind of link".to_owned(), |error| {
                        format!("that does not decode: {error}")
                    })),
                )
            }
            Seen::ClientReads(packet, message) => {
                return self.at(packet).client_reads(findings.now(), message, revision);
            }
            Seen::Other(Happening::Open { connection, from, .. }) => {
                self.nth(connection.0).dialler = Some(from);
                return;
            }
            _ => return,
        };
        if let Err(why) = verdict {
            complain(packet, &why, history, findings);
        }
    }

    #[inline]
    pub(super) fn peer_sends(
        &mut self,
        packet: Packet<'_>,
        message: &PeerMessage,
        history: &History,
        findings: &mut Findings,
    ) {
        if let Err(why) = self.at(packet).peer_sends(packet.from, message, history) {
            complain(packet, &why, history, findings);
        }
    }

    pub(super) fn peer_reads(&mut self, packet: Packet<'_>) {
        if is_handshake(packet.message) {
            let connection = self.at(packet);
            let side = &mut connection.sides[usize::from(connection.dialler == Some(packet.to))];
            side.heard = side.heard.saturating_add(1);
        }
    }

    fn at(&mut self, packet: Packet<'_>) -> &mut Connection {
        self.nth(packet.connection.0)
    }

    fn nth(&mut self, index: usize) -> &mut Connection {
        if self.connections.len() <= index {
            self.connections.resize_with(index + 1, Connection::default);
        }
        &mut self.connections[index]
    }
}

impl Connection {
    fn client_sends(&mut self, now: Time, message: &ClientMessage) -> Result<(), String> {
        use ClientMessage::{GameEnd, Hello, LeaveLobby, LoadedGame};
        if self.passed.0 == now
            && self.passed.1.iter().any(|view| view.allows(message))
            && !self.heard.allows(message)
        {
            return Ok(());
        }
        let standing = self.heard.standing;
        if matches!(message, Hello { .. } | LeaveLobby | LoadedGame { .. } | GameEnd { .. }) {
            if self.spent.contains(&message.name()) {
                return Err(format!("twice {standing}"));
            }
            self.spent.push(message.name());
        }
        if self.heard.allows(message) { Ok(()) } else { Err(standing.to_string()) }
    }

    fn client_reads(&mut self, now: Time, message: &ServerMessage, revision: Revision) {
        let before = self.heard;
        self.heard.follow(message, revision);
        if self.heard.standing != before.standing {
            self.spent.clear();
            if std::mem::replace(&mut self.passed.0, now) != now {
                self.passed.1.clear();
            }
            self.passed.1.push(before);
        }
    }

    fn peer_sends(
        &mut self,
        from: HostId,
        message: &PeerMessage,
        history: &History,
    ) -> Result<(), String> {
        let is_dialler = self.dialler == Some(from);
        let Side { words, heard, next_round } = &mut self.sides[usize::from(is_dialler)];
        // Who says it, after hearing how much, and after saying how much.
        let turn = match message {
            PeerMessage::Hello { .. } => Some((is_dialler, u8::from(!is_dialler), 0)),
            PeerMessage::ConnectionRequest(_) => Some((true, 0, 0)),
            PeerMessage::ConnectionAccepted(_) => Some((false, 1, 0)),
            PeerMessage::ConnectionAcknowledged(_) => Some((true, 1, 1)),
            _ => None,
        };
        if let Some((by_dialler, must_hear, said)) = turn {
            let in_turn = (by_dialler, said) == (is_dialler, *words) && *heard >= must_hear;
            *words = words.saturating_add(1);
            return if in_turn { Ok(()) } else { Err("out of turn".to_owned()) };
        }
        let revision = history.settings.revision;
        let is_done = match (revision.authenticates_links(), is_dialler) {
            (true, true) => *words >= 2,
            (true, false) => *heard >= 2,
            (false, true) => *heard >= 1,
            (false, false) => *words >= 1,
        };
        if !is_done {
            return Err("before the handshake is done".to_owned());
        }
        let membership = history.membership(from).ok_or("outside a lobby")?;
        match message {
            PeerMessage::ChatSend(chat)
                if revision.binds_chat() && chat.body().session_id != membership.session =>
            {
                Err("of another session".to_owned())
            }
            PeerMessage::Round(round) => {
                let (game, data) =
                    (history.game_of(from).ok_or("before BEGIN_GAME")?, round.body());
                let expected = std::mem::replace(next_round, data.round.saturating_add(1));
                if data.session_id != game.session {
                    Err("of another session".to_owned())
                } else if data.round < expected && data.round > 0 {
                    Err(format!("{} after round {}", data.round, expected - 1))
                } else {
                    Ok(())
                }
            }
            _ => Ok(()),
        }
    }
}

impl View {
    fn allows(self, message: &ClientMessage) -> bool {
        use {ClientMessage as M, Standing as S};
        let standing = self.standing;
        match message {
            M::Hello { .. } => standing == S::Stranger,
            M::KeepAlive | M::CreateUser { .. } | M::SealedCreateUser { .. } => {
                standing >= S::Welcomed
            }
            M::Login { .. } | M::SealedLogin { .. } => standing == S::Welcomed,
            M::GetLobbyList => standing >= S::LoggedIn,
            M::CreateLobby { .. } | M::JoinLobby { .. } => {
                standing == S::LoggedIn || (standing > S::LoggedIn && self.may_ask_twice)
            }
            M::LeaveLobby => standing >= S::Member,
            M::StartGame | M::KickUserFromLobby { .. } => standing >= S::Member && self.is_creator,
            M::LoadedGame { .. } => standing == S::Loading,
            M::GiveNewPieces { .. } => standing >= S::Loading,
            M::GameEnd { .. } => standing == S::Playing,
        }
    }

    pub(super) fn follow(&mut self, message: &ServerMessage, revision: Revision) {
        use ServerMessage as M;
        let member = |peer_id, is_creator| Self {
            standing: Standing::Member,
            peer_id: Some(peer_id),
            is_creator,
            may_ask_twice: !revision.seats_the_creator(),
        };
        match message {
            M::Hello { answer: HelloAnswer::Success, .. } => self.standing = Standing::Welcomed,
            M::LoginReply { answer: LoginAnswer::Success(_) | LoginAnswer::ReplacedOtherLogin } => {
                self.standing = Standing::LoggedIn
            }
            M::LobbyCreation { answer: LobbyCreationAnswer::Success, peer_id, .. }
                if revision.seats_the_creator() =>
            {
                *self = member(*peer_id, true)
            }
            M::JoinedLobby { answer: JoinAnswer::Success(lobby), .. } => {
                *self = member(lobby.peer_id, lobby.peer_id == lobby.creator_peer_id)
            }
            M::UpdateClientStatus {
                peer_id,
                status: ClientStatus::Left | ClientStatus::Kicked,
                ..
            } if self.peer_id == Some(*peer_id) => {
                *self = Self { standing: Standing::LoggedIn, ..Self::default() };
            }
            M::LoadGame { .. } => self.standing = Standing::Loading,
            M::BeginGame => self.standing = Standing::Playing,
            _ => {}
        }
    }
}

pub(in crate::dgmt) fn is_handshake(message: &str) -> bool {
    message.starts_with("CONNECTION_") || message == "HELLO_FROM_PEER"
}

fn complain(packet: Packet<'_>, why: &str, history: &History, findings: &mut Findings) {
    if history.is_honest(packet.from) {
        let detail = format!(
            "{} sends {} {} {why}",
            host_name(packet.from),
            host_name(packet.to),
            packet.message
        );
        let section = if packet.from == SERVER || packet.to == SERVER { "3" } else { "4" };
        Breach::new(INVARIANT, Basis::Spec(section), &[packet.from, packet.to], detail)
            .report(findings);
    }
}
