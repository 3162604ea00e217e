//! A bot's stay in one lobby: gathering, loading, playing and reporting.

use std::fmt;
use std::time::Duration;

use super::context::Context;
use super::search::with_room;
use crate::dgmt::names::branch::Branch;
use crate::dgmt::names::note::{BotNote, Parting, Peers};
use crate::dgmt::peer::{Ending, Peer, Topology};
use crate::dgmt::wire::{
    ClientMessage, ClientStatus, JoinedLobby, LoadAnswer, LobbyId, LobbySummary, ServerMessage,
};
use crate::node::{Glimpse, Input};
use crate::time::{Time, earliest};

/// The pause between a lobby filling and its start, in which hands are shaken.
const START_PAUSE: Duration = Duration::from_secs(1);
/// How often a creator looks at its lobby again.
const REVIEW: Duration = Duration::from_secs(3);
/// After this long, a creator starts with whoever is there.
const CREATOR_PATIENCE: Duration = Duration::from_secs(90);
/// How long a member waits for a start, or for a load to end.
const MEMBER_PATIENCE: Duration = Duration::from_secs(120);
/// How long a bot tries to reach its peers before it tells the server that it cannot.
const LOAD_PATIENCE: Duration = Duration::from_secs(25);
/// How long a bot that has reported stays on, for the sake of peers that have not.
const LINGER: Duration = Duration::from_secs(60);

#[derive(Clone, Copy)]
pub(super) enum Exit {
    /// The server has taken the bot out of the lobby.
    Removed(Parting),
    /// The bot wants to go.
    Leave(Parting),
}

pub(super) struct Room {
    peer: Peer,
    name: String,
    size: usize,
    games_left: u32,
    knows_the_server: bool,
    /// When it gives up a lobby that has no creator to start it.
    leave_at: Option<Time>,
    phase: Phase,
    since: Time,
    /// When the creator next considers a start.
    review_at: Option<Time>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Gathering,
    Loading,
    Loaded,
    Playing,
    Reported,
}

impl Room {
    pub(super) fn new(
        cx: &mut Context<'_>,
        id: LobbyId,
        lobby: JoinedLobby,
        (games_left, knows_the_server): (u32, bool),
    ) -> Self {
        cx.note(BotNote::EnteredLobby {
            lobby_id: id,
            session_id: lobby.session_id,
            peer_id: lobby.peer_id,
        });
        let (name, size) = (lobby.name.clone(), lobby.max_players.into());
        let peer = Peer::new(cx, id, lobby);
        let mut room = Self {
            peer,
            name,
            size,
            games_left,
            knows_the_server,
            leave_at: None,
            phase: Phase::Gathering,
            since: cx.now,
            review_at: None,
        };
        room.enter(cx.now, Phase::Gathering);
        room.look_for_the_creator(cx.now);
        room
    }

    pub(super) fn peer(&self) -> &Peer {
        &self.peer
    }

    pub(super) fn glimpse(&self, own_name: &str) -> Glimpse {
        let phase = match self.phase {
            Phase::Gathering => "lobby",
            Phase::Loading | Phase::Loaded => "loading",
            Phase::Playing if self.peer.is_stalled() => "stalled",
            Phase::Playing => "playing",
            Phase::Reported => "reported",
        };
        let (round, boards) = self.peer.boards(own_name).unwrap_or_default();
        Glimpse { phase, round: round.0, boards }
    }

    /// Closes every link, and gives the number of games that the bot still wants.
    pub(super) fn close(self, cx: &mut Context<'_>) -> u32 {
        self.peer.close(cx);
        self.games_left
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        earliest([self.peer.deadline(), self.review_at, self.leave_at, self.patience_ends()])
    }

    pub(super) fn handle_server(
        &mut self,
        cx: &mut Context<'_>,
        message: ServerMessage,
    ) -> Option<Exit> {
        match (message, self.phase) {
            (ServerMessage::UpdateClientStatus { lobby_id, peer_id, status }, _)
                if lobby_id == self.peer.lobby() =>
            {
                match status {
                    // Whoever is let in after the start has no part in this game.
                    ClientStatus::Joined(_)
                        if !matches!(self.phase, Phase::Gathering | Phase::Reported) => {}
                    ClientStatus::Joined(profile) => self.peer.add_member(cx, peer_id, profile),
                    _ if peer_id != self.peer.id() => self.peer.remove_member(cx, peer_id),
                    ClientStatus::Kicked => return Some(Exit::Removed(Parting::Kicked)),
                    _ => return Some(Exit::Removed(Parting::Closed)),
                }
                self.look_for_the_creator(cx.now);
                if self.phase == Phase::Gathering && self.is_full() && self.peer.is_creator() {
                    self.review_at = Some(cx.now + START_PAUSE);
                }
            }
            (ServerMessage::LobbyList { lobbies }, Phase::Gathering) => {
                // Of two creators who are alone, only the later moves, or they would swap places.
                let own = self.peer.lobby();
                let is_better = |other: &LobbySummary| {
                    other.lobby_id < own || (other.lobby_id > own && other.player_count > 1)
                };
                if self.peer.members() == 1 && with_room(&lobbies, &self.name).any(is_better) {
                    cx.out.mark(Branch::LobbiesMerged);
                    return Some(Exit::Leave(Parting::Merging));
                }
            }
            // A second game under one session id would let rounds of the first be replayed.
            (ServerMessage::LoadGame { .. }, Phase::Reported)
                if self.games_left == 0 || !self.knows_the_server =>
            {
                return Some(Exit::Leave(Parting::Chosen));
            }
            (ServerMessage::LoadGame { pieces }, Phase::Gathering | Phase::Reported) => {
                if !self.is_full() {
                    cx.out.mark(Branch::StartedShortHanded);
                }
                self.peer.load(cx, &pieces);
                self.enter(cx.now, Phase::Loading);
            }
            (ServerMessage::BeginGame, Phase::Loaded) => {
                self.peer.begin(cx);
                self.enter(cx.now, Phase::Playing);
            }
            (ServerMessage::NewPieces { offset, pieces }, _) => {
                self.peer.add_pieces(offset, &pieces)
            }
            _ => {}
        }
        self.advance(cx)
    }

