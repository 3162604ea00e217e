//! Each player's stay in a lobby, as the server's messages that it has read tell it.

use std::collections::BTreeMap;

use super::Event;
use super::games::Games;
use super::weather::Weather;
use crate::dgmt::client::Act;
use crate::dgmt::names::host::SERVER;
use crate::dgmt::wire::{
    ClientMessage, ClientStatus, JoinAnswer, LobbyCreationAnswer, LobbyId, PeerId, Profile,
    PublicKey, Revision, ServerMessage, SessionId,
};
use crate::sim::{ConnectionId, Happening, HostId, Verdicts};
use crate::time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, strum::Display)]
pub(crate) enum Phase {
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

/// A moment by the true clock, by one host's own, and by the time that it has had to act in.
#[derive(Clone, Copy, Default)]
pub(crate) struct Moment {
    pub(crate) at: Time,
    pub(crate) local: Time,
    pub(crate) waking: Time,
}

impl Moment {
    pub(crate) fn of(host: HostId, clocks: &Verdicts) -> Self {
        Self { at: clocks.now(), local: clocks.local(host), waking: clocks.waking(host) }
    }
}

pub(crate) struct Fellow {
    pub(crate) host: Option<HostId>,
    pub(crate) key: PublicKey,
}

/// The pieces that a player has been dealt, in whatever order.
#[derive(Default)]
pub(crate) struct Dealt {
    /// How many it holds with no gap, and since when.
    pub(crate) held: u64,
    pub(crate) since: Time,
    /// The starts and ends of the batches beyond a gap.
    ahead: BTreeMap<u64, u64>,
}

impl Dealt {
    fn add(&mut self, now: Time, offset: u64, pieces: &[u8]) {
        let end = self.ahead.entry(offset).or_default();
        *end = (offset + pieces.len() as u64).max(*end);
        while let Some(batch) = self.ahead.first_entry().filter(|it| *it.key() <= self.held) {
            let end = batch.remove();
            if end > self.held {
                (self.held, self.since) = (end, now);
            }
        }
    }
}

pub(crate) struct Stay {
    pub(crate) lobby: LobbyId,
    pub(crate) session: SessionId,
    pub(crate) me: PeerId,
    /// The key that it gave the server.
    pub(crate) key: PublicKey,
    pub(crate) is_creator: bool,
    /// The other members, and those who have left.
    pub(crate) fellows: BTreeMap<PeerId, Fellow>,
    former: Vec<(PeerId, Fellow)>,
    pub(crate) entered: Time,
    pub(crate) phase: Phase,
    /// When the phase began, when the last load did, and when a member last came or went.
    pub(crate) since: Moment,
    pub(crate) load_began: Moment,
    pub(crate) changed: Moment,
    pub(crate) dealt: Dealt,
    /// The game that it was last told to begin.
    pub(crate) game: Option<usize>,
    pub(crate) is_over: bool,
}

impl Stay {
    /// All who have had an id. A host need not have acted on all that it has read.
    pub(crate) fn holders(&self, id: PeerId) -> impl Iterator<Item = &Fellow> {
        let former = self.former.iter().filter(move |(had, _)| *had == id);
        self.fellows.get(&id).into_iter().chain(former.map(|(_, fellow)| fellow))
    }

    /// The hosts of the other members.
    pub(crate) fn others(&self) -> impl Iterator<Item = HostId> + Clone {
        self.fellows.values().filter_map(|fellow| fellow.host)
    }
}

#[derive(Default)]
struct Client {
    /// Where it last asked for a seat, until it gives that connection up.
    uplink: Option<ConnectionId>,
    key: PublicKey,
    stay: Option<Stay>,
}

pub(crate) struct Stays {
    clients: Vec<Client>,
    revision: Revision,
}

impl Stays {
    pub(super) fn new(hosts: usize, revision: Revision) -> Self {
        Self { clients: (0..hosts).map(|_| Client::default()).collect(), revision }
    }

    pub(crate) fn of(&self, host: HostId) -> Option<&Stay> {
        self.latest(host).filter(|stay| !stay.is_over)
    }

    /// Even if it is over. A host acts on the first message of a read when the judge has seen the last.
    #[inline]
    pub(crate) fn latest(&self, host: HostId) -> Option<&Stay> {
        self.clients[host.0].stay.as_ref()
    }

    pub(crate) fn uplink(&self, host: HostId) -> Option<ConnectionId> {
        self.clients[host.0].uplink
    }

