//! Who sits where, and each game, as the frames that the server sent and read tell it.

use std::collections::BTreeMap;

use super::Event;
use crate::bot::Tape;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::names::note::Accusation;
use crate::dgmt::server::{GameReport, ServerNote, Settlement};
use crate::dgmt::wire::{
    ClientMessage, ClientStatus, JoinAnswer, LobbyCreationAnswer, LobbyId, PeerId, PlayerResult,
    Profile, PublicKey, Revision, ServerMessage, SessionId,
};
use crate::sim::{ConnectionId, Happening, HostId, Packet};
use crate::tetris::{Exit, Piece, Round};
use crate::time::Time;

pub(crate) struct PlayerRecord {
    pub(crate) peer_id: PeerId,
    pub(crate) host: HostId,
    pub(crate) key: PublicKey,
    /// When the server took it out of the game.
    pub(crate) left: Option<Time>,
    /// When and why it went out, as the first honest peer to settle that round saw it.
    pub(crate) out: Option<(Round, Exit)>,
    /// What it decided that the seed does not.
    pub(crate) tape: Tape,
}

pub(crate) struct GameRecord {
    pub(crate) lobby: LobbyId,
    pub(crate) session: SessionId,
    pub(crate) began: Time,
    /// In order of peer id, which makes a place here a seat.
    pub(crate) players: Vec<PlayerRecord>,
    pub(crate) pieces: Vec<Piece>,
    /// By offset, pieces that were dealt ahead of those before them.
    pieces_ahead: BTreeMap<u32, Vec<u8>>,
    /// The most rounds that an honest player has sent.
    pub(crate) rounds_sent: u32,
    /// Every GAME_END from an honest player, whether or not it arrived.
    pub(crate) honest_reports: Vec<(HostId, Vec<PlayerResult>)>,
    /// When the first of those gave every rank.
    pub(crate) decided: Option<Time>,
    /// The GAME_ENDs that the server took.
    pub(crate) received: Vec<GameReport>,
    /// The length and final boards of the longest game that an honest player reported.
    pub(crate) ending: Option<(Round, Vec<Vec<String>>)>,
    pub(crate) accusations: Vec<(HostId, Accusation)>,
    pub(crate) settlement: Option<Settlement>,
    /// When it was settled, or lost with its lobby or the server.
    pub(crate) ended: Option<Time>,
}

impl GameRecord {
    fn new(now: Time, told: &Seat, seats: &BTreeMap<ConnectionId, Seat>) -> Self {
        let members = || seats.values().filter(|seat| seat.session == told.session);
        // If a server has ignored a request, only the key that it gave the others is right.
        let announced = members().find_map(|seat| seat.fellows.get(&told.peer_id));
        let key = announced.filter(|it| it.0 == told.host).map_or(&told.key, |it| &it.1);
        let mut players = told.fellows.clone();
        players.insert(told.peer_id, (told.host, key.clone()));
        let player = |(peer_id, (host, key))| {
            let left = members().all(|seat| seat.peer_id != peer_id).then_some(now);
            PlayerRecord { peer_id, host, key, left, out: None, tape: Tape::default() }
        };
        Self {
            lobby: told.lobby,
            session: told.session,
            began: now,
            players: players.into_iter().map(player).collect(),
            pieces: Vec::new(),
            pieces_ahead: BTreeMap::new(),
            rounds_sent: 0,
            honest_reports: Vec::new(),
            decided: None,
            received: Vec::new(),
            ending: None,
            accusations: Vec::new(),
            settlement: None,
            ended: None,
        }
    }

    fn lose(&mut self, now: Time, peer_id: PeerId) {
        self.player_mut(peer_id).into_iter().for_each(|it| _ = it.left.get_or_insert(now));
        if self.players.iter().all(|player| player.left.is_some()) {
            self.ended = Some(now);
        }
    }

    pub(crate) fn has_forfeited(&self, host: HostId) -> bool {
        self.seat_on(host).is_some_and(|seat| self.players[seat].tape.forfeit().is_some())
    }

    pub(crate) fn seat_of(&self, peer_id: PeerId) -> Option<usize> {
        self.players.binary_search_by_key(&peer_id, |player| player.peer_id).ok()
    }

