//! Frames that an honest bot would never make.

use std::collections::BTreeMap;

use bytes::Bytes;
use rand::RngExt;

use crate::dgmt::client::Kit;
use crate::dgmt::peer::{round_hash, wrap};
use crate::dgmt::wire::{Chat, Link, PeerId, PeerMessage, RoundData, RoundHash, Signed};
use crate::seed::Stream;

/// A second version of the cheat's own rounds, signed and chained like the first.
#[derive(Default)]
pub(super) struct Retelling {
    /// By the hash of the true round, the hash and frame of the false one.
    told: BTreeMap<RoundHash, (RoundHash, Bytes)>,
}

impl Retelling {
    pub(super) fn retell(
        &mut self,
        kit: &mut Kit,
        me: PeerId,
        truth: &Signed<RoundData>,
        edit: impl FnOnce(&mut RoundData),
    ) -> Bytes {
        if let Some((_, frame)) = self.told.get(&round_hash(truth)) {
            return frame.clone();
        }
        let mut data = truth.body().clone();
        for entry in data.hashes.iter_mut().filter(|entry| entry.peer_id == me) {
            entry.hash = self.told.get(&entry.hash).map_or(entry.hash, |(hash, _)| *hash);
        }
        edit(&mut data);
        let lie = kit.sign(data);
        let (hash, frame) = (round_hash(&lie), encode(kit, PeerMessage::Round(lie)));
        self.told.insert(round_hash(truth), (hash, frame.clone()));
        frame
    }
}

/// A round and a line of chat in `victim`'s name, and a round of one's own with a spoilt signature.
pub(super) fn forgeries(kit: &mut Kit, victim: PeerId, model: &RoundData) -> Vec<Bytes> {
    let data = RoundData { round: model.round + 2, moves: Vec::new(), ..model.clone() };
    let round = kit.sign(data.clone());
    let mut signature = round.signature().to_vec();
    signature.iter_mut().rev().take(1).for_each(|last| *last ^= 1);
    let spoilt = Signed::new(data, |_| signature.into()).expect("it fitted before");
    let chat = kit.sign(Chat { session_id: model.session_id, text: "I resign".to_owned() });
    let in_disguise = [PeerMessage::Round(round), PeerMessage::ChatSend(chat)]
        .map(|message| wrap(kit.revision, victim, &encode(kit, message)));
    in_disguise.into_iter().flatten().chain([encode(kit, PeerMessage::Round(spoilt))]).collect()
}

/// A round and a line of chat in `victim`'s name, and a round of one's own. The signature of each is empty,
/// cut short, or one that its claimed author has put to something else.
pub(super) fn counterfeits(
    kit: &mut Kit,
    (victim, lent): (PeerId, Bytes),
    model: &Signed<RoundData>,
    random: &mut Stream,
) -> Vec<Bytes> {
    let data =
        RoundData { round: model.body().round + 2, moves: Vec::new(), ..model.body().clone() };
    let chat = Chat { session_id: data.session_id, text: "I resign".to_owned() };
    let (genuine, revision) = (kit.sign(data.clone()).signature().clone(), kit.revision);
    let (own, theirs) = match random.random_range(0..3_u8) {
        0 => (Bytes::new(), Bytes::new()),
        1 => {
            let length = random.random_range(1..genuine.len() as u32) as usize;
            (genuine.slice(..length), lent.slice(..length.min(lent.len())))
        }
        _ => (model.signature().clone(), lent),
    };
    let round = |signature: Bytes| {
        Signed::new_as(data.clone(), revision, |_| signature).ok().map(PeerMessage::Round)
    };
    let line = Signed::new_as(chat, revision, |_| theirs.clone()).ok().map(PeerMessage::ChatSend);
    let in_disguise = round(theirs)
        .into_iter()
        .chain(line)
        .filter_map(|message| wrap(revision, victim, &encode(kit, message)));
    in_disguise.chain(round(own).map(|message| encode(kit, message))).collect()
}

/// Random bytes, bare or behind a true header. A false size would swallow the signatures of later
/// frames, and the run would then differ between real and model crypto.
pub(super) fn junk(link: Link, random: &mut Stream) -> Bytes {
    let body: Vec<u8> = (0..random.random_range(8..64u8)).map(|_| random.random()).collect();
    if random.random() {
        return [b"?", &body[..]].concat().into();
    }
    let size = (link.header_len() + body.len()) as u16;
    [link.magic().as_bytes(), &size.to_be_bytes(), &body].concat().into()
}

pub(super) fn encode(kit: &Kit, message: PeerMessage) -> Bytes {
    message.encode_as(kit.revision).expect("a forgery is no longer than the real thing")
}
