use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use strum::VariantArray;

use super::*;
use crate::graveyard::banqi::{Layout, Move, Seat, Square};
use crate::seed::Seed;

/// Every message that `sender` can send with these fields.
fn messages(sender: Sender, header: Header, layout: Layout, step: Move) -> Vec<Message> {
    let own = (sender == Sender::Client).then_some(header);
    let mut messages = match sender {
        Sender::Client => vec![
            Message::PollUpdate(header),
            Message::Update(header, step),
            Message::Create(header, layout),
            Message::Join(header),
            Message::PollJoined(header),
        ],
        Sender::Server => vec![
            Message::ForwardUpdate(header, step, header.seat.other()),
            Message::GameCreated(header),
            Message::ForwardJoin(header, layout),
            Message::ForwardLeave,
        ],
    };
    messages.push(Message::Keepalive(own));
    messages.extend(ErrorCode::VARIANTS.iter().map(|&code| Message::Error(code, own)));
    messages
}

fn stream() -> impl Strategy<Value = (Sender, Vec<Message>)> {
    let identifier = || "[a-z]{1,20}".prop_map(|text| Identifier::new(text.as_bytes()).unwrap());
    let square = || (0..8u8, 0..4u8).prop_map(|(column, row)| Square::new(column, row).unwrap());
    (0..2usize, 0..2usize, identifier(), identifier(), any::<u64>(), square(), square())
        .prop_flat_map(|(sender, seat, game, password, seed, from, to)| {
            let sender = [Sender::Client, Sender::Server][sender];
            let header = Header { seat: Seat::BOTH[seat], game, password };
            let layout = Layout::shuffled(&mut Seed(seed).stream("layout"));
            (Just(sender), Just(messages(sender, header, layout, Move { from, to })).prop_shuffle())
        })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(6413),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn messages_survive_any_split((sender, sent) in stream(), piece in 1..200usize) {
        let bytes: Vec<u8> = sent.iter().flat_map(Message::encode).collect();
        prop_assert_eq!(frame_len(&bytes), Some(sent[0].encode().len()));
        let (mut inbox, mut read) = (Inbox::new(sender), Vec::new());
        for piece in bytes.chunks(piece) {
            inbox.push(piece);
            read.extend(std::iter::from_fn(|| inbox.pop().map(Result::unwrap)));
        }
        prop_assert_eq!(read, sent);
    }

    #[test]
    fn a_changed_byte_is_refused_or_read_as_it_stands(
        (_, sent) in stream(), at in any::<Index>(), byte in any::<u8>(),
    ) {
        for message in sent {
            let mut bytes = message.encode().to_vec();
            *at.get_mut(&mut bytes) = byte;
            if let Ok(read) = Message::decode(&bytes) {
                // What follows an identifier's first NUL comes back as NULs.
                prop_assert!(read.encode().iter().zip(&bytes).all(|(a, b)| a == b || *a == 0));
            }
        }
    }

    #[test]
    fn arbitrary_bytes_are_refused_or_have_their_length(bytes in vec(any::<u8>(), 0..120)) {
        prop_assert!(Message::decode(&bytes).is_err() || frame_len(&bytes) == Some(bytes.len()));
    }
}
