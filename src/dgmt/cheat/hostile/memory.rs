//! The frames that a hostile host has sent and read. Their values make its own messages plausible.

use std::collections::BTreeMap;

use bytes::Bytes;
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::sealer::Sealer;
use crate::dgmt::wire::parts::{Field, Kind, Part, Shape, dissect};
use crate::dgmt::wire::{ClientMessage, Framer, Link, Revision};
use crate::node::LinkId;
use crate::seed::Stream;

/// Of each type and source, the first frame is kept, and the latest ones.
const KEPT: usize = 6;
const TRIES: usize = 8;
const SMALL: u8 = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Own,
    Others,
}

struct Shelf {
    kind: Kind,
    source: Source,
    /// Each with its place among all frames.
    frames: Vec<(u64, Bytes)>,
}

pub(super) struct Memory {
    pub(super) revision: Revision,
    pub(super) sealer: Sealer,
    shelves: Vec<Shelf>,
    count: u64,
    framers: BTreeMap<LinkId, Framer>,
}

/// Every value that is remembered, oldest first.
pub(super) struct Values(Vec<(Source, Part)>);

impl Memory {
    pub(super) fn new(revision: Revision, sealer: Sealer) -> Self {
        let mut memory =
            Self { revision, sealer, shelves: Vec::new(), count: 0, framers: BTreeMap::new() };
        // A host knows its version before it has said a word.
        memory.keep_own(
            ClientMessage::Hello { version: revision.version() }
                .encode()
                .expect("a hello always fits"),
        );
        memory
    }

    pub(super) fn overhear(&mut self, id: LinkId, link: Link, bytes: &[u8]) {
        let framer = self.framers.entry(id).or_insert_with(|| Framer::new(link));
        framer.push(bytes);
        let frames: Vec<Bytes> = std::iter::from_fn(|| framer.next_frame().ok()?).collect();
        frames.into_iter().for_each(|frame| self.keep(Source::Others, frame));
    }

    pub(super) fn keep_own(&mut self, frame: Bytes) {
        self.keep(Source::Own, frame);
    }

    fn keep(&mut self, source: Source, frame: Bytes) {
        let kind = Kind::of(&frame);
        let place = self
            .shelves
            .iter()
            .rposition(|it| (it.kind, it.source) == (kind, source))
            .unwrap_or_else(|| {
                self.shelves.push(Shelf { kind, source, frames: Vec::new() });
                self.shelves.len() - 1
            });
        let frames = &mut self.shelves[place].frames;
        if frames.len() == KEPT {
            frames.remove(1);
        }
        self.count += 1;
        frames.push((self.count, frame));
    }

    fn frames(&self) -> impl Iterator<Item = (&Shelf, u64, &Bytes)> {
        self.shelves
            .iter()
            .flat_map(|shelf| shelf.frames.iter().map(move |(place, frame)| (shelf, *place, frame)))
    }

    pub(super) fn earlier_frame(&self, kind: Kind, random: &mut Stream) -> Option<Bytes> {
        let frames: Vec<&Bytes> = self
            .frames()
            .filter(|(shelf, ..)| shelf.kind == kind)
            .map(|(.., frame)| frame)
            .collect();
        frames.choose(random).map(|frame| (*frame).clone())
    }

    /// Any frame that a MESSAGE_FROM can hold.
    pub(super) fn peer_frame(&self, source: Option<Source>, random: &mut Stream) -> Option<Bytes> {
        let is_bare = |frame: &Bytes| {
            dissect(frame, self.revision)
                .is_some_and(|parts| parts.iter().all(|part| part.field.shape != Shape::Frame))
        };
        let frames = self.frames().filter(|(shelf, _, frame)| {
            shelf.kind.link == Link::Peer
                && source.is_none_or(|it| it == shelf.source)
                && is_bare(frame)
        });
        frames.collect::<Vec<_>>().choose(random).map(|(.., frame)| (*frame).clone())
    }

    pub(super) fn values(&self) -> Values {
        let mut frames: Vec<_> = self.frames().collect();
        frames.sort_by_key(|(_, place, _)| *place);
        let parts = frames.into_iter().flat_map(|(shelf, _, frame)| {
            dissect(frame, self.revision).into_iter().flatten().map(|part| (shelf.source, part))
        });
        Values(parts.collect())
    }

    /// A run is read in one revision, and a hello of the other would be answered in that.
    pub(super) fn keeps_revision(&self, frame: &Bytes) -> bool {
        let revision = self.revision;
        !matches!(ClientMessage::decode_as(frame, revision), Ok(ClientMessage::Hello { version }) if Revision::nearest(version) != revision)
    }

    /// A well-formed frame that says what such a one might say now.
    pub(super) fn compose(&self, kind: Kind, random: &mut Stream) -> Bytes {
        let values = self.values();
        let mut attempt = |_| {
            kind.assemble(self.revision, |field| match field.shape {
                Shape::Frame => self.peer_frame(None, random).unwrap_or_else(|| field.blank()),
                _ => values.plausible(field, random),
            })
            .filter(|frame| self.keeps_revision(frame))
        };
        (0..TRIES)
            .find_map(&mut attempt)
            .or_else(|| kind.assemble(self.revision, Field::blank))
            .unwrap_or_default()
    }
}

impl Values {
    /// The values of a field, and of those that hold the same thing under another name.
    pub(super) fn of(&self, field: Field) -> impl DoubleEndedIterator<Item = (Source, &Bytes)> {
        let is_alike = move |other: Field| {
            other.shape == field.shape
                && (other.name == field.name || (is_peer(other) && is_peer(field)))
        };
        self.0
            .iter()
            .filter(move |(_, part)| is_alike(part.field))
            .map(|(source, part)| (*source, &part.value))
    }

    /// As a rule the latest value, its own before others'. Peers are many, so any of them will do.
    pub(super) fn plausible(&self, field: Field, random: &mut Stream) -> Bytes {
        let known: Vec<&Bytes> = self.of(field).map(|(_, value)| value).collect();
        let own =
            self.of(field).rfind(|(source, _)| *source == Source::Own).map(|(_, value)| value);
        let value = match random.random_range(0..8_u8) {
            0 if field.shape != Shape::Crypto => None,
            1 => known.choose(random).copied(),
            2 => known.last().copied(),
            _ if is_peer(field) => known.choose(random).copied(),
            _ => own.or(known.last().copied()),
        };
        value.cloned().unwrap_or_else(|| {
            let mut small = field.blank().to_vec();
            if let (Shape::Number(_) | Shape::Count, Some(last)) = (field.shape, small.last_mut()) {
                *last = random.random_range(0..=SMALL);
            }
            small.into()
        })
    }
}

fn is_peer(field: Field) -> bool {
    field.name.contains("peer_id") && field.shape != Shape::Count
}
