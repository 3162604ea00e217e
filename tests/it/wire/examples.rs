//! Every message, with its bytes worked out from the specification's tables.

use std::collections::BTreeSet;

use bytes::Bytes;
use mindtris_sim::dgmt::wire::*;
use serde_json::json;

use super::{bytes, key, signed};

const LOBBY: LobbyId = LobbyId(0x0102_0304);
const SESSION: SessionId = SessionId(0x1112_1314_1516_1718);
const CHAT: &str = "'DGMTP2P' 001a 10 0002 5a5b 1112131415161718 0002 'gg'";
const ROUND: &str = "'DGMTP2P' 0051 11 0002 5a5b 1112131415161718 00000105 \
    01 000065f4 00000021 03 07 12 \
    02 01 aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa 02 0000000000000000000000000000000000000000";

#[rustfmt::skip]
fn client_examples() -> Vec<(&'static str, &'static str, ClientMessage)> {
    use ClientMessage::*;
    let create_lobby = |encrypted_password| CreateLobby {
        name: "den".into(), max_players: 4, encrypted_password, port: 4001, public_key: key(),
    };
    vec![
        ("KEEP_ALIVE", "'DGMT' 0006", KeepAlive),
        ("HELLO_FROM_CLIENT", "'DGMT' 000b 00 01020001", Hello { version: Version([1, 2, 0, 1]) }),
        ("CREATE_USER", "'DGMT' 0019 01 03 'zoe' 04 'Zo' c3a9 0003 'z@x' 0002 e1e2", CreateUser {
            username: "zoe".into(), display_name: "Zoé".into(), email: "z@x".into(),
            encrypted_password: bytes("e1e2"),
        }),
        ("LOGIN", "'DGMT' 000f 02 03 'zoe' 0002 e1e2",
            Login { username: "zoe".into(), encrypted_password: bytes("e1e2") }),
        ("CREATE_LOBBY", "'DGMT' 0016 03 03 'den' 04 00 0fa1 0003 c1c2c3 01 11",
            create_lobby(None)),
        ("CREATE_LOBBY", "'DGMT' 001a 03 03 'den' 04 01 0002 e1e2 0fa1 0003 c1c2c3 01 11",
            create_lobby(Some(bytes("e1e2")))),
        ("GET_LOBBY_LIST", "'DGMT' 0007 04", GetLobbyList),
        ("JOIN_LOBBY", "'DGMT' 0017 05 01020304 02 'pw' 0fa1 0003 c1c2c3 01 11",
            JoinLobby { lobby_id: LOBBY, password: "pw".into(), port: 4001, public_key: key() }),
        ("LEAVE_LOBBY", "'DGMT' 0007 06", LeaveLobby),
        ("KICK_USER_FROM_LOBBY", "'DGMT' 0008 07 09", KickUserFromLobby { peer_id: PeerId(9) }),
        ("START_GAME", "'DGMT' 0007 10", StartGame),
        ("LOADED_GAME", "'DGMT' 0008 11 00", LoadedGame { answer: LoadAnswer::Loaded }),
        ("LOADED_GAME", "'DGMT' 000b 11 01 02 05 07",
            LoadedGame { answer: LoadAnswer::Unreachable(vec![PeerId(5), PeerId(7)]) }),
        ("GIVE_NEW_PIECES", "'DGMT' 000c 13 00000100 0e", GiveNewPieces { offset: 256, count: 14 }),
        ("GAME_END", "'DGMT' 0014 14 02 03 01 00000102 04 00 00000007", GameEnd { results: vec![
            PlayerResult { peer_id: PeerId(3), rank: 1, score: 258 },
            PlayerResult { peer_id: PeerId(4), rank: 0, score: 7 },
        ] }),
    ]
}

