//! A versus game, settled one round at a time.

use super::Pressure;
use super::{Board, Checking, Field, Illegal, LAG, MAX_MOVES_PER_ROUND, Move, Piece, Round, Rules};

/// A player's index, in order of peer id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Seat(pub(crate) usize);

/// What a player did in a round.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Turn<'a> {
    Moves(&'a [Move]),
    Left,
}

/// An illegal move, which put its player out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Foul {
    pub(crate) seat: Seat,
    pub(crate) played: Move,
    pub(crate) reason: Illegal,
}

/// Why a player is out.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, strum::Display, strum::IntoStaticStr,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Exit {
    ToppedOut,
    Left,
    Foul,
}

/// How a player has done so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Standing {
    /// From 1. Known, and final, once the player is out or the game is over.
    pub(crate) rank: Option<u8>,
    /// Lines cleared.
    pub(crate) score: u32,
    pub(crate) out: Option<(Round, Exit)>,
    pub(crate) pieces: u32,
    pub(crate) rows_sent: u32,
}

/// Every player's board, as of the last settled round.
#[derive(Clone, Debug)]
pub(crate) struct Game {
    rules: Rules,
    round: Round,
    players: Vec<Player>,
    /// How many of them are alive.
    alive: usize,
}

#[derive(Clone, Debug)]
struct Player {
    field: Field,
    score: u32,
    rows_sent: u32,
    out: Option<(Round, Exit)>,
    /// Rows cleared in the round being settled, which wait to learn who survives it.
    outgoing: u32,
    /// Rows due in each of the next `LAG` rounds, by [`slot`].
    incoming: [u32; LAG as usize],
}

impl Game {
    /// Seats the players in order of peer id.
    pub(crate) fn new(rules: Rules, session: u64, peer_ids: &[u8]) -> Self {
        let mut peer_ids = peer_ids.to_vec();
        peer_ids.sort_unstable();
        let alive = peer_ids.len();
        let players =
            peer_ids.into_iter().map(|id| Player::new(Field::new(session, id, &rules))).collect();
        Self { rules, round: Round(0), players, alive }
    }

    /// Keeps which piece each cell came from, for a game that is to be shown.
    pub(crate) fn painted(mut self) -> Self {
        self.players.iter_mut().for_each(|player| player.field.start_painting());
        self
    }

    /// Sent rows that have not yet risen under `seat`. Under the guideline, those that it knows of.
    pub(crate) fn waiting_rows(&self, seat: Seat) -> u32 {
        let player = &self.players[seat.0];
        player
            .field
            .exchange()
            .map_or(player.incoming.iter().sum(), |exchange| exchange.waiting_rows())
    }

    /// The next round to settle, which is also how many are settled.
    pub(crate) fn round(&self) -> Round {
        self.round
    }

    pub(crate) fn seats(&self) -> impl Iterator<Item = Seat> + use<> {
        (0..self.players.len()).map(Seat)
    }

    pub(crate) fn is_alive(&self, seat: Seat) -> bool {
        self.players[seat.0].out.is_none()
    }

    pub(crate) fn is_over(&self) -> bool {
        self.alive < 2
    }

    /// When and why `seat` went out.
    pub(crate) fn out(&self, seat: Seat) -> Option<(Round, Exit)> {
        self.players[seat.0].out
    }

    pub(crate) fn board(&self, seat: Seat) -> &Board {
        self.field(seat).board()
    }

    pub(crate) fn field(&self, seat: Seat) -> &Field {
        &self.players[seat.0].field
    }

    /// The other living players, starting with the one that `seat` sends its rows to.
    fn opponents(&self, seat: Seat) -> impl Iterator<Item = Seat> {
        (seat.0 + 1..self.players.len()).chain(0..seat.0).map(Seat).filter(|&s| self.is_alive(s))
    }

    /// What `round`, one of the next `LAG` to settle, brings `seat`.
    pub(crate) fn pressure(&self, seat: Seat, round: Round) -> Pressure {
        let known = self.round.0..self.round.0 + LAG;
        assert!(known.contains(&round.0), "rows are known for rounds {known:?}, not {round}");
        Pressure {
            sent: self.players[seat.0].incoming[slot(round)],
            sudden_death: self.rules.sudden_death_rows(round),
        }
    }