    pub(super) fn handle_peer_input(
        &mut self,
        cx: &mut Context<'_>,
        input: Input<'_>,
    ) -> Option<Exit> {
        self.peer.handle(cx, input);
        self.advance(cx)
    }

    pub(super) fn handle_timer(&mut self, cx: &mut Context<'_>) -> Option<Exit> {
        self.peer.handle_timer(cx);
        if self.leave_at.is_some_and(|at| at <= cx.now) {
            return Some(Exit::Leave(Parting::Orphaned));
        }
        if self.patience_ends().is_some_and(|end| end <= cx.now) {
            if self.phase != Phase::Loading {
                return Some(Exit::Leave(Parting::Impatient));
            }
            self.answer_load(cx);
        }
        if self.review_at.take_if(|at| *at <= cx.now).is_some() {
            self.review_at = Some(cx.now + REVIEW);
            let out_of_patience = cx.now - self.since >= CREATOR_PATIENCE;
            match self.peer.members() {
                1 if out_of_patience => return Some(Exit::Leave(Parting::Alone)),
                1 => cx.tell(&ClientMessage::GetLobbyList),
                _ if out_of_patience || self.is_full() || self.phase == Phase::Reported => {
                    self.ask_to_start(cx)
                }
                _ => {}
            }
        }
        self.advance(cx)
    }

    pub(super) fn ask_to_start(&self, cx: &mut Context<'_>) {
        if self.peer.is_creator() {
            cx.tell(&ClientMessage::StartGame);
        }
    }

    pub(super) fn kick_newest(&self, cx: &mut Context<'_>) {
        if let Some(peer_id) = self.peer.others().next_back().filter(|_| self.peer.is_creator()) {
            cx.tell(&ClientMessage::KickUserFromLobby { peer_id });
        }
    }

    fn advance(&mut self, cx: &mut Context<'_>) -> Option<Exit> {
        if self.phase == Phase::Loading && self.peer.unreachable().is_empty() {
            self.answer_load(cx);
        }
        let ending = self.peer.advance(cx);
        if self.peer.has_forfeited() {
            self.games_left = self.games_left.saturating_sub(1);
            return Some(Exit::Leave(Parting::Forfeited));
        }
        let Ending { results, confirmed, leaves_only_cheats } = ending?;
        cx.tell(&ClientMessage::GameEnd { results });
        self.games_left = self.games_left.saturating_sub(1);
        self.enter(cx.now, Phase::Reported);
        // Among strangers a foul most often means other rules, and then its player waits for moves until this bot goes.
        let is_in_the_way = leaves_only_cheats && !self.knows_the_server;
        (!confirmed || is_in_the_way).then_some(Exit::Leave(Parting::Hopeless))
    }

    fn answer_load(&mut self, cx: &mut Context<'_>) {
        let missing = self.peer.unreachable();
        let answer =
            if missing.is_empty() { LoadAnswer::Loaded } else { LoadAnswer::Unreachable(missing) };
        if cx.kit.topology == Topology::Mesh
            && answer == LoadAnswer::Loaded
            && !self.peer.is_linked_to_all()
        {
            cx.out.mark(Branch::LoadedByRelay);
        }
        cx.tell(&ClientMessage::LoadedGame { answer });
        self.enter(cx.now, Phase::Loaded);
    }

    fn enter(&mut self, now: Time, phase: Phase) {
        let is_open =
            phase == Phase::Gathering || (phase == Phase::Reported && self.knows_the_server);
        let may_start = is_open && self.games_left > 0;
        (self.phase, self.since, self.leave_at) = (phase, now, None);
        self.review_at = (may_start && self.peer.is_creator()).then_some(now + REVIEW);
    }

    /// It gives the server a moment to close such a lobby itself.
    fn look_for_the_creator(&mut self, now: Time) {
        if self.phase == Phase::Gathering && !self.knows_the_server && !self.peer.has_its_creator()
        {
            self.leave_at.get_or_insert(now + REVIEW);
        }
    }

    fn is_full(&self) -> bool {
        self.peer.members() >= self.size
    }

    fn patience_ends(&self) -> Option<Time> {
        match self.phase {
            Phase::Gathering | Phase::Loaded => Some(self.since + MEMBER_PATIENCE),
            Phase::Loading => Some(self.since + LOAD_PATIENCE),
            Phase::Playing => None,
            Phase::Reported => Some(self.since + LINGER),
        }
    }
}

/// What the bot is waiting for.
impl fmt::Display for Room {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lobby = self.peer.lobby();
        match self.phase {
            Phase::Gathering => write!(
                f,
                "lobby {lobby} to start, with {} of {} there",
                self.peer.members(),
                self.size
            ),
            Phase::Loading => {
                write!(f, "a way to {} in lobby {lobby}", Peers(&self.peer.unreachable()))
            }
            Phase::Loaded => write!(f, "BEGIN_GAME in lobby {lobby}"),
            Phase::Playing => write!(f, "{} in lobby {lobby}", self.peer.describe_wait()),
            Phase::Reported => write!(f, "the server to settle the game in lobby {lobby}"),
        }
    }
}