    pub(crate) fn seat_on(&self, host: HostId) -> Option<usize> {
        self.players.iter().position(|player| player.host == host)
    }

    pub(crate) fn player(&self, peer_id: PeerId) -> Option<&PlayerRecord> {
        Some(&self.players[self.seat_of(peer_id)?])
    }

    /// A player by its host's name, as people know it.
    pub(crate) fn name(&self, peer_id: PeerId) -> String {
        self.player(peer_id)
            .map_or_else(|| format!("peer {peer_id}"), |player| host_name(player.host))
    }

    pub(crate) fn player_mut(&mut self, peer_id: PeerId) -> Option<&mut PlayerRecord> {
        self.players.iter_mut().find(|player| player.peer_id == peer_id)
    }

    fn deal(&mut self, offset: u32, ids: &[u8]) {
        let batch = self.pieces_ahead.entry(offset).or_default();
        batch.extend(ids.iter().skip(batch.len()));
        while let Some(first) = self.pieces_ahead.first_entry()
            && let Some(known) = self.pieces.len().checked_sub(*first.key() as usize)
        {
            self.pieces.extend(first.remove().into_iter().skip(known).map_while(Piece::from_repr));
        }
    }
}

/// A place that the server has given out and not taken back.
pub(crate) struct Seat {
    pub(crate) host: HostId,
    pub(crate) lobby: LobbyId,
    pub(crate) session: SessionId,
    pub(crate) peer_id: PeerId,
    key: PublicKey,
    /// The others, as this client has been told. A server may tell one client later than another.
    fellows: BTreeMap<PeerId, (HostId, PublicKey)>,
    /// The place among all games after the last that it was told to begin.
    begun: usize,
    /// By offset, what it was dealt before its game began.
    first_pieces: Vec<(u32, Vec<u8>)>,
    game: Option<usize>,
}

#[derive(Default)]
pub(crate) struct Games {
    pub(crate) all: Vec<GameRecord>,
    pub(crate) seats: BTreeMap<ConnectionId, Seat>,
    /// The keys in the requests for a seat that await their answer.
    offered: BTreeMap<ConnectionId, Vec<PublicKey>>,
}

impl Games {
    pub(crate) fn seated_in(&self, session: SessionId) -> impl Iterator<Item = &Seat> {
        self.seats.values().filter(move |seat| seat.session == session)
    }

    pub(super) fn record(&mut self, now: Time, event: Event<'_>, revision: Revision, hosts: usize) {
        match event {
            Event::ServerSends(packet, message) => {
                self.give_a_seat(packet, message, revision, hosts);
                self.tell_member(now, packet.connection, message, hosts);
            }
            Event::ServerReads(
                packet,
                ClientMessage::CreateLobby { public_key, .. }
                | ClientMessage::JoinLobby { public_key, .. },
            ) => {
                self.offered.entry(packet.connection).or_default().push(public_key.clone());
            }
            Event::ServerReads(packet, ClientMessage::GameEnd { results }) => {
                if let Some((reporter, game)) = self.open_game(packet.connection)
                    && game.received.iter().all(|report| report.reporter != reporter)
                {
                    game.received.push(GameReport { reporter, results: results.clone() });
                }
            }
            // No frame carries a settlement.
            Event::ServerSays(ServerNote::GameSettled {
                session,
                outcome,
                results,
                minority,
                reports,
                ..
            }) => {
                if let Some(game) = self.all.iter_mut().rfind(|game| game.session == *session) {
                    let (outcome, results, minority) = (*outcome, results.clone(), *minority);
                    game.settlement = Some(Settlement { outcome, results, minority });
                    game.received.clone_from(reports);
                    game.ended = Some(now);
                }
            }
            Event::Other(Happening::Close { connection, host: SERVER, .. }) => {
                self.offered.remove(&connection);
                self.unseat(now, connection);
            }
            Event::Other(Happening::Halt(SERVER)) => {
                (self.seats, self.offered) = Default::default();
                self.all.iter_mut().for_each(|game| _ = game.ended.get_or_insert(now));
            }
            _ => {}
        }
    }

    fn open_game(&mut self, connection: ConnectionId) -> Option<(PeerId, &mut GameRecord)> {
        let seat = self.seats.get(&connection)?;
        Some((seat.peer_id, &mut self.all[seat.game?])).filter(|(_, game)| game.ended.is_none())
    }

