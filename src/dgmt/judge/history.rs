//! What has happened so far, as someone who sees every frame knows it. The invariants share it.

use std::any::Any;

use crate::bot::{Forfeit, Tape};
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::names::note::{Accusation, BotNote};
use crate::dgmt::scenario::settings::Dgmt;
use crate::dgmt::server::{GameReport, ServerNote, Settlement};
use crate::dgmt::wire::{
    ClientMessage, ClientStatus, Frame, JoinAnswer, LobbyCreationAnswer, LobbyId, PeerId,
    PeerMessage, PlayerResult, RoundData, ServerMessage, SessionId, Signed,
};
use crate::sim::{Event, Happening, HostId, Packet};
use crate::tetris::{Exit, Piece, Placement, Round};
use crate::time::Time;

/// An event with its frame or note made sense of.
#[derive(Clone, Copy)]
pub(crate) enum Seen<'a> {
    ClientSends(Packet<'a>, &'a ClientMessage),
    ServerReads(Packet<'a>, &'a ClientMessage),
    ServerSends(Packet<'a>, &'a ServerMessage),
    ClientReads(Packet<'a>, &'a ServerMessage),
    PeerSends(Packet<'a>, &'a PeerMessage),
    BotSays(HostId, &'a BotNote),
    ServerSays(&'a ServerNote),
    Other(Happening<'a>),
}

impl<'a> Seen<'a> {
    /// `frame` is the event's frame, if it decodes. Frames that peers read are not decoded again.
    pub(crate) fn new(event: &Event<'a>, frame: Option<&'a Frame>) -> Self {
        match (event.what, frame) {
            (Happening::Send(packet), Some(Frame::Client(message))) if packet.to == SERVER => {
                Self::ClientSends(packet, message)
            }
            (Happening::Receive(packet), Some(Frame::Client(message))) if packet.to == SERVER => {
                Self::ServerReads(packet, message)
            }
            (Happening::Send(packet), Some(Frame::Server(message))) if packet.from == SERVER => {
                Self::ServerSends(packet, message)
            }
            (Happening::Receive(packet), Some(Frame::Server(message))) if packet.from == SERVER => {
                Self::ClientReads(packet, message)
            }
            (Happening::Send(packet), Some(Frame::Peer(message)))
                if packet.from != SERVER && packet.to != SERVER =>
            {
                Self::PeerSends(packet, message)
            }
            (Happening::Note(host, note), _) => {
                let note: &dyn Any = note;
                let bot = note.downcast_ref().map(|note| Self::BotSays(host, note));
                bot.or_else(|| note.downcast_ref().map(Self::ServerSays))
                    .unwrap_or(Self::Other(event.what))
            }
            (what, _) => Self::Other(what),
        }
    }
}

/// A bot's place in a lobby, as the server last told it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Membership {
    pub(crate) lobby: LobbyId,
    pub(crate) session: SessionId,
    pub(crate) peer_id: PeerId,
    /// The game that it has been told to begin.
    pub(crate) game: Option<usize>,
}

pub(crate) struct PlayerRecord {
    pub(crate) peer_id: PeerId,
    pub(crate) host: HostId,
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
    pub(crate) players: Vec<PlayerRecord>,
    pub(crate) pieces: Vec<Piece>,
    /// The most rounds that an honest player has sent.
    pub(crate) rounds_sent: u32,
    /// Every GAME_END from an honest player, whether or not it arrived.
    pub(crate) honest_reports: Vec<(HostId, Vec<PlayerResult>)>,
    /// The GAME_ENDs that the server took.
    pub(crate) received: Vec<GameReport>,
    /// The length and final boards of the longest game that an honest player reported.
    pub(crate) ending: Option<(Round, Vec<Vec<String>>)>,
    pub(crate) accusations: Vec<(HostId, Accusation)>,
    pub(crate) settlement: Option<Settlement>,
    /// When it was settled, or lost with the server.
    pub(crate) ended: Option<Time>,
}

impl GameRecord {
    pub(crate) fn player(&self, peer_id: PeerId) -> Option<&PlayerRecord> {
        self.players.iter().find(|player| player.peer_id == peer_id)
    }

    /// A player by its host's name, as people know it.
    pub(crate) fn name(&self, peer_id: PeerId) -> String {
        self.player(peer_id)
            .map_or_else(|| format!("peer {peer_id}"), |player| host_name(player.host))
    }

    fn player_mut(&mut self, peer_id: PeerId) -> Option<&mut PlayerRecord> {
        self.players.iter_mut().find(|player| player.peer_id == peer_id)
    }
}

pub(crate) struct History {
    pub(crate) settings: Dgmt,
    pub(crate) games: Vec<GameRecord>,
    /// By host, its tapes of all games on end.
    pub(crate) tapes: Vec<Tape>,
    honest: Vec<bool>,
    has_cheats: bool,
    memberships: Vec<Option<Membership>>,
    /// By host, the pieces of its last LOAD_GAME and the game that the server last put it in.
    dealt: Vec<(Vec<u8>, Option<usize>)>,
}

impl History {
    pub(crate) fn new(settings: &Dgmt) -> Self {
        let hosts = settings.player_count() + 1;
        let bots = settings.bot_hosts().map(|host| settings.entrant_on(host).is_honest());
        let honest: Vec<bool> = [true].into_iter().chain(bots).collect();
        Self {
            has_cheats: honest.contains(&false),
            settings: settings.clone(),
            games: Vec::new(),
            tapes: vec![Tape::default(); hosts],
            honest,
            memberships: vec![None; hosts],
            dealt: vec![(Vec::new(), None); hosts],
        }
    }

    pub(crate) fn hosts(&self) -> usize {
        self.honest.len()
    }

    pub(crate) fn is_honest(&self, host: HostId) -> bool {
        self.honest[host.0]
    }

    pub(crate) fn has_cheats(&self) -> bool {
        self.has_cheats
    }

    pub(crate) fn membership(&self, host: HostId) -> Option<Membership> {
        self.memberships[host.0]
    }

    /// The game that `host` believes it is in.
    pub(crate) fn game_of(&self, host: HostId) -> Option<&GameRecord> {
        Some(&self.games[self.membership(host)?.game?])
    }

    pub(crate) fn record(&mut self, now: Time, seen: Seen<'_>) {
        match seen {
            Seen::ServerSends(packet, message) => self.server_sends(now, packet.to, message),
            Seen::ClientReads(packet, message) => self.client_reads(packet.to, message),
            Seen::ServerSays(note) => self.server_says(now, note),
            Seen::BotSays(host, BotNote::Placed { placement, .. }) => {
                self.decided(host, Ok(*placement))
            }
            Seen::BotSays(host, BotNote::Forfeited { reason, .. }) => {
                self.decided(host, Err(Forfeit(reason.clone())))
            }
            Seen::BotSays(host, note) if self.is_honest(host) => self.bot_says(host, note),
            Seen::PeerSends(packet, PeerMessage::Round(round)) if self.is_honest(packet.from) => {
                self.round_sent(packet.from, round);
            }
            Seen::ClientSends(packet, ClientMessage::GameEnd { results })
                if self.is_honest(packet.from) =>
            {
                if let Some(game) = self.game_of_mut(packet.from) {
                    game.honest_reports.push((packet.from, results.clone()));
                }
            }
            Seen::ServerReads(packet, ClientMessage::GameEnd { results }) => {
                self.report_received(packet.from, results)
            }
            Seen::Other(Happening::Halt(SERVER)) => {
                self.games.iter_mut().for_each(|game| _ = game.ended.get_or_insert(now));
            }
            Seen::Other(Happening::Halt(host)) => self.memberships[host.0] = None,
            _ => {}
        }
    }

    fn game_of_mut(&mut self, host: HostId) -> Option<&mut GameRecord> {
        let index = self.membership(host)?.game?;
        Some(&mut self.games[index])
    }

    fn open_game(&mut self, lobby: LobbyId) -> Option<&mut GameRecord> {
        self.games.iter_mut().rev().find(|game| game.lobby == lobby && game.ended.is_none())
    }

    fn round_sent(&mut self, host: HostId, round: &Signed<RoundData>) {
        if let Some(game) = self.game_of_mut(host) {
            game.rounds_sent = game.rounds_sent.max(round.body().round.saturating_add(1));
        }
    }

    fn report_received(&mut self, host: HostId, results: &[PlayerResult]) {
        let Some(game) = self.dealt[host.0].1.map(|index| &mut self.games[index]) else { return };
        let seated =
            game.players.iter().find(|player| player.host == host && player.left.is_none());
        if let Some(reporter) = seated.map(|player| player.peer_id)
            && game.ended.is_none()
            && game.received.iter().all(|report| report.reporter != reporter)
        {
            game.received.push(GameReport { reporter, results: results.to_vec() });
        }
    }

    fn server_sends(&mut self, now: Time, to: HostId, message: &ServerMessage) {
        match message {
            ServerMessage::LoadGame { pieces } => self.dealt[to.0].0.clone_from(pieces),
            ServerMessage::NewPieces { offset, pieces } => {
                if let Some(game) = self.dealt[to.0].1.map(|index| &mut self.games[index]) {
                    let known = game.pieces.len().saturating_sub(*offset as usize);
                    game.pieces
                        .extend(pieces.iter().skip(known).copied().filter_map(Piece::from_repr));
                }
            }
            ServerMessage::UpdateClientStatus {
                lobby_id,
                peer_id,
                status: ClientStatus::Left | ClientStatus::Kicked,
            } => {
                if let Some(player) =
                    self.open_game(*lobby_id).and_then(|game| game.player_mut(*peer_id))
                {
                    player.left.get_or_insert(now);
                }
            }
            _ => {}
        }
    }

    fn client_reads(&mut self, host: HostId, message: &ServerMessage) {
        let membership = &mut self.memberships[host.0];
        match *message {
            ServerMessage::LobbyCreation {
                answer: LobbyCreationAnswer::Success,
                lobby_id,
                peer_id,
                session_id,
            } if self.settings.revision.seats_the_creator() => {
                *membership =
                    Some(Membership { lobby: lobby_id, session: session_id, peer_id, game: None });
            }
            ServerMessage::JoinedLobby { lobby_id, answer: JoinAnswer::Success(ref lobby) } => {
                *membership = Some(Membership {
                    lobby: lobby_id,
                    session: lobby.session_id,
                    peer_id: lobby.peer_id,
                    game: None,
                });
            }
            ServerMessage::BeginGame => {
                if let Some(membership) = membership {
                    membership.game =
                        self.games.iter().rposition(|game| game.session == membership.session);
                }
            }
            _ => {}
        }
    }

    fn server_says(&mut self, now: Time, note: &ServerNote) {
        match note {
            ServerNote::GameBegan { lobby, session, players } => {
                let record = |player: &crate::dgmt::server::Player| {
                    let host = HostId::at(player.ip.into(), self.hosts())?;
                    Some(PlayerRecord {
                        peer_id: player.peer_id,
                        host,
                        left: None,
                        out: None,
                        tape: Tape::default(),
                    })
                };
                let players: Vec<_> = players.iter().filter_map(record).collect();
                players
                    .iter()
                    .for_each(|player| self.dealt[player.host.0].1 = Some(self.games.len()));
                let first_pieces =
                    players.first().map_or(&[][..], |player| &self.dealt[player.host.0].0);
                self.games.push(GameRecord {
                    lobby: *lobby,
                    session: *session,
                    began: now,
                    pieces: first_pieces.iter().copied().filter_map(Piece::from_repr).collect(),
                    players,
                    rounds_sent: 0,
                    honest_reports: Vec::new(),
                    received: Vec::new(),
                    ending: None,
                    accusations: Vec::new(),
                    settlement: None,
                    ended: None,
                });
            }
            ServerNote::GameSettled { lobby, outcome, results, reports, .. } => {
                if let Some(game) = self.open_game(*lobby) {
                    game.settlement =
                        Some(Settlement { outcome: *outcome, results: results.clone() });
                    game.received.clone_from(reports);
                    game.ended = Some(now);
                }
            }
            _ => {}
        }
    }

    fn decided(&mut self, host: HostId, decision: Result<Placement, Forfeit>) {
        self.tapes[host.0].push(decision.clone());
        if let Some(game) = self.game_of_mut(host)
            && let Some(player) = game.players.iter_mut().find(|player| player.host == host)
        {
            player.tape.push(decision);
        }
    }

    fn bot_says(&mut self, host: HostId, note: &BotNote) {
        let Some(game) = self.game_of_mut(host) else { return };
        match note {
            BotNote::PlayerOut { peer_id, round, exit } => {
                game.player_mut(*peer_id)
                    .into_iter()
                    .for_each(|player| _ = player.out.get_or_insert((*round, *exit)));
            }
            BotNote::CaughtCheat(accusation) => game.accusations.push((host, accusation.clone())),
            BotNote::Reported { rounds, boards, .. }
                if game.ending.as_ref().is_none_or(|(longest, _)| rounds > longest) =>
            {
                game.ending = Some((*rounds, boards.clone()));
            }
            _ => {}
        }
    }
}
