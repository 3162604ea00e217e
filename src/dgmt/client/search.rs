//! Finding a lobby to join, or creating one.

use std::time::Duration;

use super::context::Context;
use super::plan::{Act, Blunders, Plan};
use crate::dgmt::names::note::BotNote;
use crate::dgmt::wire::{
    ClientMessage, JoinAnswer, JoinedLobby, LobbyCreationAnswer, LobbyId, LobbySummary,
    ServerMessage,
};
use crate::time::Time;

const POLL: Duration = Duration::from_millis(400);
/// How much longer than the one before it each bot waits before it creates the lobby itself.
const CREATION_STAGGER: Duration = Duration::from_secs(3);
const LAST_PLACE: u32 = 10;
const PATIENCE: Duration = Duration::from_secs(120);

pub(super) enum Found {
    NotYet,
    Lobby(LobbyId, JoinedLobby),
    Nothing,
}

pub(super) struct Search {
    since: Time,
    /// When to ask for the list, unless an answer is awaited.
    poll_at: Option<Time>,
    step: Step,
    /// Bad requests for a lobby still to make: a weak password at 2, one seat at 1.
    bad_lobbies: u8,
    shunned: Option<LobbyId>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    Resting,
    Listing,
    Entering,
}

impl Search {
    pub(super) fn new(now: Time, shunned: Option<LobbyId>) -> Self {
        Self { since: now, poll_at: Some(now), step: Step::Resting, bad_lobbies: 0, shunned }
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        self.poll_at
    }

    pub(super) fn handle_timer(&mut self, cx: &mut Context<'_>) -> Found {
        if self.poll_at.take_if(|at| *at <= cx.now).is_some() {
            if cx.now - self.since > PATIENCE {
                return Found::Nothing;
            }
            self.step = Step::Listing;
            cx.ask(&ClientMessage::GetLobbyList);
        }
        Found::NotYet
    }

    pub(super) fn handle(
        &mut self,
        cx: &mut Context<'_>,
        message: ServerMessage,
        plan: &Plan,
        blunders: &mut Blunders,
    ) -> Found {
        match (message, self.step) {
            (ServerMessage::LobbyList { mut lobbies }, Step::Listing) => {
                lobbies.retain(|lobby| Some(lobby.lobby_id) != self.shunned);
                match self.choose(cx, &lobbies, plan, blunders) {
                    Some(request) => {
                        self.step = Step::Entering;
                        cx.ask(&request);
                    }
                    None => self.rest(cx),
                }
            }
            (ServerMessage::JoinedLobby { lobby_id, answer }, Step::Entering) => match answer {
                JoinAnswer::Success(lobby) => return Found::Lobby(lobby_id, lobby),
                _ => self.refused(cx, "JOIN_LOBBY", answer.meaning()),
            },
            (
                ServerMessage::LobbyCreation { answer, lobby_id, peer_id, session_id },
                Step::Entering,
            ) => {
                if answer == LobbyCreationAnswer::Success && !cx.kit.revision.seats_the_creator() {
                    let password = plan.lobby_password.clone().unwrap_or_default();
                    let (port, public_key) = (cx.kit.port, cx.kit.key.public().clone());
                    cx.ask(&ClientMessage::JoinLobby { lobby_id, password, port, public_key });
                    return Found::NotYet;
                }
                if answer == LobbyCreationAnswer::Success {
                    let (name, max_players, clients) =
                        (plan.lobby.clone(), plan.lobby_size, Vec::new());
                    let lobby = JoinedLobby {
                        name,
                        max_players,
                        creator_peer_id: peer_id,
                        peer_id,
                        session_id,
                        clients,
                    };
                    return Found::Lobby(lobby_id, lobby);
                }
                self.refused(cx, "CREATE_LOBBY", answer.meaning());
            }
            _ => {}
        }
        Found::NotYet
    }

    fn choose(
        &mut self,
        cx: &mut Context<'_>,
        lobbies: &[LobbySummary],
        plan: &Plan,
        blunders: &mut Blunders,
    ) -> Option<ClientMessage> {
        let (port, public_key) = (cx.kit.port, cx.kit.key.public().clone());
        if let Some(mut lobby_id) = oldest_with_room(lobbies, &plan.lobby) {
            let mut password = plan.lobby_password.clone().unwrap_or_default();
            if blunders.take(Act::WrongLobby) {
                lobby_id = LobbyId(u32::MAX);
            } else if blunders.take(Act::WrongPassword) {
                password = "a-wild-guess".to_owned();
            }
            return Some(ClientMessage::JoinLobby { lobby_id, password, port, public_key });
        }
        if cx.now - self.since < CREATION_STAGGER * plan.place.min(LAST_PLACE) {
            return None;
        }
        self.bad_lobbies =
            if blunders.take(Act::BadLobby) { 2 } else { self.bad_lobbies.saturating_sub(1) };
        let (password, max_players) = match self.bad_lobbies {
            2 => (Some("weak"), plan.lobby_size),
            1 => (None, 1),
            _ => (plan.lobby_password.as_deref(), plan.lobby_size),
        };
        let encrypted_password = match password {
            Some(password) => Some(cx.encrypt(password)?),
            None => None,
        };
        Some(ClientMessage::CreateLobby {
            name: plan.lobby.clone(),
            max_players,
            encrypted_password,
            port,
            public_key,
        })
    }

    fn refused(&mut self, cx: &mut Context<'_>, request: &'static str, answer: &'static str) {
        cx.note(BotNote::Refused { request, answer });
        self.rest(cx);
    }

    fn rest(&mut self, cx: &mut Context<'_>) {
        cx.uplink.answered();
        (self.step, self.poll_at) = (Step::Resting, Some(cx.now + POLL));
    }
}

/// Everyone picks the oldest, so that two lobbies of one name do not split the players.
fn oldest_with_room(lobbies: &[LobbySummary], name: &str) -> Option<LobbyId> {
    with_room(lobbies, name).map(|lobby| lobby.lobby_id).min()
}

pub(super) fn with_room<'a>(
    lobbies: &'a [LobbySummary],
    name: &str,
) -> impl Iterator<Item = &'a LobbySummary> {
    lobbies.iter().filter(move |lobby| {
        lobby.name == name && (1..lobby.max_players).contains(&lobby.player_count)
    })
}
