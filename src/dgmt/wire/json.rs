//! The fields of each message as JSON.

use serde_json::{Value, json};

use super::{
    ClientMessage, ClientStatus, JoinAnswer, JoinedLobby, LoadAnswer, LobbySummary, LoginAnswer,
    Member, PeerHash, PeerMessage, Profile, PublicKey, Revision, ServerMessage,
};

pub(super) fn client(message: &ClientMessage, revision: Revision) -> Value {
    let later: &[&str] = match message {
        ClientMessage::CreateLobby { .. } => &["port", "public_key"],
        _ => &[],
    };
    since_1_2(later, revision, all_client(message, revision))
}

pub(super) fn server(message: &ServerMessage, revision: Revision) -> Value {
    let later: &[&str] = match message {
        ServerMessage::LobbyCreation { .. } => &["peer_id"],
        ServerMessage::JoinedLobby { .. } => {
            &["lobby_id", "name", "max_players", "creator_peer_id", "peer_id"]
        }
        _ => &[],
    };
    since_1_2(later, revision, all_server(message, revision))
}

/// Takes out, for 1.1.0.1, the fields that came `later`.
fn since_1_2(later: &[&str], revision: Revision, mut fields: Value) -> Value {
    if let (Revision::V1_1_0_1, Value::Object(fields)) = (revision, &mut fields) {
        fields.retain(|name, _| !later.contains(&name.as_str()));
    }
    fields
}

fn all_client(message: &ClientMessage, revision: Revision) -> Value {
    use ClientMessage::*;
    match message {
        KeepAlive | GetLobbyList | LeaveLobby | StartGame => json!({}),
        Hello { version } => json!({ "version": version.to_string() }),
        CreateUser { username, display_name, email, encrypted_password } => json!({
            "username": username,
            "display_name": display_name,
            "email": email,
            "encrypted_password": hex::encode(encrypted_password),
        }),
        Login { username, encrypted_password } => {
            json!({ "username": username, "encrypted_password": hex::encode(encrypted_password) })
        }
        CreateLobby { name, max_players, encrypted_password, port, public_key } => {
            let mut fields = json!({
                "name": name,
                "max_players": max_players,
                "has_password": encrypted_password.is_some(),
            });
            if let Some(password) = encrypted_password {
                fields["encrypted_password"] = hex::encode(password).into();
            }
            joined(fields, json!({ "port": port, "public_key": key(public_key, revision) }))
        }
        JoinLobby { lobby_id, password, port, public_key } => json!({
            "lobby_id": lobby_id,
            "password": password,
            "port": port,
            "public_key": key(public_key, revision),
        }),
        KickUserFromLobby { peer_id } => json!({ "peer_id": peer_id }),
        LoadedGame { answer: answer @ LoadAnswer::Unreachable(peer_ids) } => {
            json!({ "answer": answer.code(), "peer_ids": peer_ids })
        }
        LoadedGame { answer } => json!({ "answer": answer.code() }),
        GiveNewPieces { offset, count } => json!({ "offset": offset, "count": count }),
        SealedCreateUser { encrypted_user_info } => {
            json!({ "encrypted_user_info": hex::encode(encrypted_user_info) })
        }
        SealedLogin { encrypted_login_info } => {
            json!({ "encrypted_login_info": hex::encode(encrypted_login_info) })
        }
        GameEnd { results } => json!({ "results": results }),
    }
}

fn all_server(message: &ServerMessage, revision: Revision) -> Value {
    use ServerMessage::*;
    match message {
        KeepAlive | BeginGame => json!({}),
        Hello { answer, public_key, message } => {
            json!({ "answer": answer.code(), "public_key": key(public_key, revision), "message": message })
        }
        UserCreation { answer } => json!({ "answer": answer.code() }),
        LoginReply { answer: answer @ LoginAnswer::Success(display_name) } => {
            json!({ "answer": answer.code(), "display_name": display_name })
        }
        LoginReply { answer } => json!({ "answer": answer.code() }),
        LobbyCreation { answer, lobby_id, peer_id, session_id } => json!({
            "answer": answer.code(),
            "lobby_id": lobby_id,
            "peer_id": peer_id,
            "session_id": session_id.to_string(),
        }),
        LobbyList { lobbies } => json!({ "lobbies": list(lobbies, lobby_summary) }),
        JoinedLobby { lobby_id, answer } => {
            let fields = json!({ "lobby_id": lobby_id, "answer": answer.code() });
            match answer {
                JoinAnswer::Success(lobby) => joined(fields, joined_lobby(lobby, revision)),
                _ => fields,
            }
        }
        UpdateClientStatus { lobby_id, peer_id, status } => {
            let fields = match revision {
                Revision::V1_1_0_1 => json!({ "peer_id": peer_id, "status": status.code() }),
                Revision::V1_2_0_1 => {
                    json!({ "lobby_id": lobby_id, "status": status.code(), "peer_id": peer_id })
                }
            };
            match status {
                ClientStatus::Joined(newcomer) => joined(fields, profile(newcomer, revision)),
                _ => fields,
            }
        }
        GameStarting { answer } => json!({ "answer": answer.code() }),
        LoadGame { pieces } => json!({ "pieces": pieces }),
        NewPieces { offset, pieces } => json!({ "offset": offset, "pieces": pieces }),
    }
}

