//! The rules of docs/game.md and guideline.md a second time: clearing, attack, sudden death and ranks.

use xxhash_rust::xxh3::xxh3_64;

use super::well::{Clear, Well};
use crate::dgmt::judge::facts::games::GameRecord;
use crate::dgmt::wire::Move;
use crate::tetris::{Guideline, Rules, Spin};

pub(crate) const LAG: u32 = 10;
const MOST_MOVES: usize = 5;

/// An illegal move: its piece number, and what is wrong with it.
pub(crate) type Foul = (u32, &'static str);

#[derive(Clone, Default)]
pub(crate) struct Player {
    well: Well,
    next_piece: u32,
    held: Option<u32>,
    rows_risen: u32,
    /// Rows on their way, each lot with the round in which it arrives.
    waiting: Vec<(u32, u32)>,
    /// The clears in an unbroken run, and whether the last clear was hard.
    run: usize,
    was_hard: bool,
    pub(crate) score: u32,
    /// The round in which it went out.
    pub(crate) out: Option<u32>,
    pub(crate) foul: Option<Foul>,
}

#[derive(Clone)]
pub(crate) struct Table {
    rules: Rules,
    /// How many rounds have been played.
    pub(crate) round: u32,
    pub(crate) players: Vec<Player>,
}

impl Table {
    pub(crate) fn new(rules: Rules, game: &GameRecord) -> Self {
        let player = Player { well: Well::new(rules.guideline.is_some()), ..Player::default() };
        Self { rules, round: 0, players: vec![player; game.players.len()] }
    }

    pub(crate) fn is_over(&self) -> bool {
        self.players.iter().filter(|player| player.out.is_none()).count() < 2
    }

    /// Whoever lasted longer is ahead, and of those who went out together, whoever scored more.
    pub(crate) fn rank(&self, seat: usize) -> usize {
        let own = &self.players[seat];
        let is_ahead = |other: &&Player| match (other.out, own.out) {
            (_, None) => false,
            (None, Some(_)) => true,
            (Some(theirs), Some(mine)) => {
                theirs > mine || (theirs == mine && other.score > own.score)
            }
        };
        1 + self.players.iter().filter(is_ahead).count()
    }

    /// Plays one round. `moves` gives a living seat's moves, or `None` if it has left.
    pub(crate) fn play<'a>(
        &mut self,
        game: &GameRecord,
        moves: impl Fn(usize) -> Option<&'a [Move]>,
    ) {
        let (round, seats, sudden_death) =
            (self.round, self.players.len(), self.sudden_death_rows());
        let mut attacks = Vec::new();
        for (seat, player) in self.players.iter_mut().enumerate().filter(|(_, it)| it.out.is_none())
        {
            let Some(moves) = moves(seat) else {
                player.out = Some(round);
                continue;
            };
            for (earlier, played) in moves.iter().enumerate() {
                let cleared = if earlier < MOST_MOVES {
                    player.place(played, game, self.rules.hold)
                } else {
                    Err("a round holds five moves")
                };
                match cleared {
                    Ok(clear) => {
                        player.score += clear.lines;
                        attacks.push((
                            seat,
                            self.rules.guideline.map_or(clear.lines.saturating_sub(1), |tables| {
                                player.attack(clear, &tables, round)
                            }),
                        ));
                    }
                    Err(why) => player.foul = Some((played.piece_number, why)),
                }
                if player.is_finished(game) {
                    player.out = Some(round);
                    break;
                }
            }
            let delay = self.rules.guideline.map_or(0, |tables| tables.delay.into());
            let due = player
                .waiting
                .extract_if(.., |(at, _)| *at + delay == round)
                .map(|(_, rows)| rows)
                .sum();
            let key = [&game.session.0.to_be_bytes()[..], &[game.players[seat].peer_id.0]].concat();
            for rows in [due, sudden_death] {
                player.raise(rows, &key, self.rules.guideline.map(|tables| tables.hole_change));
            }
            player.out = player.out.or(player.is_finished(game).then_some(round));
        }
        attacks.retain(|(_, rows)| *rows > 0);
        for (seat, rows) in attacks {
            if let Some(victim) = (1..seats)
                .map(|step| (seat + step) % seats)
                .find(|&other| self.players[other].out.is_none())
            {
                self.players[victim].waiting.push((round + LAG, rows));
            }
        }
        self.round += 1;
    }

    fn sudden_death_rows(&self) -> u32 {
        const SIXTEENTHS: [u32; 10] = [1, 2, 4, 8, 16, 32, 64, 128, 256, 512];
        let Some(elapsed) =
            self.rules.sudden_death.and_then(|start| self.round.checked_sub(start.0))
        else {
            return 0;
        };
        match SIXTEENTHS[(elapsed as usize / 20).min(9)] {
            rate @ ..16 => u32::from((elapsed * rate).is_multiple_of(16)),
            rate => rate / 16,
        }
    }
}

