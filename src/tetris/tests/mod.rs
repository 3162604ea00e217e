mod guideline;
mod movement;
mod versus;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Board, Piece, WIDTH};

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub(crate) fn pieces() -> impl Strategy<Value = Piece> {
    prop::sample::select(&Piece::ALL[..])
}

/// Ragged boards of up to `height` rows, from sparse to dense, with no full line.
pub(crate) fn boards(height: usize) -> impl Strategy<Value = Board> {
    let row = |density| {
        (prop::array::uniform10(prop::bool::weighted(density)), 0..WIDTH).prop_map(
            |(cells, gap)| {
                (0..WIDTH).map(|x| if cells[x] && x != gap { '#' } else { '.' }).collect::<String>()
            },
        )
    };
    (0.1..0.9)
        .prop_flat_map(move |density| prop::collection::vec(row(density), 0..=height))
        .prop_map(|rows| Board::from_rows(&rows))
}
