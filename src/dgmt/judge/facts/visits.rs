//! Which events are the crowd's. Only the server's follower sees those, so visitors excuse no player.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::ops::Range;

use super::Event;
use crate::dgmt::crowd::ROOM_SUFFIX;
use crate::dgmt::server::ServerNote;
use crate::dgmt::wire::{ClientStatus, JoinAnswer, LobbyId, ServerMessage};
use crate::sim::{Happening, HostId};
use crate::time::Time;

pub(crate) struct Visits {
    hosts: Range<usize>,
    lobbies: BTreeSet<LobbyId>,
    /// A run has not stood still before then: the end of the script, or a visitor's last deed.
    pub(crate) busy_until: Time,
}

impl Visits {
    pub(super) fn new(hosts: Range<usize>, end: Time) -> Self {
        Self { hosts, lobbies: BTreeSet::new(), busy_until: end }
    }

    pub(crate) fn is_visitor(&self, host: HostId) -> bool {
        self.hosts.contains(&host.0)
    }

    fn is_visitor_at(&self, ip: impl Into<IpAddr>) -> bool {
        HostId::at(ip.into(), self.hosts.end).is_some_and(|host| self.is_visitor(host))
    }

    #[inline]
    pub(crate) fn claim(&mut self, now: Time, event: Event<'_>) -> bool {
        !self.hosts.is_empty() && self.is_theirs(now, event)
    }

    fn is_theirs(&mut self, now: Time, event: Event<'_>) -> bool {
        let hosts = match (event, event.happening()) {
            (Event::ServerSays(note), _) => return self.is_told_of(note),
            (_, Some(Happening::Send(it) | Happening::Receive(it))) => [it.from, it.to],
            (_, Some(Happening::Dial { from, to, .. } | Happening::Open { from, to, .. })) => {
                [from, to]
            }
            (_, Some(Happening::Close { host, peer, .. })) => [host, peer],
            (_, Some(Happening::Boot(host) | Happening::Halt(host))) => [host; 2],
            (_, Some(Happening::Note(host, _))) if self.is_visitor(host) => {
                self.busy_until = self.busy_until.max(now);
                return true;
            }
            _ => return false,
        };
        hosts.iter().any(|host| self.is_visitor(*host))
    }

    fn is_told_of(&mut self, note: &ServerNote) -> bool {
        match note {
            ServerNote::AccountCreated { .. } => false,
            ServerNote::LoggedIn { address, .. } | ServerNote::ClientDropped { address, .. } => {
                self.is_visitor_at(address.ip())
            }
            ServerNote::LobbyOpened { lobby, name, .. } => {
                let is_theirs = name.ends_with(ROOM_SUFFIX);
                _ = if is_theirs {
                    self.lobbies.insert(*lobby)
                } else {
                    self.lobbies.remove(lobby)
                };
                is_theirs
            }
            ServerNote::LobbyClosed { lobby, .. }
            | ServerNote::LoadBegan { lobby }
            | ServerNote::KickedAtLoad { lobby, .. }
            | ServerNote::GameBegan { lobby, .. }
            | ServerNote::GameSettled { lobby, .. } => self.lobbies.contains(lobby),
        }
    }

    /// Whether this tells a player of a visitor in its lobby. That takes an id that has just been given again.
    pub(crate) fn intrudes(&self, event: Event<'_>) -> bool {
        match event {
            Event::ServerSends(_, ServerMessage::UpdateClientStatus { status, .. }) => {
                matches!(status, ClientStatus::Joined(it) if self.is_visitor_at(*it.address.ip()))
            }
            Event::ServerSends(
                _,
                ServerMessage::JoinedLobby { answer: JoinAnswer::Success(lobby), .. },
            ) => lobby.clients.iter().any(|it| self.is_visitor_at(*it.profile.address.ip())),
            _ => false,
        }
    }
}
