use std::collections::BTreeSet;

use proptest::prelude::*;
use rand::seq::IndexedRandom;

use super::bot;
use crate::Seed;
use crate::bot::features::{Feature, PerFeature, measure};
use crate::bot::spec::Kind;
use crate::tetris::tests::{boards, pieces, seeded};
use crate::tetris::{Board, Piece, Placement, drops};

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
        }
    }
}

/// Mean lines in the research setting: uniform pieces, and a piece that sticks out ends the game.
fn mean_solo_lines(name: &str, height: u32, games: u32) -> u32 {
    let Kind::Linear(linear) = *bot(name).kind() else { panic!("{name} is not linear") };
    let mut random = Seed(1).stream(name);
    let mut lines = 0;
    for _ in 0..games {
        let mut board = Board::default();
        loop {
            let drop = linear.best_drop(&board, *Piece::ALL.choose(&mut random).unwrap(), height);
            if u32::from(drop.y + drop.shape().height) > height {
                break;
            }
            lines += board.place(drop).lines;
        }
    }
    lines / games
}

/// The figures are those of mdptetris (dellacherie) and of Scherrer et al., JMLR 2015.
#[test]
#[ignore = "plays 40 million pieces; run with --release"]
fn strategies_clear_as_many_lines_as_published() {
    let published = [("dellacherie", 2422), ("bcts", 3800), ("dt-10", 5000), ("dt-20", 4300)];
    for (name, published) in published {
        let mean = mean_solo_lines(name, 10, 1000);
        println!("{name}: {mean}");
        assert!(mean.abs_diff(published) < published / 10, "{name}: {mean}, not {published}");
    }
}
