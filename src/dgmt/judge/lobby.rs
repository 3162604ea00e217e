//! Lobbies keep their terms, and every member is told the same membership.

use std::collections::{BTreeMap, BTreeSet};

use crate::dgmt::judge::history::{History, Seen};
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::names::note::Peers;
use crate::dgmt::wire::{
    ClientMessage, ClientStatus, JoinAnswer, LobbyCreationAnswer, LobbyId, PeerId, ServerMessage,
};
use crate::sim::{ConnectionId, Entry, Findings, Happening, HostId, Packet};

pub(super) const INVARIANT: Entry = Entry {
    name: "lobby",
    summary: "Ids are unique, capacity and passwords are respected, and members' views converge on the server's",
};

#[derive(Clone, Copy)]
struct Terms {
    capacity: u8,
    has_password: bool,
}

enum Request {
    Create(Terms),
    Join { password: String },
}

struct Member {
    host: HostId,
    lobby: LobbyId,
    peer_id: PeerId,
    /// The members that it has been told of, itself too.
    view: BTreeSet<PeerId>,
}

#[derive(Default)]
pub(super) struct Lobbies {
    requests: BTreeMap<ConnectionId, Request>,
    terms: BTreeMap<LobbyId, Terms>,
    members: BTreeMap<ConnectionId, Member>,
    changed: bool,
}

impl Lobbies {
    pub(super) fn observe(&mut self, seen: Seen<'_>, history: &History, findings: &mut Findings) {
        match seen {
            Seen::ServerReads(
                packet,
                ClientMessage::CreateLobby { max_players, encrypted_password, .. },
            ) => {
                let terms =
                    Terms { capacity: *max_players, has_password: encrypted_password.is_some() };
                self.requests.insert(packet.connection, Request::Create(terms));
            }
            Seen::ServerReads(packet, ClientMessage::JoinLobby { password, .. }) => {
                self.requests
                    .insert(packet.connection, Request::Join { password: password.clone() });
            }
            Seen::ServerSends(packet, message) => {
                if let Err(flaw) = self.server_sends(packet, message, history) {
                    findings.violate(
                        INVARIANT.name,
                        &[SERVER, packet.to],
                        format!("the server gives {} {flaw}", host_name(packet.to)),
                    );
                }
            }
            Seen::ClientSends(packet, ClientMessage::GameEnd { results })
                if history.is_honest(packet.from) =>
            {
                let listed: Vec<PeerId> = results.iter().map(|result| result.peer_id).collect();
                let Some(game) = history.game_of(packet.from) else { return };
                let players: Vec<PeerId> =
                    game.players.iter().map(|player| player.peer_id).collect();
                if BTreeSet::from_iter(&listed) != BTreeSet::from_iter(&players) {
                    let (host, listed, players) =
                        (host_name(packet.from), Peers(&listed), Peers(&players));
                    findings.violate(
                        INVARIANT.name,
                        &[packet.from, SERVER],
                        format!("{host} reports on {listed}, but the game had {players}"),
                    );
                }
            }
            Seen::Other(Happening::Close { connection, host: SERVER, .. }) => {
                self.requests.remove(&connection);
                self.changed |= self.members.remove(&connection).is_some();
            }
            Seen::Other(Happening::Halt(SERVER)) => *self = Self::default(),
            _ => {}
        }
    }

    pub(super) fn compare_views(&mut self, findings: &mut Findings) {
        if !std::mem::take(&mut self.changed) {
            return;
        }
        for member in self.members.values() {
            let (view, truth) =
                (Vec::from_iter(member.view.iter().copied()), self.seated(member.lobby));
            if view != truth {
                let (host, lobby, view, truth) =
                    (host_name(member.host), member.lobby, Peers(&view), Peers(&truth));
                let detail = format!(
                    "{host} has been told that lobby {lobby} holds {view}, but it holds {truth}"
                );
                return findings.violate(INVARIANT.name, &[member.host, SERVER], detail);
            }
        }
    }

    fn seated(&self, lobby: LobbyId) -> Vec<PeerId> {
        let mut seated: Vec<PeerId> =
            self.members.values().filter(|it| it.lobby == lobby).map(|it| it.peer_id).collect();
        seated.sort_unstable();
        seated
    }

    fn server_sends(
        &mut self,
        packet: Packet<'_>,
        message: &ServerMessage,
        history: &History,
    ) -> Result<(), String> {
        let (lobby, peer_id, others) = match *message {
            ServerMessage::LobbyCreation {
                answer: LobbyCreationAnswer::Success,
                lobby_id,
                peer_id,
                ..
            } => {
                if !self.seated(lobby_id).is_empty() {
                    return Err(format!("the lobby id {lobby_id}, which is in use"));
                }
                if let Some(Request::Create(terms)) = self.requests.remove(&packet.connection) {
                    self.terms.insert(lobby_id, terms);
                }
                if !history.settings.revision.seats_the_creator() {
                    return Ok(());
                }
                (lobby_id, peer_id, &[][..])
            }
            ServerMessage::JoinedLobby { lobby_id, answer: JoinAnswer::Success(ref joined) } => {
                self.check_entry(packet.connection, lobby_id, joined.peer_id, history)?;
                (lobby_id, joined.peer_id, &joined.clients[..])
            }
            ServerMessage::UpdateClientStatus { peer_id, ref status, .. } => {
                self.changed = true;
                match (self.members.get_mut(&packet.connection), status) {
                    (Some(member), ClientStatus::Joined(_)) => _ = member.view.insert(peer_id),
                    (Some(member), _) if member.peer_id != peer_id => {
                        _ = member.view.remove(&peer_id)
                    }
                    _ => _ = self.members.remove(&packet.connection),
                }
                return Ok(());
            }
            _ => return Ok(()),
        };
        let view = others.iter().map(|other| other.peer_id).chain([peer_id]).collect();
        self.members.insert(packet.connection, Member { host: packet.to, lobby, peer_id, view });
        self.changed = true;
        Ok(())
    }

    fn check_entry(
        &mut self,
        connection: ConnectionId,
        lobby: LobbyId,
        peer_id: PeerId,
        history: &History,
    ) -> Result<(), String> {
        let seated = self.seated(lobby);
        let terms = self
            .terms
            .get(&lobby)
            .ok_or(format!("a seat in lobby {lobby}, which nobody created"))?;
        let password = match self.requests.remove(&connection) {
            Some(Request::Join { password }) => Some(password),
            _ => None,
        };
        if seated.contains(&peer_id) {
            Err(format!("the peer id {peer_id}, which is in use in lobby {lobby}"))
        } else if seated.len() >= terms.capacity.into() {
            Err(format!("a seat in lobby {lobby}, whose {} seats are taken", terms.capacity))
        } else if terms.has_password && password != history.settings.lobby_password {
            Err(format!("a seat in lobby {lobby} for a wrong password"))
        } else {
            Ok(())
        }
    }
}
