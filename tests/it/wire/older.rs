//! Revision 1.1.0.1, against the tables of its specification.

use bytes::Bytes;
use mindtris_sim::dgmt::wire::*;
use serde_json::{Value, json};

use super::{bytes, key, signed};
use crate::support::{sim, stdout};

const OLD: Revision = Revision::V1_1_0_1;
/// [`key`] as an X.509 SubjectPublicKeyInfo, after its length.
const KEY: &str = "001f 301d 300d 0609 2a864886f70d010101 0500 030c 00 3009 0204 00c1c2c3 0201 11";

fn framed(link: Link, payload: &str) -> Bytes {
    let payload = bytes(payload);
    let size = (link.header_len() + payload.len()) as u16;
    [link.magic().as_bytes(), &size.to_be_bytes(), &payload].concat().into()
}

/// Each message that differs from 1.2.0.1, with its name and fields.
pub fn examples() -> Vec<(Bytes, &'static str, Value)> {
    let key = json!({"der": hex::encode(&bytes(KEY)[2..]), "modulus": "c1c2c3", "exponent": "11"});
    let server = |payload: &str| framed(Link::Server, &payload.replace("KEY", KEY));
    let peer = |payload: &str| framed(Link::Peer, payload);
    let chat = json!({"signature": "5a5b", "text": "gg"});
    let session = "0102030405060708";
    let member = json!({"peer_id": 3, "display_name": "Al", "ip": "10.0.0.7", "port": 1380, "public_key": key});
    let mut newcomer = member.clone();
    newcomer["status"] = 0.into();
    vec![
        (server("00 01010001"), "HELLO_FROM_CLIENT", json!({"version": "1.1.0.1"})),
        (
            server("80 00 KEY 'hi'"),
            "HELLO_FROM_SERVER",
            json!({"answer": 0, "public_key": key, "message": "hi"}),
        ),
        (server("01 e1e2"), "CREATE_USER", json!({"encrypted_user_info": "e1e2"})),
        (server("02 e1e2"), "LOGIN", json!({"encrypted_login_info": "e1e2"})),
        (
            server("03 03 'den' 04 00"),
            "CREATE_LOBBY",
            json!({"name": "den", "max_players": 4, "has_password": false}),
        ),
        (
            server("03 00 04 01 e1e2"),
            "CREATE_LOBBY",
            json!({"name": "", "max_players": 4, "has_password": true, "encrypted_password": "e1e2"}),
        ),
        (
            server("83 00 00000009 0102030405060708"),
            "LOBBY_CREATION",
            json!({"answer": 0, "lobby_id": 9, "session_id": session}),
        ),
        (
            server("05 00000009 02 'pw' 0564 KEY"),
            "JOIN_LOBBY",
            json!({"lobby_id": 9, "password": "pw", "port": 1380, "public_key": key}),
        ),
        (server("85 02"), "JOINED_LOBBY", json!({"answer": 2})),
        (
            server("85 00 0102030405060708 01 03 02 'Al' 0a000007 0564 KEY"),
            "JOINED_LOBBY",
            json!({"answer": 0, "session_id": session, "clients": [member]}),
        ),
        (server("88 03 00 02 'Al' 0a000007 0564 KEY"), "UPDATE_CLIENT_STATUS", newcomer),
        (server("88 03 02"), "UPDATE_CLIENT_STATUS", json!({"peer_id": 3, "status": 2})),
        (peer("00 03 00000009"), "HELLO_FROM_PEER", json!({"peer_id": 3, "lobby_id": 9})),
        (peer("01 0002 5a5b 0002 'gg'"), "CHAT_SEND", chat.clone()),
        (
            peer("02 0002 5a5b 0102030405060708 00000005 00 00"),
            "ROUND",
            json!({"signature": "5a5b", "session_id": session, "round": 5, "moves": [], "hashes": []}),
        ),
        (
            peer("04 03 0012 'DGMTP2P' 0012 01 0002 5a5b 0002 'gg'"),
            "MESSAGE_FROM",
            json!({"from_peer_id": 3, "inner": {"message": "CHAT_SEND", "fields": chat}}),
        ),
    ]
}

#[test]
fn each_message_has_the_bytes_of_its_table() {
    for (wire, name, fields) in examples() {
        let frame = Frame::decode_as(&wire, OLD).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!((frame.name(), frame.fields_as(OLD)), (name, fields));
        assert_eq!(frame.encode_as(OLD).unwrap(), wire, "{name}");
        assert!(Frame::names_in(OLD).contains(&name));
    }
}

#[test]
fn the_decode_command_reads_them() {
    let input: Vec<String> = examples().iter().map(|(wire, ..)| hex::encode(wire)).collect();
    let output = stdout(sim("decode --revision 1.1.0.1").write_stdin(input.join("\n")), 0);
    let printed: Vec<Value> =
        output.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let expected =
        examples().into_iter().map(|(_, name, fields)| json!({"message": name, "fields": fields}));
    assert_eq!(printed, Vec::from_iter(expected));
}

#[test]
fn a_chat_signature_covers_the_text_alone() {
    let wire = framed(Link::Peer, "01 0002 5a5b 0002 'gg'");
    let chat = Chat { session_id: SessionId(0), text: "gg".to_owned() };
    let chat = Signed::new_as(chat, OLD, |_| bytes("5a5b")).unwrap();
    assert_eq!(chat.signed_bytes(), "gg");
    assert_eq!(PeerMessage::decode_as(&wire, OLD), Ok(PeerMessage::ChatSend(chat)));
}

#[test]
fn a_message_of_the_other_revision_is_refused() {
    let login = ClientMessage::Login { username: "al".into(), encrypted_password: bytes("e1") };
    assert_eq!(login.encode_as(OLD).unwrap_err().to_string(), "revision 1.1.0.1 has no such LOGIN");
    let chat = signed(Chat { session_id: SessionId(1), text: "gg".to_owned() });
    assert!(PeerMessage::ChatSend(chat).encode_as(OLD).is_err());
    assert!(PeerMessage::Hello { peer_id: PeerId(0), lobby_id: LobbyId(1) }.encode().is_err());
}

#[test]
fn a_key_must_be_rsa() {
    let join = |key: &str| {
        ClientMessage::decode_as(&framed(Link::Server, &format!("05 00000009 00 0564 {key}")), OLD)
    };
    assert!(
        matches!(join(KEY), Ok(ClientMessage::JoinLobby { public_key, .. }) if public_key == key())
    );
    let error = join(&KEY.replace("0d010101", "0d010102")).unwrap_err();
    assert_eq!(error.to_string(), "public_key at offset 14: not an X.509 RSA public key");
}
