//! Decodes peers' frames, each ROUND only once although every player receives it.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use bytes::Bytes;
use xxhash_rust::xxh3::xxh3_64;

use super::relay::wrap;
use super::signed_round::SignedRound;
use crate::dgmt::wire::{DecodeError, PeerId, PeerMessage, Revision, RoundData, Signed};

/// More than the rounds on their way at once in the largest lobby. A clash only costs a decoding.
const SLOTS: usize = 2048;
/// Enough of a frame to reach its signature, which is as good as random, even inside an envelope.
const TELLING_BYTES: usize = 48;

/// A decoded frame.
pub(super) struct Parcel {
    pub(super) content: Content,
    pub(super) envelope: Option<Envelope>,
}

impl Parcel {
    /// The message, unless it is a round or was relayed.
    pub(super) fn direct_message(&self) -> Option<&PeerMessage> {
        match (&self.content, &self.envelope) {
            (Content::Other(message, _), None) => Some(message),
            _ => None,
        }
    }
}

pub(super) enum Content {
    Round(Rc<SignedRound>),
    /// Any other message, and its frame.
    Other(Box<PeerMessage>, Bytes),
}

/// A MESSAGE_FROM.
#[derive(Clone)]
pub(super) struct Envelope {
    pub(super) author: PeerId,
    pub(super) frame: Bytes,
}

/// Clones share the rounds that any of their owners still holds. A round is recognised only by
/// all of its bytes, so no host can learn anything from another this way.
#[derive(Clone)]
pub(crate) struct Decoder {
    revision: Revision,
    slots: Rc<RefCell<Vec<Weak<SignedRound>>>>,
}

impl Decoder {
    pub(crate) fn new(revision: Revision) -> Self {
        let slots = std::iter::repeat_with(Weak::new).take(SLOTS).collect();
        Self { revision, slots: Rc::new(RefCell::new(slots)) }
    }

    pub(super) fn decode(&self, frame: &[u8]) -> Result<Parcel, DecodeError> {
        if let Some(parcel) = self.recognise(frame) {
            return Ok(parcel);
        }
        let frame = Bytes::copy_from_slice(frame);
        let (message, frame, envelope) = match PeerMessage::decode_as(&frame, self.revision)? {
            PeerMessage::MessageFrom(relayed) => {
                let envelope = Envelope { author: relayed.from, frame };
                (relayed.inner_as(self.revision)?, relayed.frame, Some(envelope))
            }
            message => (message, frame, None),
        };
        let content = match message {
            PeerMessage::Round(signed) => Content::Round(self.remember(frame, signed)),
            other => Content::Other(Box::new(other), frame),
        };
        Ok(Parcel { content, envelope })
    }

    /// Encodes a round, and remembers it for those who will receive it.
    pub(super) fn encode(&self, signed: Signed<RoundData>) -> Rc<SignedRound> {
        let frame = PeerMessage::Round(signed.clone()).encode_as(self.revision);
        self.remember(frame.expect("a round of 255 players fits"), signed)
    }

    /// `round` inside a MESSAGE_FROM.
    pub(super) fn enclose(&self, author: PeerId, round: &Rc<SignedRound>) -> Bytes {
        let enclose = || wrap(self.revision, author, &round.frame).expect("a round is short");
        let first = round.envelope.get_or_init(|| {
            let frame = enclose();
            self.slots.borrow_mut()[slot(&frame)] = Rc::downgrade(round);
            Envelope { author, frame }
        });
        if first.author == author { first.frame.clone() } else { enclose() }
    }

    fn recognise(&self, frame: &[u8]) -> Option<Parcel> {
        let round = self.slots.borrow()[slot(frame)].upgrade()?;
        let envelope = if is_same(&round.frame, frame) {
            None
        } else {
            Some(round.envelope.get().filter(|envelope| is_same(&envelope.frame, frame))?.clone())
        };
        Some(Parcel { content: Content::Round(round), envelope })
    }