#[rustfmt::skip]
fn server_examples() -> Vec<(&'static str, &'static str, ServerMessage)> {
    use ServerMessage as M;
    use {LobbyCreationAnswer as Lobby, UserCreationAnswer as User};
    let profile = Profile {
        display_name: "Al".into(), address: "10.0.0.2:4001".parse().unwrap(), public_key: key(),
    };
    let hello = |answer| M::Hello { answer, public_key: key(), message: "hi".into() };
    let user = |answer| M::UserCreation { answer };
    let login = |answer| M::LoginReply { answer };
    let no_lobby = |answer| M::LobbyCreation {
        answer, lobby_id: LobbyId(0), peer_id: PeerId(0), session_id: SessionId(0),
    };
    let joined = |answer| M::JoinedLobby { lobby_id: LOBBY, answer };
    let update = |status| M::UpdateClientStatus { lobby_id: LOBBY, peer_id: PeerId(9), status };
    vec![
        ("HELLO_FROM_SERVER", "'DGMT' 0013 80 00 0003 c1c2c3 01 11 0002 'hi'",
            hello(HelloAnswer::Success)),
        ("HELLO_FROM_SERVER", "'DGMT' 0013 80 01 0003 c1c2c3 01 11 0002 'hi'",
            hello(HelloAnswer::WrongProtocolVersion)),
        ("HELLO_FROM_SERVER", "'DGMT' 0013 80 02 0003 c1c2c3 01 11 0002 'hi'",
            hello(HelloAnswer::UnknownError)),
        ("USER_CREATION", "'DGMT' 0008 81 00", user(User::Success)),
        ("USER_CREATION", "'DGMT' 0008 81 01", user(User::UsernameTaken)),
        ("USER_CREATION", "'DGMT' 0008 81 02", user(User::InvalidUsername)),
        ("USER_CREATION", "'DGMT' 0008 81 03", user(User::InvalidPassword)),
        ("USER_CREATION", "'DGMT' 0008 81 04", user(User::InvalidEmail)),
        ("LOGIN_REPLY", "'DGMT' 000b 82 00 02 'Al'", login(LoginAnswer::Success("Al".into()))),
        ("LOGIN_REPLY", "'DGMT' 0008 82 01", login(LoginAnswer::UnknownUser)),
        ("LOGIN_REPLY", "'DGMT' 0008 82 02", login(LoginAnswer::WrongPassword)),
        ("LOGIN_REPLY", "'DGMT' 0008 82 03", login(LoginAnswer::TooManyTries)),
        ("LOGIN_REPLY", "'DGMT' 0008 82 04", login(LoginAnswer::ReplacedOtherLogin)),
        ("LOBBY_CREATION", "'DGMT' 0015 83 00 01020304 09 1112131415161718", M::LobbyCreation {
            answer: Lobby::Success, lobby_id: LOBBY, peer_id: PeerId(9), session_id: SESSION,
        }),
        ("LOBBY_CREATION", "'DGMT' 0015 83 01 00000000 00 0000000000000000",
            no_lobby(Lobby::InvalidPassword)),
        ("LOBBY_CREATION", "'DGMT' 0015 83 02 00000000 00 0000000000000000",
            no_lobby(Lobby::NotAllowed)),
        ("LOBBY_LIST", "'DGMT' 0016 84 01 01020304 03 'den' 02 04 01 02 'Al'", M::LobbyList {
            lobbies: vec![LobbySummary {
                lobby_id: LOBBY, name: "den".into(), player_count: 2, max_players: 4,
                password_protected: true, creator: "Al".into(),
            }],
        }),
        ("JOINED_LOBBY", "'DGMT' 002d 85 01020304 00 03 'den' 04 05 09 1112131415161718 \
            01 06 02 'Al' 0a000002 0fa1 0003 c1c2c3 01 11",
            joined(JoinAnswer::Success(JoinedLobby {
                name: "den".into(), max_players: 4, creator_peer_id: PeerId(5), peer_id: PeerId(9),
                session_id: SESSION,
                clients: vec![Member { peer_id: PeerId(6), profile: profile.clone() }],
            }))),
        ("JOINED_LOBBY", "'DGMT' 000c 85 01020304 01", joined(JoinAnswer::WrongPassword)),
        ("JOINED_LOBBY", "'DGMT' 000c 85 01020304 02", joined(JoinAnswer::Full)),
        ("JOINED_LOBBY", "'DGMT' 000c 85 01020304 03", joined(JoinAnswer::UnknownError)),
        ("UPDATE_CLIENT_STATUS",
            "'DGMT' 001d 88 01020304 00 09 02 'Al' 0a000002 0fa1 0003 c1c2c3 01 11",
            update(ClientStatus::Joined(profile))),
        ("UPDATE_CLIENT_STATUS", "'DGMT' 000d 88 01020304 01 09", update(ClientStatus::Left)),
        ("UPDATE_CLIENT_STATUS", "'DGMT' 000d 88 01020304 02 09", update(ClientStatus::Kicked)),
        ("GAME_STARTING", "'DGMT' 0008 90 00", M::GameStarting { answer: StartAnswer::Starting }),
        ("GAME_STARTING", "'DGMT' 0008 90 01", M::GameStarting { answer: StartAnswer::Refused }),
        ("LOAD_GAME", "'DGMT' 000b 91 03 060005", M::LoadGame { pieces: vec![6, 0, 5] }),
        ("BEGIN_GAME", "'DGMT' 0007 92", M::BeginGame),
        ("NEW_PIECES", "'DGMT' 000e 93 00000100 02 0103",
            M::NewPieces { offset: 256, pieces: vec![1, 3] }),
    ]
}

