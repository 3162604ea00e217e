//! What the codec refuses, and what it says.

use bytes::Bytes;
use mindtris_sim::dgmt::wire::*;

use super::{bytes, examples, signed};

#[test]
fn an_error_names_the_field_and_the_offset() {
    let cases = [
        ("", "magic at offset 0: truncated: 0 of 4 bytes"),
        ("'HTTP' 0006", "magic at offset 0: not the start of a DGMT frame"),
        ("'DGMT' 00", "size at offset 4: truncated: 1 of 2 bytes"),
        ("'DGMT' 0005", "size at offset 4: 5 is less than the header's 6 bytes"),
        ("'DGMTP2P' 0008", "size at offset 7: 8 is less than the header's 9 bytes"),
        ("'DGMT' 0008 04", "size at offset 4: says 8 bytes, but the frame has 7"),
        ("'DGMT' 0006 04", "size at offset 4: says 6 bytes, but the frame has 7"),
        ("'DGMT' 0007 12", "type at offset 6: unknown code 0x12"),
        ("'DGMT' 0007 ff", "type at offset 6: unknown code 0xff"),
        ("'DGMTP2P' 000a 03", "type at offset 9: unknown code 0x03"),
        ("'DGMT' 0008 81 05", "answer at offset 7: unknown code 0x05"),
        ("'DGMT' 000d 88 00000001 03 09", "status at offset 11: unknown code 0x03"),
        ("'DGMT' 000a 02 05 'zo'", "username at offset 8: truncated: 2 of 5 bytes"),
        ("'DGMT' 000c 02 02 'z' ff 0000", "username at offset 9: not UTF-8"),
        ("'DGMT' 0009 82 04 00", "end at offset 8: bytes left over after the last field: 1"),
        (
            "'DGMTP2P' 0013 12 05 0006 'DGMT' 0006",
            "magic at offset 13: not the start of a DGMTP2P frame",
        ),
        (
            "'DGMTP2P' 0019 12 05 000c 'DGMTP2P' 000c 11 0000",
            "session_id at offset 25: truncated: 0 of 8 bytes",
        ),
        (
            "'DGMTP2P' 0017 12 05 0009 'DGMTP2P' 0009 00",
            "end at offset 22: bytes left over after the last field: 1",
        ),
        (
            "'DGMTP2P' 0023 12 05 0016 'DGMTP2P' 0016 12 06 0009 'DGMTP2P' 0009",
            "type at offset 22: a MESSAGE_FROM cannot hold another",
        ),
    ];
    for (wire, error) in cases {
        assert_eq!(Frame::decode(&bytes(wire)).unwrap_err().to_string(), error);
    }
}

#[test]
fn no_message_may_be_cut_short_or_padded() {
    for (name, wire, frame) in examples::all() {
        let link = if matches!(frame, Frame::Peer(_)) { Link::Peer } else { Link::Server };
        let resized = |len: usize| {
            let mut resized = wire.to_vec();
            resized.resize(len, 0);
            resized[link.magic().len()..][..2].copy_from_slice(&(len as u16).to_be_bytes());
            Frame::decode(&resized.into()).unwrap_err().problem
        };
        for len in link.header_len() + 1..wire.len() {
            assert!(matches!(resized(len), Problem::Truncated { .. }), "{name} cut to {len}");
        }
        if name != "KEEP_ALIVE" {
            assert_eq!(resized(wire.len() + 1), Problem::Trailing(1), "{name}");
        }
    }
}

/// Checks that a length of `max` encodes, and that one more is refused.
#[track_caller]
fn fits_up_to(max: usize, field: &'static str, encode: fn(usize) -> Result<Bytes, EncodeError>) {
    assert!(encode(max).is_ok());
    assert_eq!(encode(max + 1), Err(EncodeError::TooLong { field, len: max + 1, max }));
}

#[test]
fn encoding_refuses_what_does_not_fit() {
    fits_up_to(255, "username", |len| {
        ClientMessage::Login { username: "a".repeat(len), encrypted_password: bytes("") }.encode()
    });
    fits_up_to(320, "email", |len| {
        let (username, display_name, email) = ("a".into(), "a".into(), "a".repeat(len));
        ClientMessage::CreateUser { username, display_name, email, encrypted_password: bytes("") }
            .encode()
    });
    fits_up_to(255, "pieces", |len| ServerMessage::LoadGame { pieces: vec![0; len] }.encode());
    fits_up_to(255, "hashes", |len| {
        let hashes = vec![PeerHash { peer_id: PeerId(0), hash: RoundHash::NONE }; len];
        RoundData { session_id: SessionId(0), round: 0, moves: vec![], hashes }.to_bytes()
    });
    fits_up_to(65_535, "text", |len| {
        Chat { session_id: SessionId(0), text: "a".repeat(len) }.to_bytes()
    });
    fits_up_to(65_535, "frame", |len| {
        let chat = Chat { session_id: SessionId(0), text: "a".repeat(len - 24) };
        PeerMessage::ChatSend(signed(chat)).encode()
    });
}

#[test]
fn an_email_of_more_than_320_bytes_is_malformed() {
    let create_user = |len: usize| {
        let email = "61".repeat(len);
        bytes(&format!("'DGMT' {:04x} 01 00 00 {len:04x} {email} 0000", 13 + len))
    };
    assert!(ClientMessage::decode(&create_user(320)).is_ok());
    let error = ClientMessage::decode(&create_user(321)).unwrap_err();
    assert_eq!(error.to_string(), "email at offset 9: 321 bytes, but at most 320 are allowed");
}

#[test]
fn junk_and_relayed_frames_cannot_be_relayed() {
    let relay = |frame| PeerMessage::MessageFrom(MessageFrom { from: PeerId(1), frame }).encode();
    let once = relay(bytes("'DGMTP2P' 0009")).unwrap();
    for (frame, problem) in [(once, Problem::Nested), (bytes("ff"), Problem::BadMagic(Link::Peer))]
    {
        let Err(EncodeError::BadInnerFrame(error)) = relay(frame) else { panic!("relayed") };
        assert_eq!(error.problem, problem);
    }
}

#[test]
fn a_framer_refuses_a_bad_header_at_the_byte_that_gives_it_away() {
    let cases = [
        (Link::Server, "'G'", "magic"),
        (Link::Server, "'DGMX'", "magic"),
        (Link::Server, "'DGMTP2P'", "magic"),
        (Link::Server, "'DGMT' 0005", "size"),
        (Link::Peer, "'DGMT' 00", "magic"),
        (Link::Peer, "'DGMTP2P' 0000", "size"),
    ];
    for (link, start, field) in cases {
        let mut framer = Framer::new(link);
        for byte in bytes(start) {
            assert_eq!(framer.next_frame(), Ok(None), "{start}");
            framer.push(&[byte]);
        }
        let error = framer.next_frame().unwrap_err();
        assert_eq!(error.field, field, "{start}");
        assert_eq!(framer.next_frame(), Err(error));
    }
}
