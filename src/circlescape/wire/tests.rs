use std::net::Ipv4Addr;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::circlescape::crypto::BigInt;
use crate::node::{Output, Outputs};
use crate::seed::Seed;

fn bytes(text: &str) -> Vec<u8> {
    hex::decode(text.replace(' ', "")).unwrap()
}

/// Each row of the specification's tables, with its bytes after the magic worked out by hand.
fn rows() -> Vec<(Route, Message, &'static str)> {
    use Route::*;
    let big = |text: &str| BigInt::from_hex(text.as_bytes()).unwrap();
    let offer = Message::KeyOffer { generator: big("2"), modulus: big("17"), key: big("1A3") };
    let server = GameServer { id: 258, users: 7, address: Ipv4Addr::new(10, 0, 0, 9), port: 6770 };
    let (username, password) = (String::from("al"), String::from("pw1"));
    vec![
        (ToSlave, offer.clone(), "01 03 010203 32 3137 314133"),
        (ToSlave, Message::Ack { request: 1 }, "02 01 01 01"),
        (ToSlave, Message::Nak { request: 0, error: "no".into() }, "03 02 0102 00 6e6f"),
        (FromSlave, Message::Initiation { secret: "abc".into() }, "00 01 03 616263"),
        (FromSlave, Message::KeyAnswer { key: big("F") }, "01 01 01 46"),
        (
            FromSlave,
            Message::StatusUpdate { servers: vec![server] },
            "02 05 0102020402 01 0102 0007 0a000009 1a72",
        ),
        (ToClient, offer, "01 03 010203 32 3137 314133"),
        (
            ToClient,
            Message::LoginReply { succeeded: true, message: "ok".into() },
            "02 02 0102 01 6f6b",
        ),
        (
            ToClient,
            Message::RegistrationReply { succeeded: false, message: String::new() },
            "03 02 0100 00",
        ),
        (FromClient, Message::KeyAnswer { key: big("0") }, "01 01 01 30"),
        (
            FromClient,
            Message::Login { username: username.clone(), password: password.clone() },
            "02 02 0203 616c 707731",
        ),
        (
            FromClient,
            Message::Registration { username, password, email: "a@b".into() },
            "03 03 020303 616c 707731 614062",
        ),
    ]
}

#[test]
fn every_table_row_has_its_bytes() {
    for (route, message, rest) in rows() {
        let packet = bytes(&format!("f09fa691 {rest}"));
        assert_eq!(message.encode(), packet);
        assert_eq!(Message::decode(route, &packet), Ok(message));
        assert!((0..packet.len()).all(|len| Message::decode(route, &packet[..len]).is_err()));
    }
}

#[test]
fn region_lengths_change_form_at_254_and_65536() {
    for (len, form) in [(253, "fd"), (254, "fe00fe"), (65_535, "feffff"), (65_536, "ff00010000")] {
        let region = vec![7; len];
        let packet = [bytes(&format!("f09fa691 09 01 {form}")), region.clone()].concat();
        assert_eq!(regions::decode(&packet), Ok((9, vec![&region[..]])));
        assert_eq!(regions::encode(9, &[region]), packet);
    }
}

#[test]
fn bad_packets_are_refused_with_their_cause() {
    for (packet, error) in [
        ("f09fa692 00 00", WireError::Magic),
        ("f09fa691 00 01 ffffffffff", WireError::Truncated),
        ("f09fa691 00 01 fe0001 61", WireError::Overlong),
        ("f09fa691 00 01 01 6162", WireError::Trailing),
        ("f09fa691 00 01 01 ff", WireError::Region("UTF-8")),
        ("f09fa691 02 01 01 01", WireError::Unknown { id: 2, regions: 1 }),
    ] {
        assert_eq!(Message::decode(Route::FromSlave, &bytes(packet)), Err(error));
    }
}

