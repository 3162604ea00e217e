//! One game's sequence of pieces.

use std::collections::BTreeSet;
use std::time::Duration;

use rand::{RngExt, SeedableRng};

use crate::dgmt::wire::PeerId;
use crate::tetris::Bag;
use crate::{Stream, Time};

/// How many pieces LOAD_GAME carries.
const FIRST: u8 = 10;
const BAG_SIZE: u64 = 7;
/// How long into a game a player has to ask, before it is dealt to unasked.
const TIME_TO_ASK: Duration = Duration::from_secs(10);
/// What the fastest player uses, and in what time.
const PORTION: (u8, Duration) = (250, Duration::from_secs(5));

/// Each bag has a random stream of its own, so any stretch can be dealt again and none is stored.
pub(super) struct Pieces {
    seed: [u8; 32],
    dealt: u64,
    /// Those who have asked, and so are trusted to ask again.
    askers: BTreeSet<PeerId>,
    /// When the others are next dealt to, and from which offset.
    unasked: Option<(Time, u32)>,
}

impl Pieces {
    pub fn draw(sequences: &mut Stream) -> Self {
        Self {
            seed: sequences.random(),
            dealt: FIRST.into(),
            askers: BTreeSet::new(),
            unasked: None,
        }
    }

    pub fn first(&self) -> Vec<u8> {
        self.stretch(0, FIRST)
    }

    /// The ids of `count` pieces from `offset` on, unless that would skip some never dealt.
    pub fn request(&mut self, asker: PeerId, offset: u32, count: u8) -> Option<Vec<u8>> {
        self.deal(offset, count).inspect(|_| _ = self.askers.insert(asker))
    }

    pub fn begin(&mut self, now: Time) {
        self.unasked = Some((now + TIME_TO_ASK, FIRST.into()));
    }

    pub fn deadline(&self) -> Option<Time> {
        self.unasked.map(|(due, _)| due)
    }

    /// Those of `players` who are due pieces that they have not asked for, with the offset and the pieces.
    pub fn poll_unasked(
        &mut self,
        now: Time,
        players: impl Iterator<Item = PeerId>,
    ) -> Option<(Vec<PeerId>, u32, Vec<u8>)> {
        let (_, offset) = self.unasked.take_if(|(due, _)| *due <= now)?;
        let silent: Vec<PeerId> = players.filter(|player| !self.askers.contains(player)).collect();
        silent.first()?;
        self.unasked = offset.checked_add(PORTION.0.into()).map(|next| (now + PORTION.1, next));
        Some((silent, offset, self.deal(offset, PORTION.0)?))
    }

    pub fn deal(&mut self, offset: u32, count: u8) -> Option<Vec<u8>> {
        let offset = u64::from(offset);
        (offset <= self.dealt).then(|| {
            self.dealt = self.dealt.max(offset + u64::from(count));
            self.stretch(offset, count)
        })
    }

    fn stretch(&self, offset: u64, count: u8) -> Vec<u8> {
        let bags = (offset / BAG_SIZE..).flat_map(|number| {
            let random = Stream::from_seed(self.seed).sibling(number);
            Bag::new(random).take(BAG_SIZE as usize)
        });
        bags.skip((offset % BAG_SIZE) as usize)
            .take(count.into())
            .map(|piece| piece as u8)
            .collect()
    }
}
