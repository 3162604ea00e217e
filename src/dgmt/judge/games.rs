//! Who sits where, and each game, as the frames that the server sent and read tell it.

use std::collections::BTreeMap;

use super::seen::Seen;
use crate::bot::Tape;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::names::note::Accusation;
use crate::dgmt::server::{GameReport, ServerNote, Settlement};
use crate::dgmt::wire::{
    ClientMessage, ClientStatus, JoinAnswer, LobbyCreationAnswer, LobbyId, PeerId, PlayerResult,
    PublicKey, Revision, ServerMessage, SessionId,
};
use crate::sim::{ConnectionId, Happening, HostId, Packet};
use crate::tetris::{Exit, Piece, Round};
use crate::time::Time;

pub(crate) struct PlayerRecord {
    pub(crate) peer_id: PeerId,
    pub(crate) host: HostId,
    pub(super) key: PublicKey,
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
    pub(super) pieces: Vec<Piece>,
    /// By offset, pieces that were dealt ahead of those before them.
    pieces_ahead: BTreeMap<u32, Vec<u8>>,
    /// The most rounds that an honest player has sent.
    pub(crate) rounds_sent: u32,
    /// Every GAME_END from an honest player, whether or not it arrived.
    pub(super) honest_reports: Vec<(HostId, Vec<PlayerResult>)>,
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
    pub(super) fn seat_of(&self, peer_id: PeerId) -> Option<usize> {
        self.players.binary_search_by_key(&peer_id, |player| player.peer_id).ok()
    }

