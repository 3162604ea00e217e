//! A lobby's way from open through loading to a settled game, and what its members must be told.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use super::pieces::Sequence;
use super::requests::{Answer, Refusal};
use super::settlement::Expected;
use super::{LOBBY, Moment, SETTLEMENT, ServerModel, breach};
use crate::dgmt::judge::conditions::LATENESS;
use crate::dgmt::judge::liveness;
use crate::dgmt::judge::rule::{Basis, Verdict};
use crate::dgmt::names::defence::Defence;
use crate::dgmt::names::host::SERVER;
use crate::dgmt::server::GameReport;
use crate::dgmt::wire::{
    ClientMessage, ClientStatus, LoadAnswer, LobbyId, PeerId, Profile, Revision, ServerMessage,
    SessionId, StartAnswer,
};
use crate::sim::ConnectionId;
use crate::time::Time;

const LOAD_TIME: Duration = Duration::from_secs(30);
const LAST_REPORT_TIME: Duration = Duration::from_secs(120);

pub(super) struct Seat {
    pub(super) connection: ConnectionId,
    pub(super) profile: Profile,
    pub(super) has_played: bool,
}

pub(super) enum Phase {
    /// In 1.1.0.1, until its creator joins it.
    Reserved(ConnectionId),
    Open,
    /// With those that each answer named as out of reach.
    Loading {
        sequence: usize,
        since: Time,
        answers: BTreeMap<PeerId, Vec<PeerId>>,
    },
    /// `lone_since` is when one report was left to come.
    Playing {
        sequence: usize,
        players: Vec<PeerId>,
        reports: Vec<GameReport>,
        lone_since: Option<Time>,
    },
}

pub(super) struct Lobby {
    pub(super) id: LobbyId,
    pub(super) session: SessionId,
    pub(super) revision: Revision,
    pub(super) name: String,
    pub(super) max_players: u8,
    pub(super) password: Option<String>,
    pub(super) creator: PeerId,
    pub(super) creator_name: String,
    pub(super) newest: PeerId,
    pub(super) seats: BTreeMap<PeerId, Seat>,
    pub(super) phase: Phase,
}

#[derive(Clone)]
pub(super) enum Tidings {
    Status(PeerId, ClientStatus),
    Load { sequence: usize },
    Begin,
}

/// A message that a member is owed.
pub(super) struct News {
    lobby: LobbyId,
    tidings: Tidings,
    pub(super) basis: Basis,
}

impl fmt::Display for News {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.tidings {
            Tidings::Status(peer, status) => {
                write!(f, "the news \"peer {peer} {}\" of lobby {}", status.meaning(), self.lobby)
            }
            Tidings::Load { .. } => f.write_str("LOAD_GAME"),
            Tidings::Begin => f.write_str("BEGIN_GAME"),
        }
    }
}

impl ServerModel {
    pub(super) fn lobby(&mut self, id: LobbyId) -> &mut Lobby {
        self.memory.lobbies.get_mut(&id).expect("a seat is in a lobby")
    }

    pub(super) fn tell_all(&mut self, lobby: LobbyId, tidings: Tidings, basis: Basis) {
        for seat in self.memory.lobbies[&lobby].seats.values() {
            let client =
                self.memory.clients.get_mut(&seat.connection).expect("a closed one has left");
            client.owed.push_back(News { lobby, tidings: tidings.clone(), basis });
        }
    }

