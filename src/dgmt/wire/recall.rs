//! Fills in what 1.1.0.1 leaves out of the server's messages, from what was said before on the
//! connection. The rest of the code then reads both revisions alike.

use std::collections::VecDeque;

use super::{
    ClientMessage, JoinAnswer, JoinedLobby, LobbyCreationAnswer, LobbyId, LobbySummary, PeerId,
    PublicKey, ServerMessage,
};

/// One connection's memory.
#[derive(Default)]
pub(crate) struct Recall {
    listed: Vec<LobbySummary>,
    /// The name and size in the last CREATE_LOBBY.
    wanted: (String, u8),
    created: Option<LobbyId>,
    /// The lobby and key in each JOIN_LOBBY that awaits its answer.
    joining: VecDeque<(LobbyId, PublicKey)>,
    joined: LobbyId,
}

impl Recall {
    pub(crate) fn note(&mut self, request: &ClientMessage) {
        match request {
            ClientMessage::CreateLobby { name, max_players, .. } => {
                self.wanted = (name.clone(), *max_players)
            }
            ClientMessage::JoinLobby { lobby_id, public_key, .. } => {
                self.joining.push_back((*lobby_id, public_key.clone()))
            }
            _ => {}
        }
    }

    pub(crate) fn complete(&mut self, message: &mut ServerMessage) {
        match message {
            ServerMessage::LobbyList { lobbies } => self.listed.clone_from(lobbies),
            ServerMessage::LobbyCreation {
                answer: LobbyCreationAnswer::Success, lobby_id, ..
            } => self.created = Some(*lobby_id),
            ServerMessage::UpdateClientStatus { lobby_id, .. } => *lobby_id = self.joined,
            ServerMessage::JoinedLobby { lobby_id, answer } => {
                let (id, key) = self.joining.pop_front().unwrap_or_default();
                *lobby_id = id;
                if let JoinAnswer::Success(lobby) = answer {
                    match self.complete_entry(lobby, &id, &key) {
                        Some(()) => self.joined = id,
                        None => *answer = JoinAnswer::UnknownError,
                    }
                }
            }
            _ => {}
        }
    }

    /// `None` if the joiner is not listed, and so cannot know its id.
    fn complete_entry(&self, lobby: &mut JoinedLobby, id: &LobbyId, key: &PublicKey) -> Option<()> {
        // The last, since an earlier member may have copied the key.
        let own = lobby.clients.iter().rposition(|member| member.profile.public_key == *key)?;
        lobby.peer_id = lobby.clients.remove(own).peer_id;
        if self.created == Some(*id) {
            (lobby.name, lobby.max_players) = self.wanted.clone();
            lobby.creator_peer_id = lobby.peer_id;
        } else {
            if let Some(listed) = self.listed.iter().find(|listed| listed.lobby_id == *id) {
                (lobby.name, lobby.max_players) = (listed.name.clone(), listed.max_players);
            }
            // If the creator is not in yet, any id but the joiner's will do.
            let first = lobby.clients.iter().map(|member| member.peer_id).min();
            lobby.creator_peer_id = first.unwrap_or(PeerId(!lobby.peer_id.0));
        }
        Some(())
    }
}
