//! The piece sequence: all seven in a random order, again and again.

use rand::seq::SliceRandom;

use super::Piece;
use crate::Stream;

/// An endless sequence of 7-piece bags.
#[derive(Debug)]
pub(crate) struct Bag {
    random: Stream,
    pieces: [Piece; 7],
    dealt: usize,
}

impl Bag {
    pub(crate) fn new(random: Stream) -> Self {
        Self { random, pieces: Piece::ALL, dealt: 0 }
    }
}

impl Iterator for Bag {
    type Item = Piece;

    fn next(&mut self) -> Option<Piece> {
        if self.dealt == 0 {
            self.pieces.shuffle(&mut self.random);
        }
        let piece = self.pieces[self.dealt];
        self.dealt = (self.dealt + 1) % self.pieces.len();
        Some(piece)
    }
}