    /// How many pieces, from the start of the sequence, the next [`Self::step`] may look at.
    pub(crate) fn pieces_needed(&self) -> usize {
        let needs = self.living().map(|player| player.field.pieces_within(MAX_MOVES_PER_ROUND));
        needs.max().unwrap_or(MAX_MOVES_PER_ROUND)
    }

    /// Settles one round: moves, then rising rows. `pieces` is the sequence from its start, and
    /// `turn` is asked once about each living seat. A game that is over stays as it is.
    pub(crate) fn step<'a>(
        &mut self,
        pieces: &[Piece],
        checking: Checking,
        turn: impl Fn(Seat) -> Turn<'a>,
    ) -> Vec<Foul> {
        let mut fouls = Vec::new();
        if self.is_over() {
            return fouls;
        }
        let round = self.round;
        for seat in self.seats() {
            if !self.is_alive(seat) {
                continue;
            }
            let pressure = self.pressure(seat, round);
            let player = &mut self.players[seat.0];
            player.field.begin_round(pressure);
            player.incoming[slot(round)] = 0;
            let exit = match turn(seat) {
                Turn::Left => Some(Exit::Left),
                Turn::Moves(moves) => match player.play(moves, pieces, checking) {
                    Ok(()) if !moves.is_empty() && player.field.is_out(pieces) => {
                        Some(Exit::ToppedOut)
                    }
                    Ok(()) => (player.field.end_round(pressure) && player.field.is_out(pieces))
                        .then_some(Exit::ToppedOut),
                    Err((played, reason)) => {
                        fouls.push(Foul { seat, played, reason });
                        Some(Exit::Foul)
                    }
                },
            };
            player.out = exit.map(|exit| (round, exit));
            self.alive -= usize::from(exit.is_some());
        }
        self.send_rows();
        self.round = round.next();
        fouls
    }

    pub(crate) fn standing(&self, seat: Seat) -> Standing {
        let player = &self.players[seat.0];
        let rank = (player.out.is_some() || self.is_over()).then(|| {
            let ahead = self.players.iter().filter(|other| other.merit() > player.merit()).count();
            u8::try_from(ahead + 1).unwrap_or(u8::MAX)
        });
        let Player { score, out, rows_sent, ref field, .. } = *player;
        Standing { rank, score, out, pieces: field.pieces(), rows_sent }
    }

    fn living(&self) -> impl Iterator<Item = &Player> {
        self.players.iter().filter(|player| player.out.is_none())
    }

    fn send_rows(&mut self) {
        let due = slot(Round(self.round.0 + LAG));
        for seat in self.seats() {
            let rows = std::mem::take(&mut self.players[seat.0].outgoing);
            if rows == 0 {
                continue;
            }
            let Some(victim) = self.opponents(seat).next() else { continue };
            self.players[victim.0].incoming[due] += rows;
            self.players[seat.0].rows_sent += rows;
        }
    }
}

impl Player {
    fn new(field: Field) -> Self {
        let incoming = [0; LAG as usize];
        Self { field, score: 0, rows_sent: 0, out: None, outgoing: 0, incoming }
    }

    /// Plays up to the first illegal move, or until the board tops out.
    fn play(
        &mut self,
        moves: &[Move],
        pieces: &[Piece],
        checking: Checking,
    ) -> Result<(), (Move, Illegal)> {
        for (earlier, &played) in moves.iter().enumerate() {
            if earlier == MAX_MOVES_PER_ROUND {
                return Err((played, Illegal::TooManyMoves));
            }
            let effect = self.field.play(played, pieces, checking).map_err(|why| (played, why))?;
            self.score += effect.lines;
            self.outgoing += effect.rows_sent;
            if self.field.is_out(pieces) {
                break;
            }
        }
        Ok(())
    }

    /// What ranks players: lasting longer, then the score.
    fn merit(&self) -> (u32, u32) {
        (self.out.map_or(u32::MAX, |(round, _)| round.0), self.score)
    }
}

fn slot(round: Round) -> usize {
    (round.0 % LAG) as usize
}
