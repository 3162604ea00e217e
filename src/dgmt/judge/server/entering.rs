//! Listing, creating and joining lobbies.

use std::collections::BTreeMap;
use std::net::SocketAddrV4;

use super::accounts::is_valid_password;
use super::client::Stage;
use super::lobby::{Lobby, Phase, Seat, Tidings};
use super::requests::{Answer, Refusal};
use super::{LOBBY, Moment, ServerModel};
use crate::dgmt::judge::rule::{Basis, Breach, Verdict};
use crate::dgmt::names::quirk::Quirk;
use crate::dgmt::server::Ids;
use crate::dgmt::wire::{
    ClientMessage, ClientStatus, JoinAnswer, JoinedLobby, LobbyCreationAnswer, LobbyId,
    LobbySummary, Member, PeerId, Profile, PublicKey, ServerMessage, SessionId,
};
use crate::sim::ConnectionId;

const MOST_LOBBIES: usize = 1024;
/// From about here on, one frame may not hold the members.
const CROWDED_FRAME: usize = 64_000;

/// An odd modulus of 1024 to 4096 bits, and an odd exponent from 3 to 2^33.
fn is_usable(key: &PublicKey) -> bool {
    let (modulus, exponent) = (key.modulus(), key.exponent());
    let is_long = modulus.len() > 128 || (modulus.len() == 128 && modulus[0] >= 0x80);
    let exponent = exponent
        .iter()
        .fold(0_u64, |value, byte| value.saturating_mul(256).saturating_add((*byte).into()));
    is_long
        && modulus.len() <= 512
        && modulus[modulus.len() - 1] % 2 == 1
        && (3..1 << 33).contains(&exponent)
        && exponent % 2 == 1
}

impl ServerModel {
    pub(super) fn lists(
        &self,
        answer: Answer<'_>,
        listed: &[LobbySummary],
        at: Moment<'_>,
    ) -> Verdict {
        let revision = self.memory.clients[&answer.connection].revision;
        let summary = |lobby: &Lobby| LobbySummary {
            lobby_id: lobby.id,
            name: lobby.name.clone(),
            player_count: lobby.seats.len() as u8,
            max_players: lobby.max_players,
            password_protected: lobby.password.is_some(),
            creator: lobby.creator_name.clone(),
        };
        for entry in listed {
            let truth = self.memory.lobbies.get(&entry.lobby_id).map(summary);
            if truth.as_ref() != Some(entry) {
                let truth = truth.map_or("there is no such lobby".to_owned(), |truth| {
                    format!("it is {truth:?}")
                });
                return answer.fail(
                    LOBBY,
                    Basis::Spec("3.6"),
                    format_args!("{entry:?}, but {truth}"),
                );
            }
        }
        let open = self
            .memory
            .lobbies
            .values()
            .filter(|it| matches!(it.phase, Phase::Open) && it.revision == revision);
        let (open, mut listed): (Vec<u32>, Vec<u32>) = (
            open.map(|it| it.id.0).take(255).collect(),
            listed.iter().map(|it| it.lobby_id.0).collect(),
        );
        if at.history.conditions.has_had(&[Quirk::ShuffledLists]) {
            listed.sort_unstable();
        }
        if open == listed {
            return Ok(());
        }
        let basis = if open.iter().all(|id| listed.contains(id)) {
            Basis::Ours
        } else {
            Basis::Spec("3.6")
        };
        answer.fail(
            LOBBY,
            basis,
            format_args!("the lobbies {listed:?}, but the open ones are {open:?}, in order of id"),
        )
    }

    fn profile(&self, connection: ConnectionId, port: u16, key: &PublicKey) -> Profile {
        let client = &self.memory.clients[&connection];
        let Stage::LoggedIn { display_name, .. } = &client.stage else {
            unreachable!("only a user's request awaits this")
        };
        Profile {
            display_name: display_name.clone(),
            address: SocketAddrV4::new(client.host.ip(), port),
            public_key: key.clone(),
        }
    }

