//! How far each client has come on its connection: as the server has said it, and as it has read it.

use super::Event;
use crate::dgmt::wire::{
    ClientStatus, HelloAnswer, JoinAnswer, LobbyCreationAnswer, LoginAnswer, PeerId, Revision,
    ServerMessage,
};
use crate::sim::ConnectionId;

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, strum::Display, strum::VariantArray,
)]
pub(crate) enum Stage {
    #[default]
    #[strum(to_string = "before a welcome")]
    Stranger,
    #[strum(to_string = "before login")]
    Welcomed,
    #[strum(to_string = "outside a lobby")]
    LoggedIn,
    #[strum(to_string = "in a lobby")]
    Member,
    #[strum(to_string = "while loading")]
    Loading,
    #[strum(to_string = "in a game")]
    Playing,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct State {
    pub(crate) stage: Stage,
    peer_id: Option<PeerId>,
    pub(crate) is_creator: bool,
}

impl State {
    pub(crate) fn at(stage: Stage) -> Self {
        Self { stage, ..Self::default() }
    }

    pub(crate) fn after(self, message: &ServerMessage, revision: Revision) -> Self {
        use ServerMessage as M;
        let member =
            |peer_id, is_creator| Self { stage: Stage::Member, peer_id: Some(peer_id), is_creator };
        match message {
            M::Hello { answer: HelloAnswer::Success, .. } => Self::at(Stage::Welcomed),
            M::LoginReply { answer: LoginAnswer::Success(_) | LoginAnswer::ReplacedOtherLogin } => {
                Self::at(Stage::LoggedIn)
            }
            M::LobbyCreation { answer: LobbyCreationAnswer::Success, peer_id, .. }
                if revision.seats_the_creator() =>
            {
                member(*peer_id, true)
            }
            M::JoinedLobby { answer: JoinAnswer::Success(lobby), .. } => {
                member(lobby.peer_id, lobby.peer_id == lobby.creator_peer_id)
            }
            M::UpdateClientStatus {
                peer_id,
                status: ClientStatus::Left | ClientStatus::Kicked,
                ..
            } if self.peer_id == Some(*peer_id) => Self::at(Stage::LoggedIn),
            M::LoadGame { .. } => Self { stage: Stage::Loading, ..self },
            M::BeginGame => Self { stage: Stage::Playing, ..self },
            _ => self,
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Sides {
    pub(crate) said: State,
    pub(crate) read: State,
}

#[derive(Default)]
pub(crate) struct States(Vec<Sides>);

impl States {
    pub(crate) fn on(&self, connection: ConnectionId) -> Sides {
        self.0.get(connection.0).copied().unwrap_or_default()
    }

    pub(super) fn record(&mut self, event: Event<'_>, revision: Revision) {
        let (Event::ServerSends(packet, message) | Event::ClientReads(packet, message)) = event
        else {
            return;
        };
        self.0.resize(self.0.len().max(packet.connection.0 + 1), Sides::default());
        let Sides { said, read } = &mut self.0[packet.connection.0];
        let state = if matches!(event, Event::ServerSends(..)) { said } else { read };
        *state = state.after(message, revision);
    }
}
