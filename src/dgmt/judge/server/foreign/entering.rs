//! Listing, creating and joining lobbies.

use std::collections::BTreeMap;
use std::net::SocketAddrV4;

use super::super::LOBBY;
use super::super::client::Stage;
use super::super::requests::Answer;
use super::accounts::Password;
use super::game::{Game, Progress};
use super::news::{News, Wish};
use super::{Foreign, Moment};
use crate::dgmt::judge::rule::{Basis, Verdict};
use crate::dgmt::names::host::host_name;
use crate::dgmt::wire::{
    ClientMessage, JoinAnswer, JoinedLobby, LobbyCreationAnswer, LobbyId, LobbySummary, PeerId,
    Profile, PublicKey, ServerMessage, SessionId,
};
use crate::sim::{ConnectionId, HostId};
use crate::time::Time;

/// Session ids that lie closer together than this were not drawn at random.
const PREDICTABLE: u64 = 1 << 16;

pub(super) struct Member {
    pub(super) connection: ConnectionId,
    pub(super) host: HostId,
    pub(super) profile: Profile,
    /// When it began to go. Until all have been told, it may count or not.
    pub(super) going: Option<Time>,
    pub(super) progress: Progress,
}

pub(super) struct Lobby {
    pub(super) id: LobbyId,
    session: SessionId,
    name: String,
    max_players: u8,
    password: Option<Password>,
    /// Until it leaves. Then the server may do with the lobby as it likes.
    pub(super) creator: Option<PeerId>,
    pub(super) members: BTreeMap<PeerId, Member>,
    pub(super) news: Vec<News>,
    pub(super) wishes: Vec<Wish>,
    /// Who was told of a joiner before the joiner had its answer.
    pub(super) forewarned: Vec<(ConnectionId, PeerId, Profile)>,
    pub(super) game: Option<Game>,
}

impl Lobby {
    pub(super) fn present(&self) -> impl Iterator<Item = (PeerId, &Member)> + Clone {
        self.members
            .iter()
            .filter(|(_, member)| member.going.is_none())
            .map(|(peer, member)| (*peer, member))
    }

    pub(super) fn is_present(&self, peer: PeerId) -> bool {
        self.members.get(&peer).is_some_and(|member| member.going.is_none())
    }

    pub(super) fn may_be_started_by(&self, peer: PeerId) -> bool {
        self.creator == Some(peer) && self.game.is_none() && self.present().count() > 1
    }

    pub(super) fn is_full(&self) -> bool {
        self.present().count() >= self.max_players.into()
    }

    fn is_open(&self) -> bool {
        self.creator.is_some() && self.game.is_none()
    }

    fn flaw_in(&self, entry: &LobbySummary) -> Option<String> {
        let (count, fewest) = (usize::from(entry.player_count), self.present().count());
        let creator = self.creator.and_then(|peer| self.members.get(&peer));
        let what = if !(fewest..=self.members.len() + self.forewarned.len()).contains(&count) {
            let hint = if count > fewest { ". Is a seat not freed?" } else { "" };
            return Some(format!("{count} players in lobby {}, which has {fewest}{hint}", self.id));
        } else if (&entry.name, entry.max_players) != (&self.name, self.max_players) {
            "name or size"
        } else if entry.password_protected != self.password.is_some() {
            "word on its password"
        } else if creator.is_some_and(|creator| creator.profile.display_name != entry.creator) {
            "creator"
        } else {
            return None;
        };
        Some(format!("a wrong {what} for lobby {}", self.id))
    }

    fn flaw_in_welcome(&self, welcome: &JoinedLobby, password: &str) -> Option<String> {
        let listed = |peer: PeerId| welcome.clients.iter().find(|it| it.peer_id == peer);
        let is_stranger = |peer: &PeerId| {
            *peer != welcome.peer_id
                && !self.members.contains_key(peer)
                && self.forewarned.iter().all(|it| it.1 != *peer)
        };
        Some(if self.password.iter().flatten().any(|own| own != password.as_bytes()) {
            "a success, though the password is wrong".to_owned()
        } else if self.is_full() {
            format!("a success, though all {} seats are taken", self.max_players)
        } else if self.is_present(welcome.peer_id) {
            format!(
                "the peer id {}, which {} has",
                welcome.peer_id,
                host_name(self.members[&welcome.peer_id].host)
            )
        } else if (&welcome.name, welcome.max_players, welcome.session_id)
            != (&self.name, self.max_players, self.session)
            || self.creator.is_some_and(|creator| creator != welcome.creator_peer_id)
        {
            "a name, size, creator or session id that is not the lobby's".to_owned()
        } else if let Some((_, member)) = self
            .present()
            .find(|(peer, it)| listed(*peer).is_none_or(|entry| entry.profile != it.profile))
        {
            format!(
                "a list of members that lacks {}, or has a wrong id, name, address or key for it",
                host_name(member.host)
            )
        } else {
            let ghost = welcome.clients.iter().map(|it| it.peer_id).find(is_stranger)?;
            format!(
                "a list of members with peer {ghost}, who is not in the lobby. Is a seat not freed?"
            )
        })
    }
}

