//! One lobby: its members, and its way from open through loading to a settled game.

use std::collections::BTreeMap;
use std::{fmt, mem};

use super::game::Game;
use super::loading::Loading;
use super::pieces::Pieces;
use super::{CloseReason, Ids, Player, ServerNote, send, send_to_all};
use crate::dgmt::names::defence::{Defence, Defences};
use crate::dgmt::wire::{
    ClientMessage, ClientStatus, JoinAnswer, JoinedLobby, LobbyCreationAnswer, LobbyId,
    LobbySummary, Member, PeerId, Profile, Revision, ServerMessage, SessionId, StartAnswer,
};
use crate::node::{LinkId, Outputs, Waiting};
use crate::time::earliest;
use crate::{Stream, Time};

pub(super) const MIN_PLAYERS: usize = 2;
pub(super) const CREATOR: PeerId = PeerId(0);

/// A message that its sender cannot have had a reason to send.
pub(super) struct OutOfState;

/// What a lobby's creator chose.
pub(super) struct Terms {
    pub revision: Revision,
    pub name: String,
    pub max_players: u8,
    pub password: Option<String>,
}

/// A user as it enters a lobby.
pub(super) struct Applicant {
    pub link: LinkId,
    pub user: String,
    pub profile: Profile,
}

struct Seat {
    holder: Applicant,
    /// Whether messages about an earlier game in this lobby may still be on their way from it.
    has_played: bool,
}

enum Phase {
    Open,
    Loading(Loading, Pieces),
    Playing(Game, Pieces),
}

pub(super) struct Lobby {
    id: LobbyId,
    session: SessionId,
    /// Draws the piece sequence of each game played here.
    sequences: Stream,
    defences: Defences,
    terms: Terms,
    seats: BTreeMap<PeerId, Seat>,
    ids: Ids,
    /// The highest id that has been given.
    newest_peer: PeerId,
    phase: Phase,
}

impl Lobby {
    pub fn open(
        id: LobbyId,
        session: SessionId,
        sequences: Stream,
        (defences, ids): (Defences, Ids),
        terms: Terms,
        (link, creator): (LinkId, String),
        out: &mut Outputs,
    ) -> Self {
        out.note(ServerNote::LobbyOpened {
            lobby: id,
            session,
            name: terms.name.clone(),
            creator,
            max_players: terms.max_players,
        });
        let created = ServerMessage::LobbyCreation {
            answer: LobbyCreationAnswer::Success,
            lobby_id: id,
            peer_id: CREATOR,
            session_id: session,
        };
        send(out, terms.revision, link, &created);
        let (seats, newest_peer, phase) = (BTreeMap::new(), CREATOR, Phase::Open);
        Self { id, session, sequences, defences, terms, seats, ids, newest_peer, phase }
    }

    pub fn id(&self) -> LobbyId {
        self.id
    }

    pub fn revision(&self) -> Revision {
        self.terms.revision
    }

    pub fn seat(&mut self, peer: PeerId, holder: Applicant) {
        self.newest_peer = self.newest_peer.max(peer);
        self.seats.insert(peer, Seat { holder, has_played: false });
    }

    /// An id is given again only when there is no new one, since a message about its last holder may be on its way.
    fn free_id(&self) -> Option<PeerId> {
        let first = self.ids.first_peer.0;
        let from =
            if self.ids.reuse { first } else { first.max(self.newest_peer.0.saturating_add(1)) };
        let is_spent = !self.ids.reuse && self.newest_peer.0 == u8::MAX;
        (from..=u8::MAX)
            .filter(|_| !is_spent)
            .chain(1..=u8::MAX)
            .map(PeerId)
            .find(|peer| !self.seats.contains_key(peer))
    }

    pub fn deal(&mut self, offset: u32, count: u8) -> Option<Vec<u8>> {
        let (Phase::Loading(_, pieces) | Phase::Playing(_, pieces)) = &mut self.phase else {
            return None;
        };
        pieces.deal(offset, count)
    }

    pub fn peer_on(&self, link: LinkId) -> Option<PeerId> {
        self.seats.iter().find(|(_, seat)| seat.holder.link == link).map(|(&peer, _)| peer)
    }

    /// Its entry in the lobby list, unless it has started.
    pub fn summary(&self) -> Option<LobbySummary> {
        let creator = self.seats.get(&CREATOR).filter(|_| self.is_open())?;
        Some(LobbySummary {
            lobby_id: self.id,
            name: self.terms.name.clone(),
            player_count: self.seats.len() as u8,
            max_players: self.terms.max_players,
            password_protected: self.terms.password.is_some(),
            creator: creator.holder.profile.display_name.clone(),
        })
    }

    pub fn deadline(&self) -> Option<Time> {
        match &self.phase {
            Phase::Open => None,
            Phase::Loading(loading, _) => loading.deadline(),
            Phase::Playing(game, pieces) => earliest([game.deadline(), pieces.deadline()]),
        }
    }