    pub(super) fn seat_on(&self, host: HostId) -> Option<usize> {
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

    pub(super) fn player_mut(&mut self, peer_id: PeerId) -> Option<&mut PlayerRecord> {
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
pub(super) struct Seat {
    pub(super) host: HostId,
    pub(super) lobby: LobbyId,
    session: SessionId,
    pub(super) peer_id: PeerId,
    /// By offset, what it was dealt before its game began.
    first_pieces: Vec<(u32, Vec<u8>)>,
    game: Option<usize>,
}

#[derive(Default)]
pub(crate) struct Games {
    pub(crate) all: Vec<GameRecord>,
    pub(super) seats: BTreeMap<ConnectionId, (Seat, PublicKey)>,
    /// The keys in the requests for a seat that await their answer.
    offered: BTreeMap<ConnectionId, Vec<PublicKey>>,
    /// The keys that members were given for each other. If a server ignores a request, only these are right.
    announced: BTreeMap<(LobbyId, PeerId), PublicKey>,
}

impl Games {
    pub(super) fn seated_in(&self, lobby: LobbyId) -> impl Iterator<Item = &Seat> {
        self.seats.values().map(|(seat, _)| seat).filter(move |seat| seat.lobby == lobby)
    }

    pub(super) fn record(&mut self, now: Time, seen: Seen<'_>, revision: Revision) {
        match seen {
            Seen::ServerSends(packet, message) => self.server_sends(now, packet, message, revision),
            Seen::ServerReads(
                packet,
                ClientMessage::CreateLobby { public_key, .. }
                | ClientMessage::JoinLobby { public_key, .. },
            ) => {
                self.offered.entry(packet.connection).or_default().push(public_key.clone());
            }
            Seen::ServerReads(packet, ClientMessage::GameEnd { results }) => {
                if let Some((reporter, game)) = self.open_game(packet.connection)
                    && game.received.iter().all(|report| report.reporter != reporter)
                {
                    game.received.push(GameReport { reporter, results: results.clone() });
                }
            }
            // No frame carries a settlement.
            Seen::ServerSays(ServerNote::GameSettled {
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
            Seen::Other(Happening::Close { connection, host: SERVER, .. }) => {
                self.offered.remove(&connection);
                self.unseat(now, connection);
            }
            Seen::Other(Happening::Halt(SERVER)) => {
                (self.seats, self.offered) = Default::default();
                self.all.iter_mut().for_each(|game| _ = game.ended.get_or_insert(now));
            }
            _ => {}
        }
    }

    fn open_game(&mut self, connection: ConnectionId) -> Option<(PeerId, &mut GameRecord)> {
        let (seat, _) = self.seats.get(&connection)?;
        Some((seat.peer_id, &mut self.all[seat.game?])).filter(|(_, game)| game.ended.is_none())
    }

    fn unseat(&mut self, now: Time, connection: ConnectionId) {
        if let Some((peer_id, game)) = self.open_game(connection) {
            game.player_mut(peer_id)
                .into_iter()
                .for_each(|player| _ = player.left.get_or_insert(now));
            if game.players.iter().all(|player| player.left.is_some()) {
                game.ended = Some(now);
            }
        }
        self.seats.remove(&connection);
    }

    fn server_sends(
        &mut self,
        now: Time,
        packet: Packet<'_>,
        message: &ServerMessage,
        revision: Revision,
    ) {
        let connection = packet.connection;
        self.note_keys(message);
        let place = match *message {
            ServerMessage::LobbyCreation { answer, lobby_id, peer_id, session_id } => {
                (answer == LobbyCreationAnswer::Success && revision.seats_the_creator())
                    .then_some((lobby_id, session_id, peer_id))
            }
            ServerMessage::JoinedLobby { lobby_id, answer: JoinAnswer::Success(ref lobby) } => {
                Some((lobby_id, lobby.session_id, lobby.peer_id))
            }
            ServerMessage::JoinedLobby { .. } => None,
            _ => return self.tell_member(now, connection, message),
        };
        let key = self
            .offered
            .get_mut(&connection)
            .filter(|keys| !keys.is_empty())
            .map(|keys| keys.remove(0));
        if let Some((lobby, session, peer_id)) = place {
            let seat = Seat {
                host: packet.to,
                lobby,
                session,
                peer_id,
                first_pieces: Vec::new(),
                game: None,
            };
            self.seats.insert(connection, (seat, key.unwrap_or_default()));
        }
    }

    fn note_keys(&mut self, message: &ServerMessage) {
        match *message {
            ServerMessage::UpdateClientStatus {
                lobby_id,
                peer_id,
                status: ClientStatus::Joined(ref profile),
            } => {
                self.announced.insert((lobby_id, peer_id), profile.public_key.clone());
            }
            ServerMessage::JoinedLobby { lobby_id, answer: JoinAnswer::Success(ref lobby) } => {
                self.announced.extend(
                    lobby
                        .clients
                        .iter()
                        .map(|it| ((lobby_id, it.peer_id), it.profile.public_key.clone())),
                );
            }
            _ => {}
        }
    }

    fn tell_member(&mut self, now: Time, connection: ConnectionId, message: &ServerMessage) {
        let Some((seat, _)) = self.seats.get_mut(&connection) else { return };
        match *message {
            ServerMessage::LoadGame { ref pieces } => {
                seat.first_pieces = vec![(0, pieces.clone())];
                seat.game
                    .take()
                    .into_iter()
                    .for_each(|game| _ = self.all[game].ended.get_or_insert(now));
            }
            ServerMessage::BeginGame if seat.game.is_none() => self.begin(now, connection),
            ServerMessage::NewPieces { offset, ref pieces } => match seat.game {
                Some(game) => self.all[game].deal(offset, pieces),
                None => seat.first_pieces.push((offset, pieces.clone())),
            },
            ServerMessage::UpdateClientStatus {
                peer_id,
                status: ClientStatus::Left | ClientStatus::Kicked,
                ..
            } => {
                let lobby = seat.lobby;
                let leaver = self
                    .seats
                    .iter()
                    .find(|(_, (it, _))| (it.lobby, it.peer_id) == (lobby, peer_id));
                if let Some((&leaver, _)) = leaver {
                    self.unseat(now, leaver);
                }
            }
            _ => {}
        }
    }

    fn begin(&mut self, now: Time, first_told: ConnectionId) {
        let Seat { lobby, session, .. } = self.seats[&first_told].0;
        let mut game = GameRecord {
            lobby,
            session,
            began: now,
            players: Vec::new(),
            pieces: Vec::new(),
            pieces_ahead: BTreeMap::new(),
            rounds_sent: 0,
            honest_reports: Vec::new(),
            received: Vec::new(),
            ending: None,
            accusations: Vec::new(),
            settlement: None,
            ended: None,
        };
        for (seat, key) in self.seats.values_mut().filter(|(seat, _)| seat.lobby == lobby) {
            seat.game = Some(self.all.len());
            seat.first_pieces.iter().for_each(|(offset, pieces)| game.deal(*offset, pieces));
            let Seat { peer_id, host, .. } = *seat;
            game.players.push(PlayerRecord {
                peer_id,
                host,
                key: self.announced.get(&(lobby, peer_id)).unwrap_or(key).clone(),
                left: None,
                out: None,
                tape: Tape::default(),
            });
        }
        game.players.sort_by_key(|player| player.peer_id);
        self.all.push(game);
    }
}
