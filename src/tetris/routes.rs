//! Where a piece gets to from the guideline's spawn, and by which turns.

use super::cpu::LANES;
use super::{Board, CEILING, Orientation, Piece, Placement, Placements, Spin, WIDTH, srs};

/// The cells that a piece may turn about when it enters.
const SPAWNS: [(i32, i32); 2] = [(4, 19), (4, 20)];
/// Over a stack no higher than this, a piece from the spawn gets wherever one from above does.
pub(super) const OPEN_SKY: u32 = 16;

/// By orientation and `x`, a bit for each `y`.
type Positions = [[u32; LANES]; 4];

pub(crate) struct Routes {
    piece: Piece,
    free: Positions,
    reached: Positions,
    /// Where a turn ends, and where one that takes the fifth kick does.
    turned: Positions,
    by_last_kick: Positions,
}

impl Board {
    /// Where `piece` enters, unless it is blocked out.
    pub(crate) fn spawn(&self, piece: Piece) -> Option<Placement> {
        let mut places = SPAWNS
            .into_iter()
            .filter_map(|(x, y)| Placement::centred(piece, Orientation::North, x, y));
        places.find(|place| self.collisions(piece, place.orientation, place.x) >> place.y & 1 == 0)
    }

    /// Which cells diagonal to a T's centre are filled: the two that it points to, then the others.
    #[inline]
    fn corners(&self, t: Placement) -> [u32; 2] {
        let (x, y) = t.centre();
        let is_filled = |(dx, dy): (i32, i32)| match self.columns().get((x + dx) as usize) {
            Some(column) if y + dy >= 0 => column >> (y + dy) & 1,
            _ => 1,
        };
        let around = [(-1, 1), (1, 1), (1, -1), (-1, -1)].map(is_filled);
        let pair = |from: usize| around[from % 4] + around[(from + 1) % 4];
        [pair(t.orientation as usize), pair(t.orientation as usize + 2)]
    }

    /// Whether it is a T with three filled corners, which is cheap to tell.
    #[inline]
    pub(crate) fn may_spin(&self, placement: Placement) -> bool {
        placement.piece == Piece::T && self.corners(placement).iter().sum::<u32>() >= 3
    }

    /// The best spin by which a piece can come to rest at `placement`.
    pub(crate) fn spin(&self, placement: Placement) -> Spin {
        if self.may_spin(placement) {
            Routes::of(self, placement.piece).spin(self, placement)
        } else {
            Spin::None
        }
    }
}

impl Placements {
    /// Under the guideline. There are none if the piece is blocked out.
    #[inline]
    pub(crate) fn from_spawn(board: &Board, piece: Piece) -> Self {
        if board.height() <= OPEN_SKY {
            Self::reachable(board, piece)
        } else {
            Routes::of(board, piece).placements()
        }
    }
}

impl Routes {
    pub(crate) fn of(board: &Board, piece: Piece) -> Self {
        let none = [[0; LANES]; 4];
        let mut routes =
            Self { piece, free: none, reached: none, turned: none, by_last_kick: none };
        for (orientation, free) in Orientation::ALL.into_iter().zip(&mut routes.free) {
            for x in 0..=WIDTH as u8 - piece.shape(orientation).width {
                free[usize::from(x)] =
                    !board.collisions(piece, orientation, x) & ((2 << CEILING) - 1);
            }
        }
        let Some(spawn) = board.spawn(piece) else { return routes };
        routes.reached[0][usize::from(spawn.x)] = 1 << spawn.y;
        let mut turned_from = none;
        while routes.reached != turned_from {
            for from in Orientation::ALL {
                if routes.reached[from as usize] != turned_from[from as usize] {
                    routes.slide(from as usize);
                    turned_from[from as usize] = routes.reached[from as usize];
                    routes.turn(from);
                }
            }
        }
        routes
    }

    fn slide(&mut self, turns: usize) {
        let (free, reached) = (&self.free[turns], &mut self.reached[turns]);
        loop {
            let (before, mut beside) = (*reached, 0);
            for x in (0..WIDTH).chain((0..WIDTH - 1).rev()) {
                reached[x] = fallen(reached[x] | beside & free[x], free[x]);
                beside = reached[x];
            }
            if *reached == before {
                return;
            }
        }
    }

    fn turn(&mut self, from: Orientation) {
        let shifted = |ys: u32, up: i8| if up < 0 { ys >> -up } else { ys << up };
        for (to, kicks) in from.neighbours().into_iter().zip(srs::kicks(self.piece, from)) {
            for x in 0..WIDTH {
                let (mut waiting, to) = (self.reached[from as usize][x], to as usize);
                for (test, (dx, dy)) in kicks.into_iter().enumerate() {
                    let there = x.wrapping_add_signed(dx.into()) % LANES;
                    let landed = shifted(waiting, dy) & self.free[to][there];
                    waiting &= !shifted(landed, -dy);
                    self.reached[to][there] |= landed;
                    self.turned[to][there] |= landed;
                    self.by_last_kick[to][there] |=
                        if test == kicks.len() - 1 { landed } else { 0 };
                }
            }
        }
    }

    fn placements(&self) -> Placements {
        let (mut resting, distinct) = ([[0; LANES]; 4], self.piece.orientations().len());
        for (turns, x) in (0..4).flat_map(|turns| (0..WIDTH).map(move |x| (turns, x))) {
            resting[turns % distinct][x] |= self.reached[turns][x] & !(self.free[turns][x] << 1);
        }
        Placements::at(self.piece, resting)
    }

    /// For a placement that [may spin](Board::may_spin).
    pub(crate) fn spin(&self, board: &Board, t: Placement) -> Spin {
        let has = |positions: &Positions| {
            positions[t.orientation as usize][usize::from(t.x)] >> t.y & 1 == 1
        };
        match has(&self.turned) {
            false => Spin::None,
            true if board.corners(t)[0] == 2 || has(&self.by_last_kick) => Spin::Full,
            true => Spin::Mini,
        }
    }
}

/// All that `ys` pass as they fall through `free`.
fn fallen(mut ys: u32, mut free: u32) -> u32 {
    for step in [1, 2, 4, 8, 16] {
        ys |= ys >> step & free;
        free &= free >> step;
    }
    ys
}