    /// A request with no answer of its own, from a client that is or was in a lobby.
    pub(super) fn member_asks(
        &mut self,
        connection: ConnectionId,
        request: ClientMessage,
        at: Moment<'_>,
    ) -> Result<(), &'static str> {
        // It may have crossed the news that its sender is out.
        let Some((id, me)) = self.client(connection).seat else { return Ok(()) };
        let lobby = self.lobby(id);
        match (request, &mut lobby.phase) {
            (ClientMessage::LeaveLobby, _) => {
                self.remove(id, me, ClientStatus::Left, Basis::Spec("3.8"))
            }
            (ClientMessage::KickUserFromLobby { .. }, _) if me != lobby.creator => {
                return Err("without being the creator");
            }
            (ClientMessage::KickUserFromLobby { peer_id }, _)
                if peer_id == me || peer_id > lobby.newest =>
            {
                return Err("for itself, or for an id never given");
            }
            (ClientMessage::KickUserFromLobby { peer_id }, _) => {
                self.remove(id, peer_id, ClientStatus::Kicked, Basis::Spec("3.9"))
            }
            (ClientMessage::LoadedGame { answer }, Phase::Loading { answers, .. })
                if !answers.contains_key(&me) =>
            {
                answers.insert(
                    me,
                    if let LoadAnswer::Unreachable(peers) = answer { peers } else { Vec::new() },
                );
            }
            (
                ClientMessage::GiveNewPieces { offset, count },
                &mut (Phase::Loading { sequence, .. } | Phase::Playing { sequence, .. }),
            ) => {
                self.is_asked_for_pieces(connection, sequence, offset, count, at);
            }
            (ClientMessage::GameEnd { results }, Phase::Playing { reports, .. }) => {
                if reports.iter().all(|report| report.reporter != me) {
                    reports.push(GameReport { reporter: me, results });
                }
            }
            (ClientMessage::GiveNewPieces { .. } | ClientMessage::GameEnd { .. }, _)
                if lobby.seats[&me].has_played => {}
            _ => return Err("out of turn"),
        }
        self.advance(id, at);
        Ok(())
    }

    pub(super) fn starts(
        &mut self,
        answer: Answer<'_>,
        code: StartAnswer,
        at: Moment<'_>,
    ) -> Verdict {
        let seat = self.memory.clients[&answer.connection].seat;
        let own = seat
            .map(|(id, me)| (&self.memory.lobbies[&id], me))
            .filter(|(lobby, me)| lobby.creator == *me);
        let refusals = [
            Refusal::new(
                0x01,
                own.is_none(),
                "it is not the creator of a lobby",
                Basis::Spec("3.11"),
            ),
            Refusal::new(
                0x01,
                own.is_some_and(|(it, _)| !matches!(it.phase, Phase::Open)),
                "the lobby has started",
                Basis::Ours,
            ),
            Refusal::new(
                0x01,
                own.is_some_and(|(it, _)| it.seats.len() < 2),
                "it is alone",
                Basis::Ours,
            ),
        ];
        answer.weigh(LOBBY, code == StartAnswer::Starting, &refusals)?;
        let Some((id, _)) = seat else { return Ok(()) };
        if code == StartAnswer::Starting {
            let sequence = self.sequences.len();
            self.sequences.push(Sequence::default());
            self.lobby(id).phase =
                Phase::Loading { sequence, since: at.local, answers: BTreeMap::new() };
            self.tell_all(id, Tidings::Load { sequence }, Basis::Spec("3.11"));
        }
        self.advance(id, at);
        Ok(())
    }

    pub(super) fn leave(&mut self, connection: ConnectionId, at: Moment<'_>) {
        if let Some((id, me)) = self.client(connection).seat {
            self.remove(id, me, ClientStatus::Left, Basis::Spec("3.10"));
            self.advance(id, at);
        }
    }

    fn remove(&mut self, id: LobbyId, peer: PeerId, status: ClientStatus, basis: Basis) {
        if let Some(connection) = self.lobby(id).seats.get(&peer).map(|seat| seat.connection) {
            self.tell_all(id, Tidings::Status(peer, status), basis);
            self.lobby(id).seats.remove(&peer);
            self.client(connection).seat = None;
        }
    }

    /// Our own decisions on when a lobby begins its game, settles it and closes.
    pub(super) fn advance(&mut self, id: LobbyId, at: Moment<'_>) {
        let Some(lobby) = self.memory.lobbies.get_mut(&id) else { return };
        let stays_open = match &mut lobby.phase {
            Phase::Reserved(_) => true,
            Phase::Open => lobby.seats.contains_key(&lobby.creator),
            Phase::Loading { sequence, since, answers } => {
                let is_late =
                    at.history.defences.has(Defence::LoadTimeout) && at.local - *since >= LOAD_TIME;
                if is_late || lobby.seats.keys().all(|peer| answers.contains_key(peer)) {
                    let (sequence, kicks) = (*sequence, kicks_at_load(&lobby.seats, answers));
                    kicks
                        .into_iter()
                        .for_each(|peer| self.remove(id, peer, ClientStatus::Kicked, Basis::Ours));
                    self.begin(id, sequence);
                }
                self.lobby(id).seats.len() >= 2
            }
            Phase::Playing { players, reports, lone_since, .. } => {
                let awaited = lobby
                    .seats
                    .keys()
                    .filter(|peer| reports.iter().all(|it| it.reporter != **peer))
                    .count();
                let is_due = awaited == 0
                    || (awaited == 1
                        && at.local - *lone_since.get_or_insert(at.local) >= LAST_REPORT_TIME);
                if is_due {
                    self.memory.settlements.push(Expected::new(
                        id,
                        players,
                        std::mem::take(reports),
                    ));
                    lobby.phase = Phase::Open;
                }
                !is_due
                    || (!at.history.defences.has(Defence::FreshSession)
                        && lobby.seats.contains_key(&lobby.creator))
            }
        };
        if !stays_open {
            for (peer, seat) in
                self.memory.lobbies.remove(&id).into_iter().flat_map(|lobby| lobby.seats)
            {
                let client = self.client(seat.connection);
                client.seat = None;
                client.owed.push_back(News {
                    lobby: id,
                    tidings: Tidings::Status(peer, ClientStatus::Left),
                    basis: Basis::Ours,
                });
            }
        }
    }

    fn begin(&mut self, id: LobbyId, sequence: usize) {
        let lobby = self.lobby(id);
        if lobby.seats.len() >= 2 {
            lobby.seats.values_mut().for_each(|seat| seat.has_played = true);
            let players = lobby.seats.keys().copied().collect();
            lobby.phase =
                Phase::Playing { sequence, players, reports: Vec::new(), lone_since: None };
            self.tell_all(id, Tidings::Begin, Basis::Spec("3.13"));
        }
    }

    pub(super) fn keeps_time(&self, lobby: &Lobby, at: Moment<'_>) -> Verdict {
        let has_passed = |since, limit| {
            at.history.conditions.awake_for(SERVER, since, at.now) > limit + LATENESS
        };
        let mut members = lobby.seats.values().map(|seat| &self.memory.clients[&seat.connection]);
        let (invariant, what) = match lobby.phase {
            Phase::Loading { since, .. }
                if at.history.defences.has(Defence::LoadTimeout)
                    && has_passed(since, LOAD_TIME) =>
            {
                (liveness::INVARIANT, "still loading after 30 s")
            }
            Phase::Playing { lone_since: Some(since), .. }
                if has_passed(since, LAST_REPORT_TIME) =>
            {
                (SETTLEMENT, "waiting for one last report after 120 s")
            }
            Phase::Playing { ref reports, .. } => {
                let mut playing = members
                    .zip(lobby.seats.keys())
                    .filter(|(_, peer)| reports.iter().all(|it| it.reporter != **peer));
                return playing.try_for_each(|(client, _)| client.feed.is_fed(client.host, at));
            }
            _ => return Ok(()),
        };
        members.next().map_or(Ok(()), |it| {
            breach(
                invariant,
                Basis::Ours,
                it.host,
                format_args!("leaves {{}}'s lobby {} {what}", lobby.id),
            )
        })
    }

    /// The server sends a member news of its lobby.
    pub(super) fn tells(
        &mut self,
        connection: ConnectionId,
        message: &ServerMessage,
        at: Moment<'_>,
    ) -> Verdict {
        let client = &self.memory.clients[&connection];
        if let Some((id, _)) = client.seat.filter(|_| client.owed.is_empty()) {
            // No request led to this, so a connection is being dropped or time has run out.
            let leaver = match message {
                ServerMessage::UpdateClientStatus {
                    peer_id, status: ClientStatus::Left, ..
                } => self.memory.lobbies[&id].seats.get(peer_id),
                _ => None,
            };
            let is_dropped =
                leaver.map(|seat| seat.connection).is_some_and(|leaver| self.drops(leaver, at));
            if !is_dropped {
                self.advance(id, at);
            }
        }
        let client = self.client(connection);
        let (host, is_old) = (client.host, !client.revision.seats_the_creator());
        let news = client.owed.pop_front();
        match (news.as_ref().map(|news| (news.lobby, &news.tidings)), message) {
            (
                Some((id, Tidings::Status(peer, status))),
                ServerMessage::UpdateClientStatus { lobby_id, peer_id, status: sent },
            ) if (is_old || id == *lobby_id) && (peer, status) == (peer_id, sent) => Ok(()),
            (Some((_, &Tidings::Load { sequence })), ServerMessage::LoadGame { pieces }) => {
                self.loads(connection, sequence, pieces, at)
            }
            (Some((_, Tidings::Begin)), ServerMessage::BeginGame) => {
                client.feed.fed_at = at.local;
                Ok(())
            }
            _ => {
                let sent = match message {
                    ServerMessage::UpdateClientStatus { peer_id, status, .. } => {
                        format!("the news \"peer {peer_id} {}\"", status.meaning())
                    }
                    other => other.name().to_owned(),
                };
                match &news {
                    Some(news) => breach(
                        LOBBY,
                        news.basis,
                        host,
                        format_args!("sends {{}} {sent}, where {news} is due, to the letter"),
                    ),
                    None if matches!(message, ServerMessage::BeginGame) => breach(
                        LOBBY,
                        Basis::Spec("3.13"),
                        host,
                        "sends {} BEGIN_GAME, though its lobby has not loaded",
                    ),
                    None => breach(
                        LOBBY,
                        Basis::Ours,
                        host,
                        format_args!("sends {{}} {sent}, which no request or time-out led to"),
                    ),
                }
            }
        }
    }
}

/// First those who have not answered. Then whoever is party to the most complaints, of equals the newest.
fn kicks_at_load(
    seats: &BTreeMap<PeerId, Seat>,
    answers: &BTreeMap<PeerId, Vec<PeerId>>,
) -> Vec<PeerId> {
    let (mut rest, mut kicks): (Vec<PeerId>, Vec<PeerId>) =
        seats.keys().partition(|peer| answers.contains_key(peer));
    let quarrel =
        |a: PeerId, b: PeerId| a != b && (answers[&a].contains(&b) || answers[&b].contains(&a));
    while let Some((1.., worst)) =
        rest.iter().map(|&a| (rest.iter().filter(|&&b| quarrel(a, b)).count(), a)).max()
    {
        rest.retain(|peer| *peer != worst);
        kicks.push(worst);
    }
    kicks
}
