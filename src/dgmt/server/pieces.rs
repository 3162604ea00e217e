//! One game's sequence of pieces.

use rand::{RngExt, SeedableRng};

use crate::Stream;
use crate::tetris::Bag;

/// How many pieces LOAD_GAME carries.
const FIRST: u8 = 10;
const BAG_SIZE: u64 = 7;

/// Each bag has a random stream of its own, so any stretch can be dealt again and none is stored.
pub(super) struct Pieces {
    seed: [u8; 32],
    dealt: u64,
}

impl Pieces {
    pub fn draw(sequences: &mut Stream) -> Self {
        Self { seed: sequences.random(), dealt: FIRST.into() }
    }

    pub fn first(&self) -> Vec<u8> {
        self.stretch(0, FIRST)
    }

    /// The ids of `count` pieces from `offset` on, unless that would skip some never dealt.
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
