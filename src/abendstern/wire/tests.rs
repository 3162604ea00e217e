use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::reader::WireError;
use super::*;

fn bytes(text: &str) -> Vec<u8> {
    hex::decode(text.replace(' ', "")).unwrap()
}

fn id(lan: &str, internet: &str) -> GlobalId {
    GlobalId { lan: lan.parse().unwrap(), internet: internet.parse().unwrap() }
}

#[test]
fn packets_have_the_bytes_of_the_specification() {
    let peer = id("192.168.0.2:258", "1.2.3.4:772");
    let far = id("[fd00::102]:1", "[2001:db8::5]:2");
    let blast = Blast { ship: 8, pose: [1., 0., 0.], strength: 2., blame: 9, ..Blast::default() };
    let examples = [
        (Body::Eot { reason: "a".into(), l10n: "b".into() }, "0000 04 6100 6200"),
        (Body::Ack { acknowledged: 0x0304 }, "0000 06 0403"),
        (Body::Syn {}, "0000 22"),
        (Body::Xon { open: vec![(1, 2), (5, 6)] }, "0000 11 0100 0200 0500 0600"),
        (Body::Xof { close: vec![8] }, "0000 13 0800"),
        (Body::Ping { payload: vec![7] }, "0100 00 07"),
        (Body::Pong { payload: vec![7] }, "0100 01 07"),
        (Body::Acks(Acks { base: Some(9), bits: vec![5] }), "0200 0900 05"),
        (Body::Acks(Acks { base: None, bits: vec![] }), "0200"),
        (Body::SequentialText { number: 1, text: "R".into() }, "0300 0100000000000000 5200"),
        (Body::Text { text: "é".into() }, "0400 c3a900"),
        (Body::Connected { peer }, "0600 00 01020304 0403 c0a80002 0201"),
        (Body::Disconnected { peer }, "0600 01 01020304 0403 c0a80002 0201"),
        (
            Body::Query { peer: far },
            "0600 02 0120b80d000000000000000000000500 0200 00fd0000000000000000000000000201 0100",
        ),
        (Body::QueryAll {}, "0600 03"),
        (
            Body::Damage(blast),
            "0700 0800 0000803f 00000000 00000000 00000000 00000000 00000000 00000040 00000000 09",
        ),
        (
            Body::Fragment(Fragment { operation: 1, index: 2, count: 3, payload: vec![4] }),
            "0800 01000000 0200 0300 04",
        ),
    ];
    for (body, text) in examples {
        let (packet, expected) = (Datagram::packet(0x0102, body), bytes(&format!("0201 {text}")));
        assert_eq!(packet.encode(), expected, "{text}");
        assert_eq!(Datagram::decode(&expected), Ok(packet));
    }
}

#[test]
fn connectionless_packets_have_the_bytes_of_the_specification() {
    let hello = Hello {
        version: [1; 16],
        application: *b"Abendstern      ",
        id: id("192.168.0.2:258", "1.2.3.4:772"),
        number: 7,
        proof: [2; 32],
        name: "n".into(),
    };
    let ids = bytes("c0a80002 0201 01020304 0403 07000000");
    let stx =
        [&[0, 0, 0, 0, 2], &[1; 16][..], b"Abendstern      ", &ids, &[2; 32], b"n\0"].concat();
    let game = Datagram::Game { overseer: 5, peers: 2, has_password: true, mode: *b"tetr" };
    let examples = [
        (Datagram::packet(0, Body::Stx(hello.into())), &stx[..]),
        (Datagram::Discover {}, b"Abendsuch"),
        (game, b"Abendspiel\x05\0\0\0\x02\x01tetr"),
    ];
    for (datagram, expected) in examples {
        assert_eq!(datagram.encode(), expected);
        assert_eq!(Datagram::decode(expected), Ok(datagram));
    }
}

#[test]
fn zero_bits_after_the_last_one_mean_nothing() {
    let verdicts: Vec<_> = Acks { base: Some(0xffff), bits: vec![0b101, 0] }.verdicts().collect();
    assert_eq!(verdicts, [(0xffff, true), (0, false), (1, true)]);
}

#[test]
fn ids_give_numbers_and_routes() {
    let (one, two) = (id("192.168.1.2:1", "1.2.3.4:2"), id("192.168.1.3:3", "1.2.3.4:4"));
    assert_eq!(one.lan_number(), 0xffff_fefd);
    assert_eq!(id("[1:2:4:8:10:20:40:80]:1", "[::]:1").lan_number(), 0x0055_00aa);
    assert_eq!(one.route_to(two), two.lan);
    assert_eq!(id("10.0.0.1:1", "5.6.7.8:1").route_to(two), two.internet);
}

#[test]
fn every_delta_format_is_written_and_read() {
    let examples = [
        ("47", 3, 3),
        ("00 93", 3, 10),
        ("02 a1", 33, 3),
        ("04 21 20", 33, 33),
        ("06 23 41", 0x123, 5),
        ("08 34 12 20", 0x1234, 33),
        ("0a 45 23 41", 0x12345, 5),
        ("0c 45 23 01 20", 0x12345, 33),
        ("9e 80", 128, 10),
    ];
    for (indices, offset, len) in examples {
        let operation = [bytes(indices), vec![0xee; len]].concat();
        let expected = [vec![0; offset], vec![0xee; len], vec![0]].concat();
        assert_eq!(delta::encode(&expected, |index| expected[index] != 0), operation, "{indices}");
        let mut block = vec![0; expected.len()];
        delta::apply(&mut block, &operation).unwrap();
        assert!(block == expected, "{indices}");
    }
}

#[test]
fn offsets_count_from_the_last_run_and_bytes_out_of_bounds_are_ignored() {
    let mut block = [0; 4];
    delta::apply(&mut block, &bytes("03 aa 23 bbcc")).unwrap();
    assert_eq!(block, [0, 0xaa, 0, 0xbb]);
    assert_eq!(delta::apply(&mut block, &bytes("01 11 21 22")), Err(WireError::Short));
    assert_eq!(block[0], 0);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn whatever_decodes_survives_a_round_trip(
        channel in 0..10_u8,
        kind in 0..0x23_u8,
        rest in vec(prop_oneof![0..128_u8, any::<u8>()], 0..40),
    ) {
        let input = [&[1, 2, channel, 0, kind], &rest[..]].concat();
        if let Ok(datagram) = Datagram::decode(&input) {
            let encoded = datagram.encode();
            prop_assert!(encoded.starts_with(&input));
            prop_assert_eq!(Datagram::decode(&encoded).unwrap().encode(), encoded);
        }
    }

    #[test]
    fn a_refused_operation_changes_nothing(operation in vec(any::<u8>(), 0..40)) {
        let mut block = [0; 64];
        prop_assert!(delta::apply(&mut block, &operation).is_ok() || block == [0; 64]);
    }

    #[test]
    fn a_delta_turns_one_block_into_another(pairs in vec((0..3_u8, 0..3_u8), 0..100)) {
        let (mut old, new): (Vec<u8>, Vec<u8>) = pairs.into_iter().unzip();
        let operation = delta::encode(&new, |index| old[index] != new[index]);
        delta::apply(&mut old, &operation).unwrap();
        prop_assert_eq!(old, new);
    }
}