    pub fn waiting_for(&self) -> Option<Waiting<'_>> {
        if self.is_open() { None } else { Some(self) }
    }

    pub fn join(
        &mut self,
        password: &str,
        joiner: Applicant,
        out: &mut Outputs,
    ) -> Result<(), JoinAnswer> {
        if !self.is_open() {
            return Err(JoinAnswer::UnknownError);
        }
        if self.terms.password.as_ref().is_some_and(|expected| expected != password) {
            return Err(JoinAnswer::WrongPassword);
        }
        if self.seats.len() >= usize::from(self.terms.max_players) {
            return Err(JoinAnswer::Full);
        }
        let peer =
            if self.seats.is_empty() { CREATOR } else { self.free_id().ok_or(JoinAnswer::Full)? };
        // It is also full when one frame cannot list its members.
        let welcome = self.welcome(peer, &joiner.profile).encode_as(self.terms.revision);
        out.send(joiner.link, welcome.map_err(|_| JoinAnswer::Full)?);
        self.announce(peer, ClientStatus::Joined(joiner.profile.clone()), out);
        self.seat(peer, joiner);
        Ok(())
    }

    pub fn leave(&mut self, peer: PeerId, out: &mut Outputs) {
        self.remove(peer, ClientStatus::Left, out);
    }

    /// Acts on a member's message. [`advance`](Self::advance) then draws the consequences.
    pub fn act(
        &mut self,
        now: Time,
        peer: PeerId,
        message: ClientMessage,
        out: &mut Outputs,
    ) -> Result<(), OutOfState> {
        let Seat { holder: Applicant { link, .. }, has_played } = self.seats[&peer];
        match (message, &mut self.phase) {
            (ClientMessage::LeaveLobby, _) => self.leave(peer, out),
            (ClientMessage::KickUserFromLobby { peer_id }, _) => self.kick(peer, peer_id, out)?,
            (ClientMessage::StartGame, _) => self.start(now, peer, link, out),
            (ClientMessage::LoadedGame { answer }, Phase::Loading(loading, _)) => {
                loading.record(peer, answer)?;
            }
            (
                ClientMessage::GiveNewPieces { offset, count },
                Phase::Loading(_, pieces) | Phase::Playing(_, pieces),
            ) => {
                if let Some(pieces) = pieces.request(peer, offset, count) {
                    send(
                        out,
                        self.terms.revision,
                        link,
                        &ServerMessage::NewPieces { offset, pieces },
                    );
                }
            }
            (ClientMessage::GameEnd { results }, Phase::Playing(game, _)) => {
                game.record(peer, results);
            }
            (ClientMessage::GiveNewPieces { .. } | ClientMessage::GameEnd { .. }, _)
                if has_played => {}
            _ => return Err(OutOfState),
        }
        Ok(())
    }

    /// Deals to the players that have not asked, since they need not (section 3.14).
    pub fn deal_unasked(&mut self, now: Time, out: &mut Outputs) {
        if let Phase::Playing(game, pieces) = &mut self.phase
            && let Some((players, offset, pieces)) = pieces.poll_unasked(now, game.outstanding())
        {
            let links = players.iter().map(|player| self.seats[player].holder.link);
            send_to_all(
                out,
                self.terms.revision,
                links,
                &ServerMessage::NewPieces { offset, pieces },
            );
        }
    }

    /// Moves on as far as the time and the members allow. Gives `None` if the lobby closes.
    pub fn advance(mut self, now: Time, out: &mut Outputs) -> Option<Self> {
        let next = match mem::replace(&mut self.phase, Phase::Open) {
            Phase::Open => self.open_phase(),
            Phase::Loading(loading, pieces) => self.advance_loading(now, loading, pieces, out),
            Phase::Playing(game, pieces) => self.advance_game(now, game, pieces, out),
        };
        match next {
            Ok(phase) => Some(Self { phase, ..self }),
            Err(reason) => {
                self.close(reason, out);
                None
            }
        }
    }

    fn is_open(&self) -> bool {
        matches!(self.phase, Phase::Open)
    }

    fn open_phase(&self) -> Result<Phase, CloseReason> {
        if self.seats.contains_key(&CREATOR) {
            Ok(Phase::Open)
        } else {
            Err(CloseReason::CreatorLeft)
        }
    }

    fn advance_loading(
        &mut self,
        now: Time,
        loading: Loading,
        mut pieces: Pieces,
        out: &mut Outputs,
    ) -> Result<Phase, CloseReason> {
        let kicks = loading.kicks(now);
        for &(peer_id, reason) in kicks.iter().flatten() {
            let user = self.seats[&peer_id].holder.user.clone();
            out.note(ServerNote::KickedAtLoad { lobby: self.id, peer_id, user, reason });
            self.remove(peer_id, ClientStatus::Kicked, out);
        }
        if self.seats.len() < MIN_PLAYERS {
            return Err(CloseReason::TooFewPlayers);
        }
        Ok(match kicks {
            None => Phase::Loading(loading, pieces),
            Some(_) => {
                pieces.begin(now);
                Phase::Playing(self.begin(out), pieces)
            }
        })
    }

    fn advance_game(
        &self,
        now: Time,
        mut game: Game,
        pieces: Pieces,
        out: &mut Outputs,
    ) -> Result<Phase, CloseReason> {
        if !game.advance(now) {
            return Ok(Phase::Playing(game, pieces));
        }
        out.note(game.settle(self.id, self.session));
        if self.defences.has(Defence::FreshSession) {
            return Err(CloseReason::GameOver);
        }
        self.open_phase()
    }

    fn kick(&mut self, by: PeerId, target: PeerId, out: &mut Outputs) -> Result<(), OutOfState> {
        if by != CREATOR || target == CREATOR || target > self.newest_peer {
            return Err(OutOfState);
        }
        // The target may have left while the kick was on its way.
        if self.seats.contains_key(&target) {
            self.remove(target, ClientStatus::Kicked, out);
        }
        Ok(())
    }

    fn start(&mut self, now: Time, by: PeerId, link: LinkId, out: &mut Outputs) {
        if by != CREATOR || !self.is_open() || self.seats.len() < MIN_PLAYERS {
            return send(
                out,
                self.terms.revision,
                link,
                &ServerMessage::GameStarting { answer: StartAnswer::Refused },
            );
        }
        send(
            out,
            self.terms.revision,
            link,
            &ServerMessage::GameStarting { answer: StartAnswer::Starting },
        );
        out.note(ServerNote::LoadBegan { lobby: self.id });
        let pieces = Pieces::draw(&mut self.sequences);
        self.tell_all(&ServerMessage::LoadGame { pieces: pieces.first() }, out);
        let loading = Loading::new(now, self.defences, self.seats.keys().copied());
        self.phase = Phase::Loading(loading, pieces);
    }

    fn begin(&mut self, out: &mut Outputs) -> Game {
        let player = |(&peer_id, Seat { holder, .. }): (&PeerId, &Seat)| Player {
            peer_id,
            user: holder.user.clone(),
            ip: *holder.profile.address.ip(),
        };
        let players = self.seats.iter().map(player).collect();
        out.note(ServerNote::GameBegan { lobby: self.id, session: self.session, players });
        self.tell_all(&ServerMessage::BeginGame, out);
        self.seats.values_mut().for_each(|seat| seat.has_played = true);
        Game::new(self.seats.keys().copied().collect())
    }

    fn remove(&mut self, peer: PeerId, status: ClientStatus, out: &mut Outputs) {
        self.announce(peer, status, out);
        self.seats.remove(&peer);
        match &mut self.phase {
            Phase::Open => {}
            Phase::Loading(loading, _) => loading.forget(peer),
            Phase::Playing(game, _) => game.stop_waiting_for(peer),
        }
    }

    /// Each member hears only of its own leaving, so that none takes the others for deserters.
    pub fn close(self, reason: CloseReason, out: &mut Outputs) {
        out.note(ServerNote::LobbyClosed { lobby: self.id, reason });
        for (&peer, seat) in &self.seats {
            send(
                out,
                self.terms.revision,
                seat.holder.link,
                &self.update(peer, ClientStatus::Left),
            );
        }
    }

    fn welcome(&self, peer_id: PeerId, profile: &Profile) -> ServerMessage {
        let member = |(&peer_id, seat): (&PeerId, &Seat)| Member {
            peer_id,
            profile: seat.holder.profile.clone(),
        };
        let joiner = (!self.terms.revision.seats_the_creator())
            .then(|| Member { peer_id, profile: profile.clone() });
        let answer = JoinAnswer::Success(JoinedLobby {
            name: self.terms.name.clone(),
            max_players: self.terms.max_players,
            creator_peer_id: CREATOR,
            peer_id,
            session_id: self.session,
            clients: self.seats.iter().map(member).chain(joiner).collect(),
        });
        ServerMessage::JoinedLobby { lobby_id: self.id, answer }
    }

    fn update(&self, peer_id: PeerId, status: ClientStatus) -> ServerMessage {
        ServerMessage::UpdateClientStatus { lobby_id: self.id, peer_id, status }
    }

    fn announce(&self, peer: PeerId, status: ClientStatus, out: &mut Outputs) {
        self.tell_all(&self.update(peer, status), out);
    }

    fn tell_all(&self, message: &ServerMessage, out: &mut Outputs) {
        send_to_all(
            out,
            self.terms.revision,
            self.seats.values().map(|seat| seat.holder.link),
            message,
        );
    }
}

/// What the lobby is waiting for.
impl fmt::Display for Lobby {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (message, peers) = match &self.phase {
            Phase::Open => ("START_GAME", vec![CREATOR]),
            Phase::Loading(loading, _) => ("LOADED_GAME", loading.silent().collect()),
            Phase::Playing(game, _) => ("GAME_END", game.outstanding().collect()),
        };
        let users: Vec<_> = peers.iter().map(|peer| &*self.seats[peer].holder.user).collect();
        write!(f, "{message} from {} in lobby {}", users.join(", "), self.id)
    }
}