    pub(super) fn cancel_reservation(&mut self, connection: ConnectionId) {
        self.memory.lobbies.retain(
            |_, lobby| !matches!(lobby.phase, Phase::Reserved(holder) if holder == connection),
        );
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
        let revision = self.memory.clients[&answer.connection].revision;
        let password = encrypted_password.as_ref().map(|block| self.password(block, revision, at));
        let is_weak =
            password.as_ref().is_some_and(|password| !is_valid_password(password, revision));
        let refusals = [
            Refusal::new(0x01, is_weak, "the password is not valid", Basis::Ours),
            Refusal::new(
                0x02,
                *max_players < 2,
                "it would have room for fewer than two",
                Basis::Ours,
            ),
            Refusal::new(
                0x02,
                self.memory.lobbies.len() > MOST_LOBBIES,
                "there are too many lobbies",
                Basis::Ours,
            )
            .or_if(self.memory.lobbies.len() == MOST_LOBBIES),
            Refusal::new(
                0x02,
                revision.seats_the_creator() && !is_usable(public_key),
                "nobody could use the key",
                Basis::Ours,
            ),
        ];
        answer.weigh(LOBBY, code == LobbyCreationAnswer::Success, &refusals)?;
        if !is_weak {
            self.cancel_reservation(answer.connection);
        }
        if code != LobbyCreationAnswer::Success {
            return if id == LobbyId(0) {
                Ok(())
            } else {
                answer.fail(LOBBY, Basis::Spec("3.5"), "a refusal that has a lobby id")
            };
        }
        self.check_new_ids(answer, (id, session, peer_id), at.history.settings.ids)?;
        let creator = self.profile(answer.connection, *port, public_key);
        let lobby = Lobby {
            id,
            session,
            revision,
            name: name.clone(),
            max_players: *max_players,
            password,
            creator: peer_id,
            creator_name: creator.display_name.clone(),
            newest: peer_id,
            seats: BTreeMap::new(),
            phase: Phase::Reserved(answer.connection),
        };
        self.memory.lobbies.insert(id, lobby);
        if revision.seats_the_creator() {
            self.seat(answer.connection, id, Member { peer_id, profile: creator });
        }
        Ok(())
    }

    fn check_new_ids(
        &mut self,
        answer: Answer<'_>,
        (id, session, creator): (LobbyId, SessionId, PeerId),
        ids: Ids,
    ) -> Verdict {
        let due = self
            .memory
            .last_lobby
            .replace(id)
            .map_or(ids.first_lobby, |last| LobbyId(last.0 % u32::MAX + 1));
        let is_in_turn = id == due || ids.reuse || self.memory.lobbies.contains_key(&due);
        let (basis, flaw) = if self.memory.lobbies.contains_key(&id) || id == LobbyId(0) {
            (Basis::Spec("3.5"), format!("the lobby id {id}, which is in use or null"))
        } else if !self.sessions.insert(session) {
            (Basis::Spec("3.5"), format!("the session id {session}, which it has given before"))
        } else if !is_in_turn || creator != PeerId(0) {
            (
                Basis::Ours,
                format!(
                    "lobby id {id} and peer id {creator}, where the next lobby is {due} and a creator is 0"
                ),
            )
        } else {
            return Ok(());
        };
        answer.fail(LOBBY, basis, flaw)
    }