    pub(super) fn record(
        &mut self,
        event: Event<'_>,
        games: &Games,
        weather: &Weather,
        clocks: &Verdicts,
    ) {
        let (hosts, revision) = (self.clients.len(), self.revision);
        match event {
            Event::ClientSends(packet, message) => {
                let now = Moment::of(packet.from, clocks);
                self.clients[packet.from.0].sends(now, packet.connection, message)
            }
            Event::ClientReads(packet, message)
                if self.uplink(packet.to) == Some(packet.connection) =>
            {
                let now = Moment::of(packet.to, clocks);
                self.clients[packet.to.0].reads(now, message, games, (revision, hosts))
            }
            Event::Other(Happening::Halt(host)) => self.clients[host.0] = Client::default(),
            Event::Other(Happening::Close { connection, host, peer: SERVER, .. })
                if self.uplink(host) == Some(connection) =>
            {
                self.clients[host.0].hang_up(Moment::of(host, clocks))
            }
            Event::Other(Happening::Dial { from: host, to: SERVER, .. })
                if weather.acts(host, Act::SecondLogin, clocks) =>
            {
                self.clients[host.0].hang_up(Moment::of(host, clocks))
            }
            _ => {}
        }
    }
}

impl Client {
    fn sends(&mut self, now: Moment, connection: ConnectionId, message: &ClientMessage) {
        match message {
            ClientMessage::CreateLobby { public_key, .. }
            | ClientMessage::JoinLobby { public_key, .. } => {
                (self.uplink, self.key) = (Some(connection), public_key.clone())
            }
            ClientMessage::LeaveLobby => self.leave(now),
            ClientMessage::LoadedGame { .. } => self.enter(now, Phase::Loaded),
            ClientMessage::GameEnd { .. } => self.enter(now, Phase::Reported),
            _ => {}
        }
    }

    fn reads(
        &mut self,
        now: Moment,
        message: &ServerMessage,
        games: &Games,
        (revision, hosts): (Revision, usize),
    ) {
        let fellow = |profile: &Profile| Fellow {
            host: HostId::at((*profile.address.ip()).into(), hosts),
            key: profile.public_key.clone(),
        };
        let enter = |lobby, session, me| Stay {
            lobby,
            session,
            me,
            key: self.key.clone(),
            is_creator: true,
            fellows: BTreeMap::new(),
            former: Vec::new(),
            entered: now.at,
            phase: Phase::Gathering,
            since: now,
            load_began: now,
            changed: now,
            dealt: Dealt::default(),
            game: None,
            is_over: false,
        };
        match (message, &mut self.stay) {
            (
                &ServerMessage::LobbyCreation {
                    answer: LobbyCreationAnswer::Success,
                    lobby_id,
                    peer_id,
                    session_id,
                },
                stay,
            ) if revision.seats_the_creator() => *stay = Some(enter(lobby_id, session_id, peer_id)),
            (ServerMessage::JoinedLobby { lobby_id, answer: JoinAnswer::Success(lobby) }, stay) => {
                let others = lobby.clients.iter().filter(|it| it.peer_id != lobby.peer_id);
                *stay = Some(Stay {
                    is_creator: lobby.peer_id == lobby.creator_peer_id,
                    fellows: others.map(|it| (it.peer_id, fellow(&it.profile))).collect(),
                    ..enter(*lobby_id, lobby.session_id, lobby.peer_id)
                });
            }
            (&ServerMessage::UpdateClientStatus { peer_id, ref status, .. }, Some(stay))
                if !stay.is_over =>
            {
                match status {
                    ClientStatus::Joined(_) if peer_id == stay.me => {}
                    ClientStatus::Joined(it) => _ = stay.fellows.insert(peer_id, fellow(it)),
                    _ if peer_id == stay.me => stay.is_over = true,
                    _ => stay.former.extend(stay.fellows.remove_entry(&peer_id)),
                }
                stay.changed = now;
            }
            (ServerMessage::LoadGame { pieces }, Some(stay)) => {
                (stay.dealt, stay.load_began) = (Dealt::default(), now);
                stay.dealt.add(now.at, 0, pieces);
                self.enter(now, Phase::Loading)
            }
            (ServerMessage::NewPieces { offset, pieces }, Some(stay)) => {
                stay.dealt.add(now.at, (*offset).into(), pieces)
            }
            (ServerMessage::BeginGame, Some(stay)) => {
                stay.game = games
                    .all
                    .iter()
                    .rposition(|it| it.session == stay.session && it.player(stay.me).is_some());
                self.enter(now, Phase::Playing)
            }
            _ => {}
        }
    }

    fn enter(&mut self, now: Moment, phase: Phase) {
        if let Some(stay) = &mut self.stay {
            (stay.phase, stay.since) = (phase, now);
        }
    }

    fn leave(&mut self, now: Moment) {
        if let Some(stay) = self.stay.as_mut().filter(|stay| !stay.is_over) {
            (stay.is_over, stay.changed) = (true, now);
        }
    }

    fn hang_up(&mut self, now: Moment) {
        self.uplink = None;
        self.leave(now);
    }
}
