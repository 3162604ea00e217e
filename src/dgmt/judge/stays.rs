//! Each bot's stay in a lobby, as the server's messages that it has read tell it.

use std::collections::BTreeMap;

use super::conditions::Conditions;
use super::seen::Seen;
use crate::dgmt::client::Act;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::wire::{
    ClientMessage, ClientStatus, JoinAnswer, LobbyCreationAnswer, LobbyId, PeerId, Profile,
    PublicKey, Revision, ServerMessage, SessionId,
};
use crate::sim::{ConnectionId, FaultKind, Happening, HostId, Target};
use crate::time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, strum::Display)]
pub(super) enum Phase {
    #[strum(to_string = "before the start")]
    Gathering,
    #[strum(to_string = "while it loads")]
    Loading,
    #[strum(to_string = "while it waits for BEGIN_GAME")]
    Loaded,
    #[strum(to_string = "in the middle of its game")]
    Playing,
    #[strum(to_string = "after its report")]
    Reported,
}

pub(super) struct Fellow {
    pub(super) host: Option<HostId>,
    pub(super) key: PublicKey,
    /// When it was announced, by the clock of the host that was told.
    pub(super) since: Time,
}

pub(super) struct Stay {
    pub(super) lobby: LobbyId,
    pub(super) session: SessionId,
    pub(super) me: PeerId,
    pub(super) seats: usize,
    pub(super) is_creator: bool,
    /// The other members.
    pub(super) fellows: BTreeMap<PeerId, Fellow>,
    pub(super) entered: Time,
    pub(super) phase: Phase,
    /// When the phase began, by the host's own clock.
    pub(super) since: Time,
    /// When a member last came or went, or the stay ended: by the true clock and by its own.
    pub(super) changed: (Time, Time),
    pub(super) is_over: bool,
}

#[derive(Default)]
struct Client {
    /// Where it last asked for a seat, until it gives that connection up.
    uplink: Option<ConnectionId>,
    seats_wanted: u8,
    stay: Option<Stay>,
}

pub(super) struct Stays {
    clients: Vec<Client>,
    revision: Revision,
}

impl Stays {
    pub(super) fn new(hosts: usize, revision: Revision) -> Self {
        Self { clients: (0..hosts).map(|_| Client::default()).collect(), revision }
    }

    pub(super) fn of(&self, host: HostId) -> Option<&Stay> {
        self.latest(host).filter(|stay| !stay.is_over)
    }

    /// Even if it is over. A host acts on the first message of a read when the judge has seen the last.
    pub(super) fn latest(&self, host: HostId) -> Option<&Stay> {
        self.clients[host.0].stay.as_ref()
    }

    pub(super) fn uplink(&self, host: HostId) -> Option<ConnectionId> {
        self.clients[host.0].uplink
    }

    pub(super) fn record(&mut self, now: Time, seen: Seen<'_>, conditions: &Conditions) {
        let hosts = self.clients.len();
        let host = match seen {
            Seen::ClientSends(packet, _) => packet.from,
            Seen::ClientReads(packet, _) if self.uplink(packet.to) == Some(packet.connection) => {
                packet.to
            }
            Seen::Other(Happening::Halt(host)) => host,
            Seen::Other(Happening::Close { connection, host, peer: SERVER })
                if self.uplink(host) == Some(connection) =>
            {
                host
            }
            Seen::Other(Happening::FaultStart(_, fault))
                if fault.kind == FaultKind::Act(Act::SecondLogin.into()) =>
            {
                let is_struck = |host: &HostId| fault.target == Target::Host(host_name(*host));
                (0..hosts).map(HostId).find(is_struck).expect("an act has a host")
            }
            _ => return,
        };
        let (client, now) = (&mut self.clients[host.0], (now, conditions.local(host, now)));
        match seen {
            Seen::ClientSends(packet, message) => client.sends(now, packet.connection, message),
            Seen::ClientReads(_, message) => client.reads(now, message, self.revision, hosts),
            _ => {
                client.uplink = None;
                client.leave(now);
            }
        }
    }
}

impl Client {
    fn sends(&mut self, now: (Time, Time), connection: ConnectionId, message: &ClientMessage) {
        match message {
            ClientMessage::CreateLobby { max_players, .. } => {
                (self.uplink, self.seats_wanted) = (Some(connection), *max_players)
            }
            ClientMessage::JoinLobby { .. } => self.uplink = Some(connection),
            ClientMessage::LeaveLobby => self.leave(now),
            ClientMessage::LoadedGame { .. } => self.enter(now, Phase::Loaded),
            ClientMessage::GameEnd { .. } => self.enter(now, Phase::Reported),
            _ => {}
        }
    }

    fn reads(
        &mut self,
        now: (Time, Time),
        message: &ServerMessage,
        revision: Revision,
        hosts: usize,
    ) {
        let fellow = |profile: &Profile| Fellow {
            host: HostId::at((*profile.address.ip()).into(), hosts),
            key: profile.public_key.clone(),
            since: now.1,
        };
        let stay = |lobby, session, me, seats: u8| Stay {
            lobby,
            session,
            me,
            seats: seats.into(),
            is_creator: true,
            fellows: BTreeMap::new(),
            entered: now.0,
            phase: Phase::Gathering,
            since: now.1,
            changed: now,
            is_over: false,
        };
        match *message {
            ServerMessage::LobbyCreation {
                answer: LobbyCreationAnswer::Success,
                lobby_id,
                peer_id,
                session_id,
            } if revision.seats_the_creator() => {
                self.stay = Some(stay(lobby_id, session_id, peer_id, self.seats_wanted));
            }
            ServerMessage::JoinedLobby { lobby_id, answer: JoinAnswer::Success(ref lobby) } => {
                self.stay = Some(Stay {
                    is_creator: lobby.peer_id == lobby.creator_peer_id,
                    fellows: lobby
                        .clients
                        .iter()
                        .filter(|it| it.peer_id != lobby.peer_id)
                        .map(|it| (it.peer_id, fellow(&it.profile)))
                        .collect(),
                    ..stay(lobby_id, lobby.session_id, lobby.peer_id, lobby.max_players)
                });
            }
            ServerMessage::UpdateClientStatus { peer_id, ref status, .. } => {
                let Some(stay) = self.stay.as_mut().filter(|stay| !stay.is_over) else { return };
                match status {
                    ClientStatus::Joined(_) if peer_id == stay.me => {}
                    ClientStatus::Joined(profile) => {
                        _ = stay.fellows.insert(peer_id, fellow(profile))
                    }
                    _ if peer_id == stay.me => stay.is_over = true,
                    _ => _ = stay.fellows.remove(&peer_id),
                }
                stay.changed = now;
            }
            ServerMessage::LoadGame { .. } => self.enter(now, Phase::Loading),
            ServerMessage::BeginGame => self.enter(now, Phase::Playing),
            _ => {}
        }
    }

    fn enter(&mut self, now: (Time, Time), phase: Phase) {
        if let Some(stay) = &mut self.stay {
            (stay.phase, stay.since) = (phase, now.1);
        }
    }

    fn leave(&mut self, now: (Time, Time)) {
        if let Some(stay) = self.stay.as_mut().filter(|stay| !stay.is_over) {
            (stay.is_over, stay.changed) = (true, now);
        }
    }
}
