use std::collections::BTreeSet;

use proptest::prelude::*;

use super::bot;
use crate::Seed;
use crate::bot::drops::BestDrop;
use crate::bot::features::{Feature, Measure, PerFeature, measure};
use crate::bot::solo::{self, SoloGame};
use crate::tetris::cpu::Cpu;
use crate::tetris::tests::{boards, pieces, seeded};
use crate::tetris::{Board, Placement, drops};

/// The definitions of docs/bots.md, a cell at a time.
fn plain_features(mut board: Board, placement: Placement, height: i32) -> PerFeature<u32> {
    let cleared = board.place(placement);
    let filled = |x: i32, y: i32| {
        !(0..10).contains(&x) || y < 0 || board.columns()[x as usize] >> y & 1 == 1
    };
    let hole = |x, y| !filled(x, y) && (y..height).any(|above| filled(x, above));
    let well = |x, y| !filled(x, y) && filled(x - 1, y) && filled(x + 1, y);
    let depth = |x, y| (0..=y).rev().take_while(|&y| !filled(x, y)).count() as u32;
    let top = |x| (0..height).rfind(|&y| filled(x, y)).map_or(0, |y| y + 1);
    let sum = |xs: i32, ys: i32, score: &dyn Fn(i32, i32) -> u32| -> u32 {
        (0..xs).flat_map(|x| (0..ys).map(move |y| score(x, y))).sum()
    };
    let count = |xs, ys, test: &dyn Fn(i32, i32) -> bool| sum(xs, ys, &|x, y| test(x, y).into());

    let mut f = PerFeature::<u32>::default();
    f[Feature::ErodedCells] = cleared.lines * cleared.piece_cells;
    f[Feature::RowsCleared] = cleared.lines;
    f[Feature::RowTransitions] = count(11, height, &|x, y| filled(x - 1, y) != filled(x, y));
    f[Feature::ColumnTransitions] = count(10, height + 1, &|x, y| filled(x, y - 1) != filled(x, y));
    f[Feature::Holes] = count(10, height, &hole);
    f[Feature::Wells] = sum(10, height, &|x, y| if well(x, y) { depth(x, y) } else { 0 });
    f[Feature::WellRuns] = sum(10, height, &|x, y| {
        let lower = (y + 1..height).take_while(|&y| !filled(x, y)).any(|y| well(x, y));
        if well(x, y) && !lower { (1..=depth(x, y)).sum() } else { 0 }
    });
    f[Feature::HoleDepth] = count(10, height, &|x, y| filled(x, y) && (0..y).any(|y| hole(x, y)));
    f[Feature::RowsWithHoles] = count(1, height, &|_, y| (0..10).any(|x| hole(x, y)));
    let steps = (1..10).map(|x| top(x) - top(x - 1)).filter(|step| step.abs() <= 2);
    f[Feature::Diversity] = steps.collect::<BTreeSet<_>>().len() as u32;
    let mut halves = PerFeature(f.0.map(|whole| 2 * whole));
    let rows = placement.cells().map(|(_, y)| y);
    halves[Feature::LandingHeight] = rows.iter().min().unwrap() + rows.iter().max().unwrap();
    halves
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn features_follow_their_definitions(board in boards(20), piece in pieces(), spare in 0..5_u32) {
        for placement in drops(&board, piece) {
            let top = u32::from(placement.y + placement.shape().height);
            let height = board.height().max(top) + spare;
            let expected = plain_features(board, placement, height as i32);
            prop_assert_eq!(measure(&board, placement, height), expected);
            for cpu in Cpu::available() {
                let measured = cpu.run(Measure { board: &board, placement, height });
                prop_assert_eq!(measured, expected, "{:?}", cpu);
            }
        }
    }

    #[test]
    fn every_cpu_takes_the_first_best_drop(
        board in boards(20),
        piece in pieces(),
        spare in 0..5_u32,
        // Small weights make ties, and the largest would show an overflow.
        weights in prop::array::uniform(prop_oneof![Just(0), -2..=2_i64]),
        scale in prop::sample::select(&[1, 500_000_000_000_i64]),
    ) {
        let weights = &PerFeature(weights.map(|weight| weight * scale));
        let height = (board.height() + spare).max(4);
        let merit = |&drop: &Placement| {
            let top = u32::from(drop.y + drop.shape().height);
            if top > height {
                return (false, i64::from({ board }.place(drop).lines) - i64::from(top));
            }
            let features = plain_features(board, drop, height as i32).0;
            (true, features.iter().zip(weights.0).map(|(&n, weight)| i64::from(n) * weight).sum())
        };
        let expected = drops(&board, piece).min_by_key(|drop| std::cmp::Reverse(merit(drop)));
        for cpu in Cpu::available() {
            let best = cpu.run(BestDrop { weights, board: &board, piece, height });
            prop_assert_eq!(Some(best), expected, "{:?}", cpu);
        }
    }
}

fn solo(name: &str, height: u32, piece_cap: Option<u64>, seed: u64) -> SoloGame {
    solo::play(&bot(name), height, piece_cap, Seed(seed).stream("solo"))
}

/// Scherrer et al., JMLR 2015, give 3,800. The mean of 100 games has a standard error of 10%.
#[test]
fn bcts_clears_about_as_many_lines_as_published() {
    let mean = (0..100).map(|seed| solo("bcts", 10, None, seed).lines).sum::<u64>() / 100;
    assert!((2_660..4_940).contains(&mean), "{mean}");
}

#[test]
fn a_solo_game_ends_at_its_cap_or_with_every_cell_accounted_for() {
    let capped = solo("bcts", 20, Some(500), 1);
    assert_eq!((capped.pieces, capped.capped), (500, true));
    for (name, height) in [("bcts", 4), ("dt-10", 6), ("random", 4), ("random", 24)] {
        let game = solo(name, height, None, 1);
        let cells_left = 4 * game.pieces - 10 * game.lines;
        assert!(!game.capped && (1..=9 * u64::from(height)).contains(&cells_left), "{game:?}");
    }
}
