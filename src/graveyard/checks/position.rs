//! The rules of the game a second time, as plainly as can be. The bots list their moves; this tests one.

use crate::graveyard::banqi::Verdict;

const HIGH_TO_LOW: &str = "LVZGSWP";
const SIDE: &str = "LVVZZGGSSWWPPPPP";

/// A column and a row.
type Place = (usize, usize);

#[derive(Clone, Copy)]
struct Tile {
    rank: char,
    is_creators: bool,
    is_up: bool,
}

#[derive(Clone)]
pub(super) struct Position {
    rows: [[Option<Tile>; 8]; 4],
    pub(super) moves: u32,
}

fn places() -> impl Iterator<Item = Place> {
    (0..4).flat_map(|row| (0..8).map(move |column| (column, row)))
}

/// The two squares of a move such as `73:72`.
fn squares(step: &[u8]) -> Option<[Place; 2]> {
    let place = |digits: &[u8]| match *digits {
        [column @ b'0'..=b'7', row @ b'0'..=b'3'] => {
            Some(((column - b'0').into(), (row - b'0').into()))
        }
        _ => None,
    };
    Some([place(step.get(..2)?)?, place(step.get(3..)?)?])
}

impl Position {
    /// The start of a game, if `pieces:owners` has both sets.
    pub(super) fn deal(layout: &[u8]) -> Option<Self> {
        let (pieces, owners) = str::from_utf8(layout).ok()?.split_once(':')?;
        let mut in_box: Vec<_> = SIDE.chars().flat_map(|rank| [(rank, 'O'), (rank, 'P')]).collect();
        let mut rows = [[None; 8]; 4];
        for ((column, row), tile @ (rank, owner)) in
            places().zip(pieces.chars().zip(owners.chars()))
        {
            in_box.swap_remove(in_box.iter().position(|it| *it == tile)?);
            rows[row][column] = Some(Tile { rank, is_creators: owner == 'O', is_up: false });
        }
        in_box.is_empty().then_some(Self { rows, moves: 0 })
    }

    pub(super) fn is_creators_turn(&self) -> bool {
        self.moves.is_multiple_of(2)
    }

    fn at(&self, (column, row): Place) -> Option<Tile> {
        self.rows[row][column]
    }

    pub(super) fn allows(&self, step: &[u8]) -> bool {
        squares(step).is_some_and(|[from, to]| self.is_legal(from, to))
    }

    fn is_legal(&self, from: Place, to: Place) -> bool {
        let Some(tile) = self.at(from) else { return false };
        if from == to {
            return !tile.is_up;
        }
        let is_straight = from.0 == to.0 || from.1 == to.1;
        if !tile.is_up || tile.is_creators != self.is_creators_turn() || !is_straight {
            return false;
        }
        let (columns, rows) =
            (from.0.min(to.0)..=from.0.max(to.0), from.1.min(to.1)..=from.1.max(to.1));
        let between: Vec<Place> = places()
            .filter(|it| {
                columns.contains(&it.0) && rows.contains(&it.1) && ![from, to].contains(it)
            })
            .collect();
        let gets_there = match tile.rank {
            'W' => between.iter().filter_map(|it| self.at(*it)).count() == 1,
            _ => between.is_empty(),
        };
        let outranks = |prey: char| match (tile.rank, prey) {
            ('W', _) | ('P', 'L') => true,
            ('L', 'P') => false,
            (hunter, _) => HIGH_TO_LOW.find(hunter) <= HIGH_TO_LOW.find(prey),
        };
        gets_there
            && self.at(to).is_none_or(|prey| {
                prey.is_up && prey.is_creators != tile.is_creators && outranks(prey.rank)
            })
    }

    /// Carries out a move, legal or not.
    pub(super) fn play(&mut self, step: &[u8]) {
        if let Some([from, to]) = squares(step) {
            let tile = self.rows[from.1][from.0].take();
            self.rows[to.1][to.0] = tile.map(|tile| Tile { is_up: true, ..tile });
        }
        self.moves += 1;
    }

    pub(super) fn end(&self, move_limit: u32) -> Option<Verdict> {
        if places().any(|from| places().any(|to| self.is_legal(from, to))) {
            (self.moves >= move_limit).then_some(Verdict::Draw)
        } else if self.is_creators_turn() {
            Some(Verdict::JoinerWins)
        } else {
            Some(Verdict::CreatorWins)
        }
    }

    /// The rows, as the report draws them.
    pub(super) fn picture(&self) -> String {
        let sign = |tile: &Option<Tile>| match *tile {
            None => '.',
            Some(Tile { is_up: false, .. }) => '#',
            Some(Tile { rank, is_creators: true, .. }) => rank,
            Some(Tile { rank, .. }) => rank.to_ascii_lowercase(),
        };
        self.rows.map(|row| row.iter().map(sign).collect::<String>()).join("/")
    }
}
