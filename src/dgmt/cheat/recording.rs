//! The signed frames that a cheat keeps for later.

use std::collections::BTreeMap;

use bytes::Bytes;
use rand::seq::IndexedRandom;

use crate::dgmt::peer::wrap;
use crate::dgmt::wire::{Framer, Link, PeerId, PeerMessage, Revision};
use crate::node::LinkId;
use crate::seed::Stream;

/// The first frames are the ones worth keeping: a later game needs rounds with low numbers.
const KEPT: usize = 96;
const REPLAYED_AT_ONCE: usize = 8;

pub(super) struct Recording {
    revision: Revision,
    framers: BTreeMap<LinkId, Framer>,
    frames: Vec<(PeerId, Bytes)>,
}

impl Recording {
    pub(super) fn new(revision: Revision) -> Self {
        Self { revision, framers: BTreeMap::new(), frames: Vec::new() }
    }

    pub(super) fn overhear(&mut self, link: LinkId, speaker: Option<PeerId>, bytes: &[u8]) {
        let mut framer = self.framers.remove(&link).unwrap_or(Framer::new(Link::Peer));
        framer.push(bytes);
        loop {
            match (framer.next_frame(), speaker) {
                (Ok(Some(frame)), Some(speaker)) => self.keep(speaker, &frame),
                (Ok(Some(_)), None) => {}
                (Ok(None), _) => break,
                (Err(_), _) => return,
            }
        }
        self.framers.insert(link, framer);
    }

    pub(super) fn keep(&mut self, author: PeerId, frame: &Bytes) {
        if self.frames.len() < KEPT
            && matches!(
                PeerMessage::decode_as(frame, self.revision),
                Ok(PeerMessage::Round(_) | PeerMessage::ChatSend(_))
            )
        {
            self.frames.push((author, frame.clone()));
        }
    }

    /// A true signature of `author`, from a round.
    pub(super) fn signature_of(&self, author: PeerId) -> Option<Bytes> {
        let frames = self.frames.iter().rev().filter(|(it, _)| *it == author);
        frames.map(|(_, frame)| PeerMessage::decode_as(frame, self.revision)).find_map(|message| {
            match message {
                Ok(PeerMessage::Round(round)) => Some(round.signature().clone()),
                _ => None,
            }
        })
    }

    /// Some old frames: its own if `own`, or else other players'.
    pub(super) fn sample(&self, me: PeerId, own: bool, random: &mut Stream) -> Vec<Bytes> {
        let frames: Vec<_> =
            self.frames.iter().filter(|(author, _)| (*author == me) == own).collect();
        frames
            .sample(random, REPLAYED_AT_ONCE)
            .filter_map(
                |(author, frame)| {
                    if own { Some(frame.clone()) } else { wrap(self.revision, *author, frame) }
                },
            )
            .collect()
    }
}