    fn remember(&self, frame: Bytes, signed: Signed<RoundData>) -> Rc<SignedRound> {
        let round = Rc::new(SignedRound::new(frame, signed));
        self.slots.borrow_mut()[slot(&round.frame)] = Rc::downgrade(&round);
        round
    }
}

/// The direct wire delivers the very buffer that was sent.
fn is_same(one: &[u8], other: &[u8]) -> bool {
    std::ptr::eq(one, other) || one == other
}

fn slot(frame: &[u8]) -> usize {
    xxh3_64(&frame[..frame.len().min(TELLING_BYTES)]) as usize % SLOTS
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Seed;
    use crate::dgmt::crypto::{Crypto, KeyId, PrivateKey};
    use crate::dgmt::wire::{PeerHash, RoundHash, SessionId};

    const REVISION: Revision = Revision::V1_2_0_1;

    fn key(name: &str) -> PrivateKey {
        Crypto::model().generate(1024, &mut Seed(1).stream(name))
    }

    fn round_by(key: &PrivateKey) -> Signed<RoundData> {
        let hashes = vec![PeerHash { peer_id: PeerId(3), hash: RoundHash([7; 20]) }];
        let data = RoundData { session_id: SessionId(9), round: 5, moves: Vec::new(), hashes };
        let sign = |bytes: &Bytes| Crypto::model().sign(key, bytes, &mut Seed(1).stream("salts"));
        Signed::new(data, sign).unwrap()
    }

    fn round_in(parcel: Parcel) -> Option<(Option<PeerId>, Rc<SignedRound>)> {
        let Content::Round(round) = parcel.content else { return None };
        Some((parcel.envelope.map(|envelope| envelope.author), round))
    }

    #[test]
    fn receivers_hold_the_authors_copy_of_a_round() {
        let decoder = Decoder::new(REVISION);
        let sent = decoder.encode(round_by(&key("author")));
        let relayed = decoder.enclose(PeerId(3), &sent);
        for (frame, author) in [(&sent.frame, None), (&relayed, Some(PeerId(3)))] {
            let (named, received) = round_in(decoder.clone().decode(frame).unwrap()).unwrap();
            assert_eq!(named, author);
            assert!(Rc::ptr_eq(&received, &sent));
        }
    }

    #[test]
    fn a_frame_that_differs_in_any_byte_is_read_as_by_a_fresh_decoder() {
        let read = |decoder: &Decoder, frame: &[u8]| {
            let (author, round) = round_in(decoder.decode(frame).ok()?)?;
            Some((author, round.frame.clone(), round.hash, round.data().clone()))
        };
        let signed = round_by(&key("author"));
        let direct = PeerMessage::Round(signed.clone()).encode().unwrap();
        for frame in [wrap(REVISION, PeerId(3), &direct).unwrap(), direct] {
            for place in 0..frame.len() {
                let decoder = Decoder::new(REVISION);
                let sent = decoder.encode(signed.clone());
                decoder.enclose(PeerId(3), &sent);
                let mut altered = frame.to_vec();
                altered[place] ^= 1;
                assert_eq!(read(&decoder, &altered), read(&Decoder::new(REVISION), &altered));
            }
        }
    }

    #[test]
    fn an_envelope_names_the_author_that_each_relayer_gives() {
        let decoder = Decoder::new(REVISION);
        let round = decoder.encode(round_by(&key("author")));
        for author in [PeerId(3), PeerId(4)] {
            let expected = wrap(REVISION, author, &round.frame).unwrap();
            assert_eq!(decoder.enclose(author, &round), expected);
        }
    }

    #[test]
    fn a_signature_found_good_counts_for_no_other_key() {
        let (author, stranger) = (key("author"), key("stranger"));
        let round = Decoder::new(REVISION).encode(round_by(&author));
        let is_by = |key: &PrivateKey| {
            round.is_signed_by(KeyId::of(key.public()), |signed| {
                Crypto::model().verify(key.public(), signed.signed_bytes(), signed.signature())
            })
        };
        assert_eq!([&stranger, &author, &stranger, &author].map(is_by), [false, true, false, true]);
    }
}
