//! The rules of docs/game.md a second time: clearing, attack, sudden death and ranks.

use xxhash_rust::xxh3::xxh3_64;

use super::well::Well;
use crate::dgmt::judge::games::GameRecord;
use crate::dgmt::wire::Move;
use crate::tetris::Rules;

pub(in crate::dgmt::judge) const LAG: u32 = 10;
const MOST_MOVES: usize = 5;

/// An illegal move: its piece number, and what is wrong with it.
pub(in crate::dgmt::judge) type Foul = (u32, &'static str);

#[derive(Clone, Default)]
pub(in crate::dgmt::judge) struct Player {
    well: Well,
    next_piece: u32,
    held: Option<u32>,
    rows_risen: u32,
    /// Rows on their way, each lot with the round in which it rises.
    waiting: Vec<(u32, u32)>,
    pub(in crate::dgmt::judge) score: u32,
    /// The round in which it went out.
    pub(in crate::dgmt::judge) out: Option<u32>,
    pub(in crate::dgmt::judge) foul: Option<Foul>,
}

#[derive(Clone)]
pub(in crate::dgmt::judge) struct Table {
    rules: Rules,
    /// How many rounds have been played.
    pub(in crate::dgmt::judge) round: u32,
    pub(in crate::dgmt::judge) players: Vec<Player>,
}

impl Table {
    pub(in crate::dgmt::judge) fn new(rules: Rules, game: &GameRecord) -> Self {
        Self { rules, round: 0, players: vec![Player::default(); game.players.len()] }
    }

    pub(in crate::dgmt::judge) fn is_over(&self) -> bool {
        self.players.iter().filter(|player| player.out.is_none()).count() < 2
    }

    /// Whoever lasted longer is ahead, and of those who went out together, whoever scored more.
    pub(super) fn rank(&self, seat: usize) -> usize {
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
    pub(in crate::dgmt::judge) fn play<'a>(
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
                    Ok(lines) => {
                        player.score += lines;
                        attacks.extend((lines > 1).then(|| (seat, lines - 1)));
                    }
                    Err(why) => player.foul = Some((played.piece_number, why)),
                }
                if player.is_finished() {
                    break;
                }
            }
            let due: u32 =
                player.waiting.extract_if(.., |(at, _)| *at == round).map(|(_, rows)| rows).sum();
            for _ in 0..due + sudden_death {
                let key = [
                    &game.session.0.to_be_bytes()[..],
                    &[game.players[seat].peer_id.0],
                    &player.rows_risen.to_be_bytes(),
                ];
                player.well.raise(xxh3_64(&key.concat()) % 10);
                player.rows_risen += 1;
            }
            player.out = player.is_finished().then_some(round);
        }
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
    fn is_finished(&self) -> bool {
        self.foul.is_some() || self.well.overflows()
    }

    fn place(
        &mut self,
        played: &Move,
        game: &GameRecord,
        may_hold: bool,
    ) -> Result<u32, &'static str> {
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