impl Foreign {
    pub(super) fn lists(&self, answer: Answer<'_>, listed: &[LobbySummary]) -> Verdict {
        let wrong = listed.iter().find_map(|entry| match self.lobbies.get(&entry.lobby_id) {
            Some(lobby) => lobby.flaw_in(entry),
            None => (entry.player_count > 0)
                .then(|| format!("players in lobby {}, which nobody has created", entry.lobby_id)),
        });
        let has_room =
            |lobby: &&Lobby| lobby.is_open() && lobby.members.len() < lobby.max_players.into();
        let is_left_out = |lobby: &&Lobby| {
            listed.len() < u8::MAX.into() && listed.iter().all(|entry| entry.lobby_id != lobby.id)
        };
        let missing = self.lobbies.values().filter(has_room).find(is_left_out);
        let flaw = wrong.or(missing
            .map(|lobby| format!("a list without lobby {}, which is open and has room", lobby.id)));
        flaw.map_or(Ok(()), |flaw| answer.fail(LOBBY, Basis::Spec("3.6"), flaw))
    }

    pub(super) fn creates(&mut self, answer: Answer<'_>, at: Moment<'_>) -> Verdict {
        let (
            ClientMessage::CreateLobby { name, max_players, encrypted_password, port, public_key },
            &ServerMessage::LobbyCreation {
                answer: code,
                lobby_id: id,
                peer_id,
                session_id: session,
            },
        ) = (answer.request, answer.message)
        else {
            return Ok(());
        };
        let fail = |flaw: &str| answer.fail(LOBBY, Basis::Spec("3.5"), flaw);
        match code {
            LobbyCreationAnswer::Success => {}
            LobbyCreationAnswer::InvalidPassword if encrypted_password.is_none() => {
                return fail("0x01 (invalid password), though it has none");
            }
            _ if id != LobbyId(0) => return fail("a refusal that has a lobby id"),
            _ => return Ok(()),
        }
        if id == LobbyId(0)
            || self.lobbies.get(&id).is_some_and(|other| other.present().next().is_some())
        {
            return fail(&format!("the lobby id {id}, which is null or in use"));
        }
        if session.0 < PREDICTABLE
            || self.sessions.iter().any(|earlier| earlier.0.abs_diff(session.0) < PREDICTABLE)
        {
            return fail(&format!("the session id {session}, which can be predicted"));
        }
        self.sessions.insert(session);
        let password = encrypted_password.as_ref().map(|block| self.password(block, at));
        let (members, news, wishes, forewarned, game) = Default::default();
        let (name, max_players, creator) = (name.clone(), *max_players, Some(peer_id));
        self.lobbies.insert(
            id,
            Lobby {
                id,
                session,
                name,
                max_players,
                password,
                creator,
                members,
                news,
                wishes,
                forewarned,
                game,
            },
        );
        self.seat(answer.connection, (id, peer_id), (*port, public_key));
        Ok(())
    }

    pub(super) fn joins(&mut self, answer: Answer<'_>, at: Moment<'_>) -> Verdict {
        let (
            ClientMessage::JoinLobby { lobby_id: id, password, port, public_key },
            ServerMessage::JoinedLobby { lobby_id, answer: code },
        ) = (answer.request, answer.message)
        else {
            return Ok(());
        };
        let flaw = match (code, self.lobbies.get(id)) {
            (JoinAnswer::Success(_), _) if lobby_id != id => {
                Some(format!("lobby {lobby_id}, though it asked for {id}"))
            }
            (JoinAnswer::Success(_), None) => {
                Some(format!("a success, though there is no lobby {id}"))
            }
            (JoinAnswer::Success(welcome), Some(lobby)) => lobby.flaw_in_welcome(welcome, password),
            (_, Some(lobby)) if !lobby.is_open() => None,
            (JoinAnswer::Full, Some(lobby))
                if lobby.members.len() + lobby.forewarned.len() < lobby.max_players.into() =>
            {
                Some(format!(
                    "0x02 (full), though {} of {} seats are taken. Is a seat not freed?",
                    lobby.members.len(),
                    lobby.max_players
                ))
            }
            (JoinAnswer::WrongPassword, Some(lobby))
                if lobby
                    .password
                    .clone()
                    .unwrap_or(Some(Vec::new()))
                    .is_some_and(|own| own == password.as_bytes()) =>
            {
                Some("0x01 (wrong password), though the password is right".to_owned())
            }
            _ => None,
        };
        flaw.map_or(Ok(()), |flaw| answer.fail(LOBBY, Basis::Spec("3.7"), flaw))?;
        let JoinAnswer::Success(welcome) = code else { return Ok(()) };
        self.seat(answer.connection, (*id, welcome.peer_id), (*port, public_key));
        let lobby = self.lobbies.get_mut(id).expect("it has just been joined");
        if lobby.game.is_some() {
            self.untracked =
                Some("what followed its letting someone into a lobby that had started");
        }
        lobby.arrives(welcome.peer_id, at)
    }

    fn seat(
        &mut self,
        connection: ConnectionId,
        (lobby, peer): (LobbyId, PeerId),
        (port, key): (u16, &PublicKey),
    ) {
        let client = self.client(connection);
        let Stage::LoggedIn { display_name, .. } = &client.stage else {
            unreachable!("only a user has the standing")
        };
        let profile = Profile {
            display_name: display_name.clone(),
            address: SocketAddrV4::new(client.host.ip(), port),
            public_key: key.clone(),
        };
        client.seat = Some((lobby, peer));
        let member = Member {
            connection,
            host: client.host,
            profile,
            going: None,
            progress: Progress::default(),
        };
        self.lobbies
            .get_mut(&lobby)
            .into_iter()
            .zip([member])
            .for_each(|(lobby, member)| _ = lobby.members.insert(peer, member));
    }
}