    pub(super) fn joins(&mut self, answer: Answer<'_>, ids: Ids) -> Verdict {
        let (
            ClientMessage::JoinLobby { lobby_id: id, password, port, public_key },
            ServerMessage::JoinedLobby { lobby_id, answer: code },
        ) = (answer.request, answer.message)
        else {
            return Ok(());
        };
        let client = &self.memory.clients[&answer.connection];
        let lobby = self.memory.lobbies.get(id).filter(|lobby| lobby.revision == client.revision);
        let is = |test: &dyn Fn(&Lobby) -> bool| lobby.is_some_and(test);
        let admits = |lobby: &Lobby| {
            matches!(lobby.phase, Phase::Open)
                || matches!(lobby.phase, Phase::Reserved(it) if it == answer.connection)
        };
        let size = |seat: &Seat| {
            50 + seat.profile.display_name.len() + seat.profile.public_key.modulus().len()
        };
        let refusals = [
            Refusal::new(0x03, lobby.is_none(), "there is no such lobby", Basis::Spec("3.7")),
            Refusal::new(0x03, !is(&admits), "the lobby is not open", Basis::Ours),
            Refusal::new(0x03, client.seat.is_some(), "it is in a lobby", Basis::Ours),
            Refusal::new(0x03, !is_usable(public_key), "nobody could use the key", Basis::Ours),
            Refusal::new(
                0x01,
                is(&|it| it.password.as_ref().is_some_and(|it| it != password)),
                "the password is wrong",
                Basis::Spec("3.7"),
            ),
            Refusal::new(
                0x02,
                is(&|it| it.seats.len() >= it.max_players.into()),
                "the lobby is full",
                Basis::Spec("3.7"),
            ),
            Refusal::new(0x02, false, "one frame cannot list its members", Basis::Ours)
                .or_if(is(&|it| it.seats.values().map(size).sum::<usize>() > CROWDED_FRAME)),
        ];
        if client.revision.seats_the_creator() && lobby_id != id {
            return answer.fail(
                LOBBY,
                Basis::Spec("3.7"),
                format_args!("lobby {lobby_id}, but it asked for {id}"),
            );
        }
        answer.weigh(LOBBY, matches!(code, JoinAnswer::Success(_)), &refusals)?;
        let (JoinAnswer::Success(welcome), Some(lobby)) = (code, lobby) else { return Ok(()) };
        let profile = self.profile(answer.connection, *port, public_key);
        let peer_id = check_welcome(answer, lobby, welcome, &profile, ids)?;
        self.tell_all(
            *id,
            Tidings::Status(peer_id, ClientStatus::Joined(profile.clone())),
            Basis::Spec("3.10"),
        );
        self.seat(answer.connection, *id, Member { peer_id, profile });
        self.cancel_reservation(answer.connection);
        Ok(())
    }

    fn seat(&mut self, connection: ConnectionId, id: LobbyId, Member { peer_id, profile }: Member) {
        let lobby = self.lobby(id);
        lobby.seats.insert(peer_id, Seat { connection, profile, has_played: false });
        (lobby.newest, lobby.phase) = (lobby.newest.max(peer_id), Phase::Open);
        let client = self.client(connection);
        (client.seat, client.was_seated) = (Some((id, peer_id)), true);
    }
}

/// Gives the joiner's id.
fn check_welcome(
    answer: Answer<'_>,
    lobby: &Lobby,
    welcome: &JoinedLobby,
    joiner: &Profile,
    ids: Ids,
) -> Result<PeerId, Breach> {
    let is_old = !lobby.revision.seats_the_creator();
    let stranger = welcome
        .clients
        .iter()
        .map(|member| member.peer_id)
        .find(|id| !lobby.seats.contains_key(id));
    let peer_id = stranger.filter(|_| is_old).unwrap_or(welcome.peer_id);
    let member = |peer_id: PeerId, profile: &Profile| Member { peer_id, profile: profile.clone() };
    let mut members: Vec<Member> =
        lobby.seats.iter().map(|(id, seat)| member(*id, &seat.profile)).collect();
    members.extend(is_old.then(|| member(peer_id, joiner)));
    let is_in_turn = match lobby.newest.0.checked_add(1) {
        _ if lobby.seats.is_empty() => peer_id == lobby.creator,
        Some(next) if !ids.reuse => peer_id == ids.first_peer.max(PeerId(next)),
        _ => true,
    };
    let terms = (&lobby.name, lobby.max_players, lobby.creator);
    let (basis, flaw) = if lobby.seats.contains_key(&peer_id) {
        (Basis::Spec("3.7"), format!("the peer id {peer_id}, which is in use"))
    } else if welcome.session_id != lobby.session
        || !(is_old || (&welcome.name, welcome.max_players, welcome.creator_peer_id) == terms)
    {
        (
            Basis::Spec("3.7"),
            "a name, size, creator or session id that is not the lobby's".to_owned(),
        )
    } else if welcome.clients.len() != members.len()
        || !members.iter().all(|member| welcome.clients.contains(member))
    {
        (
            Basis::Spec("3.7"),
            "a list of members that differs from the lobby's in an id, name, address or key"
                .to_owned(),
        )
    } else if !is_in_turn {
        (
            Basis::Ours,
            format!(
                "the peer id {peer_id} after {}, where ids rise by one until they run out",
                lobby.newest
            ),
        )
    } else {
        return Ok(peer_id);
    };
    answer.fail(LOBBY, basis, flaw).map(|()| peer_id)
}