#[test]
fn frames_match_the_examples_of_rfc_6455() {
    let frame = |opcode, mask, payload: &[u8]| Frame {
        is_last: true,
        opcode,
        mask,
        payload: payload.to_vec(),
    };
    for (frame, wire) in [
        (frame(Opcode::Text, None, b"Hello"), bytes("8105 48656c6c6f")),
        (
            frame(Opcode::Pong, Some([0x37, 0xfa, 0x21, 0x3d]), b"Hello"),
            bytes("8a85 37fa213d 7f9f4d5158"),
        ),
        (frame(Opcode::Binary, None, &[0; 256]), [bytes("827e 0100"), vec![0; 256]].concat()),
        (
            frame(Opcode::Binary, None, &vec![0; 65_536]),
            [bytes("827f 0000000000010000"), vec![0; 65_536]].concat(),
        ),
    ] {
        assert_eq!(frame.encode(), wire);
        assert_eq!(Frame::decode(&wire), Ok(Some((frame, wire.len()))));
    }
}

#[test]
fn the_upgrade_matches_the_example_of_rfc_6455() {
    let (request, proof) = upgrade::request(([127, 0, 0, 1], 80).into(), *b"the sample nonce");
    assert!(request.contains("Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n"));
    assert_eq!(proof, "s3pPLMBiTxaQ9kYGzzhZRbK+xOo=");
    let (response, _) = upgrade::respond(request.as_bytes()).unwrap().unwrap();
    assert_eq!(upgrade::confirm(response.as_bytes(), &proof), Ok(Some(response.len())));
    assert!(upgrade::confirm(response.as_bytes(), "another").is_err());
    assert!(upgrade::respond(request.replace(": 13", ": 8").as_bytes()).is_err());
}

/// What a server makes of an upgrade and then `frames`, fed in pieces of `piece` bytes.
fn serve(frames: &[u8], piece: usize) -> Result<Vec<Incoming>, WireError> {
    let out = &mut Outputs::default();
    let link = out.new_link();
    Socket::client(link, ([127, 0, 0, 1], 80).into(), &mut Seed(1).stream("masks"), out);
    let Some(Output::Send(_, request)) = out.pop() else { panic!("a client speaks first") };
    let (mut server, mut heard) = (Socket::server(link), Vec::new());
    for piece in [&request[..], frames].concat().chunks(piece) {
        server.feed(piece);
        while let Some(incoming) = server.poll(out)? {
            heard.push(incoming);
        }
    }
    Ok(heard)
}

#[test]
fn a_server_refuses_what_rfc_6455_forbids() {
    for frame in [
        "8200",
        "c280 00000000",
        "8380 00000000",
        "0980 00000000",
        "8080 00000000",
        "82fe 0001",
        "82ff 7fffffffffffffff",
    ] {
        assert!(serve(&bytes(frame), 1).is_err(), "{frame}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn regions_survive_a_round_trip(id: u8, sent in vec(vec(any::<u8>(), 0..400), 0..4)) {
        let packet = regions::encode(id, &sent);
        prop_assert_eq!(regions::decode(&packet), Ok((id, sent.iter().map(Vec::as_slice).collect())));
    }

    #[test]
    fn a_damaged_packet_is_refused_or_survives_a_round_trip(row in 0..12usize, place: u8, byte: u8) {
        let (route, message, _) = rows().swap_remove(row);
        let mut packet = message.encode();
        let place = usize::from(place) % packet.len();
        packet[place] = byte;
        if let Ok(message) = Message::decode(route, &packet) {
            prop_assert_eq!(Message::decode(route, &message.encode()), Ok(message));
        }
    }

    #[test]
    fn arbitrary_bytes_never_panic(junk in vec(any::<u8>(), 0..60)) {
        let _ = (inspect(&junk), inspect(&[&MAGIC[..], &junk].concat()), serve(&junk, 7));
    }

    #[test]
    fn fragments_join_however_the_stream_is_split(first in vec(any::<u8>(), 0..200), second in vec(any::<u8>(), 0..200), mask: [u8; 4], piece in 1..300usize) {
        let frame = |is_last, opcode, payload: &[u8]| Frame { is_last, opcode, mask: Some(mask), payload: payload.to_vec() }.encode();
        let stream = [frame(false, Opcode::Binary, &first), frame(true, Opcode::Ping, b"?"), frame(true, Opcode::Continuation, &second), frame(true, Opcode::Close, b"")];
        let expected = vec![Incoming::Opened, Incoming::Message([first, second].concat()), Incoming::Closed];
        prop_assert_eq!(serve(&stream.concat(), piece), Ok(expected));
    }
}