#[rustfmt::skip]
fn peer_examples() -> Vec<(&'static str, &'static str, PeerMessage)> {
    use PeerMessage as M;
    let request = ConnectionRequest {
        lobby_id: LOBBY, initiating_peer_id: PeerId(5), listening_peer_id: PeerId(9),
        initiating_challenge: Challenge(0x2122_2324_2526_2728),
    };
    let handshake = request.accept(Challenge(0x3132_3334_3536_3738));
    let round = RoundData {
        session_id: SESSION,
        round: 261,
        moves: vec![Move { time_ms: 26_100, piece_number: 33, orientation: 3, x: 7, y: 18 }],
        hashes: vec![
            PeerHash { peer_id: PeerId(1), hash: RoundHash([0xaa; 20]) },
            PeerHash { peer_id: PeerId(2), hash: RoundHash::NONE },
        ],
    };
    vec![
        ("KEEP_ALIVE", "'DGMTP2P' 0009", M::KeepAlive),
        ("CONNECTION_REQUEST", "'DGMTP2P' 0018 00 01020304 05 09 2122232425262728",
            M::ConnectionRequest(request)),
        ("CONNECTION_ACCEPTED",
            "'DGMTP2P' 0024 01 01020304 05 09 2122232425262728 3132333435363738 0002 5a5b",
            M::ConnectionAccepted(signed(handshake))),
        ("CONNECTION_ACKNOWLEDGED",
            "'DGMTP2P' 0024 02 01020304 05 09 2122232425262728 3132333435363738 0002 5a5b",
            M::ConnectionAcknowledged(signed(handshake))),
        ("CHAT_SEND", CHAT, M::ChatSend(signed(Chat { session_id: SESSION, text: "gg".into() }))),
        ("ROUND", ROUND, M::Round(signed(round))),
        ("MESSAGE_FROM",
            "'DGMTP2P' 0027 12 05 001a 'DGMTP2P' 001a 10 0002 5a5b 1112131415161718 0002 'gg'",
            M::MessageFrom(MessageFrom { from: PeerId(5), frame: bytes(CHAT) })),
    ]
}

pub(super) fn all() -> Vec<(&'static str, Bytes, Frame)> {
    let client = client_examples().into_iter().map(|(n, b, m)| (n, bytes(b), Frame::Client(m)));
    let server = server_examples().into_iter().map(|(n, b, m)| (n, bytes(b), Frame::Server(m)));
    let peer = peer_examples().into_iter().map(|(n, b, m)| (n, bytes(b), Frame::Peer(m)));
    client.chain(server).chain(peer).collect()
}

fn named(name: &str) -> impl Iterator<Item = Bytes> {
    all().into_iter().filter(move |example| example.0 == name).map(|example| example.1)
}

#[test]
fn every_message_has_the_bytes_of_its_table() {
    for (name, wire, frame) in all() {
        assert_eq!(frame.name(), name);
        assert_eq!(hex::encode(frame.encode().unwrap()), hex::encode(&wire), "{name}");
        assert_eq!(Frame::decode(&wire), Ok(frame), "{name}");
    }
}

#[test]
fn each_side_reads_its_own_messages_and_no_others() {
    for (name, wire, frame) in all() {
        let mut read = vec![
            ClientMessage::decode(&wire).map(Frame::Client),
            ServerMessage::decode(&wire).map(Frame::Server),
            PeerMessage::decode(&wire).map(Frame::Peer),
        ];
        read.retain(Result::is_ok);
        let mut expected = vec![Ok(frame)];
        if wire == bytes("'DGMT' 0006") {
            expected.push(Ok(Frame::Server(ServerMessage::KeepAlive)));
        }
        assert_eq!(read, expected, "{name}");
    }
    assert_eq!(ServerMessage::KeepAlive.encode(), Ok(bytes("'DGMT' 0006")));
}