impl Player {
    fn is_finished(&self, game: &GameRecord) -> bool {
        let is_blocked = |number: u32| {
            game.pieces.get(number as usize).is_some_and(|piece| self.well.blocks(*piece as usize))
        };
        self.foul.is_some()
            || self.well.overflows()
            || [self.next_piece, self.held.unwrap_or(self.next_piece + 1)]
                .into_iter()
                .all(is_blocked)
    }

    /// The rows that are sent on, after those that have arrived by `round` are cancelled.
    fn attack(&mut self, Clear { lines, spin }: Clear, tables: &Guideline, round: u32) -> u32 {
        if lines == 0 {
            self.run = 0;
            return 0;
        }
        let (table, is_hard): (&[u8], _) = match spin {
            Spin::None => (&tables.clears, lines == 4),
            Spin::Mini => (&tables.minis, true),
            Spin::Full => (&tables.spins, true),
        };
        let entry = |table: &[u8], place: usize| u32::from(table[place.min(table.len() - 1)]);
        let mut rows = entry(table, lines as usize - 1) + entry(&tables.combos, self.run);
        rows += u32::from(tables.back_to_back) * u32::from(is_hard && self.was_hard);
        (self.run, self.was_hard) = (self.run + 1, is_hard);
        if self.well.is_empty() {
            rows = tables.perfect_clear.into();
        }
        for (_, waiting) in self.waiting.iter_mut().filter(|(at, _)| *at <= round) {
            (rows, *waiting) = (rows.saturating_sub(*waiting), waiting.saturating_sub(rows));
        }
        rows
    }

    fn raise(&mut self, rows: u32, key: &[u8], hole_change: Option<u8>) {
        let mut hole = 0;
        for row in 0..rows {
            let luck = xxh3_64(&[key, &self.rows_risen.to_be_bytes()].concat());
            match hole_change.filter(|_| row > 0) {
                None => hole = luck % 10,
                Some(chance) if (luck >> 32) % 100 < chance.into() => {
                    hole = (hole + 1 + luck % 9) % 10
                }
                Some(_) => {}
            }
            self.well.raise(hole);
            self.rows_risen += 1;
        }
    }

    fn place(
        &mut self,
        played: &Move,
        game: &GameRecord,
        may_hold: bool,
    ) -> Result<Clear, &'static str> {
        let (number, next) = (played.piece_number, self.next_piece);
        (self.next_piece, self.held) = match self.held {
            held if number == next => (next + 1, held),
            Some(held) if number == held => (next + 1, Some(next)),
            None if may_hold && number == next + 1 => (next + 2, Some(next)),
            _ => return Err("it is not that piece's turn"),
        };
        let piece = game.pieces.get(number as usize).ok_or("that piece was never dealt")?;
        self.well.place(*piece as usize, played.orientation, (played.x, played.y))
    }
}