pub(super) fn peer(message: &PeerMessage, revision: Revision) -> Value {
    use PeerMessage::*;
    match message {
        KeepAlive => json!({}),
        ConnectionRequest(request) => json!({
            "lobby_id": request.lobby_id,
            "initiating_peer_id": request.initiating_peer_id,
            "listening_peer_id": request.listening_peer_id,
            "initiating_challenge": request.initiating_challenge.to_string(),
        }),
        ConnectionAccepted(signed) | ConnectionAcknowledged(signed) => json!({
            "lobby_id": signed.body().lobby_id,
            "initiating_peer_id": signed.body().initiating_peer_id,
            "listening_peer_id": signed.body().listening_peer_id,
            "initiating_challenge": signed.body().initiating_challenge.to_string(),
            "listening_challenge": signed.body().listening_challenge.to_string(),
            "signature": hex::encode(signed.signature()),
        }),
        Hello { peer_id, lobby_id } => json!({ "peer_id": peer_id, "lobby_id": lobby_id }),
        ChatSend(signed) => since_1_2(
            &["session_id"],
            revision,
            json!({
                "signature": hex::encode(signed.signature()),
                "session_id": signed.body().session_id.to_string(),
                "text": signed.body().text,
            }),
        ),
        Round(signed) => json!({
            "signature": hex::encode(signed.signature()),
            "session_id": signed.body().session_id.to_string(),
            "round": signed.body().round,
            "moves": signed.body().moves,
            "hashes": list(&signed.body().hashes, peer_hash),
        }),
        MessageFrom(relayed) => {
            let inner = match relayed.inner_as(revision) {
                Ok(inner) => json!({ "message": inner.name(), "fields": peer(&inner, revision) }),
                Err(error) => json!({ "error": error.to_string() }),
            };
            json!({ "from_peer_id": relayed.from, "inner": inner })
        }
    }
}

fn key(key: &PublicKey, revision: Revision) -> Value {
    let integers =
        json!({ "modulus": hex::encode(key.modulus()), "exponent": hex::encode(key.exponent()) });
    match revision {
        Revision::V1_1_0_1 => {
            joined(json!({ "der": key.to_der().ok().map(hex::encode) }), integers)
        }
        Revision::V1_2_0_1 => integers,
    }
}

fn lobby_summary(lobby: &LobbySummary) -> Value {
    json!({
        "lobby_id": lobby.lobby_id,
        "name": lobby.name,
        "player_count": lobby.player_count,
        "max_players": lobby.max_players,
        "password_protected": lobby.password_protected,
        "creator": lobby.creator,
    })
}

fn joined_lobby(lobby: &JoinedLobby, revision: Revision) -> Value {
    json!({
        "name": lobby.name,
        "max_players": lobby.max_players,
        "creator_peer_id": lobby.creator_peer_id,
        "peer_id": lobby.peer_id,
        "session_id": lobby.session_id.to_string(),
        "clients": list(&lobby.clients, |client| member(client, revision)),
    })
}

fn member(member: &Member, revision: Revision) -> Value {
    joined(json!({ "peer_id": member.peer_id }), profile(&member.profile, revision))
}

fn profile(profile: &Profile, revision: Revision) -> Value {
    json!({
        "display_name": profile.display_name,
        "ip": profile.address.ip(),
        "port": profile.address.port(),
        "public_key": key(&profile.public_key, revision),
    })
}

fn peer_hash(entry: &PeerHash) -> Value {
    json!({ "peer_id": entry.peer_id, "hash": entry.hash.to_string() })
}

fn list<T>(items: &[T], item: impl Fn(&T) -> Value) -> Value {
    items.iter().map(item).collect()
}

/// One object with the fields of two.
fn joined(mut first: Value, second: Value) -> Value {
    if let (Value::Object(fields), Value::Object(more)) = (&mut first, second) {
        fields.extend(more);
    }
    first
}