#[test]
fn the_lists_of_names_and_answers_are_those_of_the_examples() {
    let names: BTreeSet<_> = all().iter().map(|example| example.0).collect();
    assert_eq!(names, Frame::NAMES.iter().copied().collect());
    assert_eq!(names.len(), Frame::NAMES.len());

    let answers: BTreeSet<_> =
        all().iter().filter_map(|(name, _, frame)| Some((*name, frame.answer()?))).collect();
    assert_eq!(answers, Frame::ANSWERS.iter().map(|&(name, code, _)| (name, code)).collect());
    assert_eq!(answers.len(), Frame::ANSWERS.len());
}

#[test]
fn signed_bytes_are_a_slice_of_the_frame() {
    let spans = [
        ("CONNECTION_ACCEPTED", 10..32),
        ("CONNECTION_ACKNOWLEDGED", 10..32),
        ("CHAT_SEND", 14..26),
        ("ROUND", 14..81),
    ];
    for (name, span) in spans {
        let wire = named(name).next().unwrap();
        let signed_bytes = match PeerMessage::decode(&wire).unwrap() {
            PeerMessage::ConnectionAccepted(signed)
            | PeerMessage::ConnectionAcknowledged(signed) => signed.signed_bytes().clone(),
            PeerMessage::ChatSend(signed) => signed.signed_bytes().clone(),
            PeerMessage::Round(signed) => signed.signed_bytes().clone(),
            other => panic!("{other:?} is not signed"),
        };
        assert_eq!(signed_bytes.as_ptr_range(), wire[span].as_ptr_range(), "{name}");
    }
}

#[test]
fn the_mask_hides_keys_signatures_and_ciphertexts_and_nothing_else() {
    for (name, wire, _) in all() {
        // The examples' modulus with its exponent, ciphertext and signature.
        let expected = hex::encode(&wire)
            .replace("c1c2c30111", "|01|")
            .replace("e1e2", "|")
            .replace("5a5b", "|");
        let (_, mask) = Frame::decode_masked(&wire).unwrap();
        let plain: Vec<_> = mask.plain_parts(&wire).map(hex::encode).collect();
        assert_eq!(plain.join("|"), expected, "{name}");
    }
}

#[test]
fn fields_are_named_as_documented() {
    let key = json!({"modulus": "c1c2c3", "exponent": "11"});
    let chat = json!({"signature": "5a5b", "session_id": "1112131415161718", "text": "gg"});
    let cases = json!({
        "CREATE_LOBBY": {
            "name": "den", "max_players": 4, "has_password": false, "port": 4001, "public_key": key,
        },
        "KICK_USER_FROM_LOBBY": {"peer_id": 9},
        "GAME_END": {"results": [
            {"peer_id": 3, "rank": 1, "score": 258}, {"peer_id": 4, "rank": 0, "score": 7},
        ]},
        "UPDATE_CLIENT_STATUS": {
            "lobby_id": 0x0102_0304, "status": 0, "peer_id": 9,
            "display_name": "Al", "ip": "10.0.0.2", "port": 4001, "public_key": key,
        },
        "CHAT_SEND": chat,
        "ROUND": {
            "signature": "5a5b", "session_id": "1112131415161718", "round": 261,
            "moves": [{"time_ms": 26_100, "piece_number": 33, "orientation": 3, "x": 7, "y": 18}],
            "hashes": [
                {"peer_id": 1, "hash": "aa".repeat(20)}, {"peer_id": 2, "hash": "00".repeat(20)},
            ],
        },
        "MESSAGE_FROM": {"from_peer_id": 5, "inner": {"message": "CHAT_SEND", "fields": chat}},
    });
    for (name, fields) in cases.as_object().unwrap() {
        assert_eq!(&Frame::decode(&named(name).next().unwrap()).unwrap().fields(), fields);
    }
}

#[test]
fn leading_zeros_of_a_key_and_any_true_byte_are_read_but_not_sent() {
    let loose = bytes("'DGMT' 001d 03 03 'den' 04 ff 0002 e1e2 0fa1 0004 00c1c2c3 03 000011");
    let strict = named("CREATE_LOBBY").last().unwrap();
    assert_eq!(Frame::decode(&loose).unwrap().encode(), Ok(strict));
}

#[test]
fn a_client_frame_whose_size_spells_p2_is_not_a_peer_frame() {
    let encrypted_password = vec![0; 0x5032 - 10].into();
    let login = ClientMessage::Login { username: String::new(), encrypted_password };
    let wire = login.encode().unwrap();
    assert!(wire.starts_with(b"DGMTP2"));
    assert_eq!(Frame::decode(&wire), Ok(Frame::Client(login)));

    let mut framer = Framer::new(Link::Server);
    framer.push(&wire);
    assert_eq!(framer.next_frame(), Ok(Some(wire)));
}