    fn unseat(&mut self, now: Time, connection: ConnectionId) {
        if let Some((peer_id, game)) = self.open_game(connection) {
            game.lose(now, peer_id);
        }
        self.seats.remove(&connection);
    }

    fn give_a_seat(
        &mut self,
        packet: Packet<'_>,
        message: &ServerMessage,
        revision: Revision,
        hosts: usize,
    ) {
        let place = match *message {
            ServerMessage::LobbyCreation { answer, lobby_id, peer_id, session_id } => {
                (answer == LobbyCreationAnswer::Success && revision.seats_the_creator())
                    .then_some((lobby_id, session_id, peer_id, &[][..]))
            }
            ServerMessage::JoinedLobby { lobby_id, answer: JoinAnswer::Success(ref lobby) } => {
                Some((lobby_id, lobby.session_id, lobby.peer_id, &lobby.clients[..]))
            }
            ServerMessage::JoinedLobby { .. } => None,
            _ => return,
        };
        let offered = self.offered.get_mut(&packet.connection).filter(|keys| !keys.is_empty());
        let key = offered.map(|keys| keys.remove(0)).unwrap_or_default();
        if let Some((lobby, session, peer_id, members)) = place {
            let others = members.iter().filter(|it| it.peer_id != peer_id);
            let fellows =
                others.filter_map(|it| Some((it.peer_id, fellow(&it.profile, hosts)?))).collect();
            let (host, first_pieces) = (packet.to, Vec::new());
            let seat = Seat {
                host,
                lobby,
                session,
                peer_id,
                key,
                fellows,
                begun: 0,
                first_pieces,
                game: None,
            };
            self.seats.insert(packet.connection, seat);
        }
    }

    fn tell_member(&mut self, now: Time, on: ConnectionId, message: &ServerMessage, hosts: usize) {
        let Some(seat) = self.seats.get_mut(&on) else { return };
        match *message {
            ServerMessage::LoadGame { ref pieces } => {
                seat.first_pieces = vec![(0, pieces.clone())];
                if let Some(game) = seat.game.take() {
                    self.all[game].ended.get_or_insert(now);
                }
            }
            ServerMessage::BeginGame if seat.game.is_none() => self.begin(now, on),
            ServerMessage::NewPieces { offset, ref pieces } => match seat.game {
                Some(game) => self.all[game].deal(offset, pieces),
                None => seat.first_pieces.push((offset, pieces.clone())),
            },
            ServerMessage::UpdateClientStatus { peer_id, ref status, .. } => match status {
                ClientStatus::Joined(_) if peer_id == seat.peer_id => {}
                ClientStatus::Joined(it) => {
                    seat.fellows.extend(fellow(it, hosts).map(|it| (peer_id, it)))
                }
                _ if peer_id == seat.peer_id => self.unseat(now, on),
                _ => {
                    seat.fellows.remove(&peer_id);
                    self.open_game(on).into_iter().for_each(|(_, game)| game.lose(now, peer_id));
                }
            },
            _ => {}
        }
    }

    /// The first BEGIN_GAME makes the game, of those who its receiver has been told are there.
    fn begin(&mut self, now: Time, on: ConnectionId) {
        let seat = &self.seats[&on];
        let is_its = |(index, game): &(usize, &GameRecord)| {
            (game.session, game.lobby) == (seat.session, seat.lobby)
                && game.player(seat.peer_id).is_some_and(|it| it.host == seat.host)
                && *index >= seat.begun
                && game.ended.is_none()
        };
        let known = self.all.iter().enumerate().rfind(is_its).map(|(index, _)| index);
        let index = known.unwrap_or_else(|| {
            self.all.push(GameRecord::new(now, seat, &self.seats));
            self.all.len() - 1
        });
        let Some(seat) = self.seats.get_mut(&on) else { return };
        (seat.game, seat.begun) = (Some(index), index + 1);
        seat.first_pieces.iter().for_each(|(offset, pieces)| self.all[index].deal(*offset, pieces));
    }
}

fn fellow(profile: &Profile, hosts: usize) -> Option<(HostId, PublicKey)> {
    Some((HostId::at((*profile.address.ip()).into(), hosts)?, profile.public_key.clone()))
}
