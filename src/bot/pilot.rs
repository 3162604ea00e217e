//! A bot at its seat, playing `LAG` rounds ahead of the settled game.

use smallvec::SmallVec;

use super::pace::Metronome;
use super::{BotSpec, Forfeit, Strategy, View};
use crate::Stream;
use crate::tetris::{
    Board, Checking, Field, Game, HEIGHT, LAG, MAX_MOVES_PER_ROUND, Move, PREVIEW, Piece, Round,
    Seat,
};

/// One round's moves.
pub(crate) type Moves = SmallVec<[Move; MAX_MOVES_PER_ROUND]>;

/// Is given each of a strategy's decisions to call once, and so can time it.
pub(crate) type Around<'a> = &'a mut dyn FnMut(Seat, &mut dyn FnMut());

/// One seat's own board, with the strategy that plays it.
pub(crate) struct Pilot {
    seat: Seat,
    strategy: Box<dyn Strategy>,
    metronome: Metronome,
    random: Stream,
    round: Round,
    /// `None` after topping out, a foul or a forfeit.
    field: Option<Field>,
    /// The round that `field` is about to play. It trails `round` only by passes whose rising rows
    /// are not known yet.
    field_round: Round,
}

impl Pilot {
    pub(crate) fn new(bot: &BotSpec, seat: Seat, game: &Game, mut random: Stream) -> Self {
        Self {
            seat,
            strategy: bot.strategy(),
            metronome: Metronome::new(bot.pace(), &mut random),
            random,
            round: game.round(),
            field: Some(game.field(seat).clone()),
            field_round: game.round(),
        }
    }

    /// The next round to play.
    pub(crate) fn round(&self) -> Round {
        self.round
    }

    /// The seat's own board, until it is out.
    pub(crate) fn board(&self) -> Option<&Board> {
        self.field.as_ref().map(Field::board)
    }

    /// The positions that the strategy has evaluated.
    pub(crate) fn nodes(&self) -> u64 {
        self.strategy.nodes()
    }

    /// How many pieces, from the start of the sequence, the next [`Self::play`] may look at.
    pub(crate) fn pieces_needed(&self) -> usize {
        self.field.as_ref().map_or(0, |field| field.pieces_within(self.metronome.due()) + PREVIEW)
    }

    /// Plays round r, given the game settled through exactly r - `LAG`. Once the seat is out or
    /// the game is over there are no moves, and the game may be at any round.
    pub(crate) fn play(&mut self, game: &Game, pieces: &[Piece]) -> Result<Moves, Forfeit> {
        self.play_with(game, pieces, &mut |_, decide| decide())
    }

    pub(super) fn play_with(
        &mut self,
        game: &Game,
        pieces: &[Piece],
        around: Around<'_>,
    ) -> Result<Moves, Forfeit> {
        let mut moves = Moves::new();
        self.catch_up(game);
        if let Some(field) = self.field.take() {
            let settled = Round(self.round.0.saturating_sub(LAG - 1));
            assert_eq!(game.round(), settled, "round {} is played out of step", self.round);
            self.field = self.place_pieces(field, game, pieces, &mut moves, around)?;
            self.metronome.tick();
        }
        self.pass(game);
        Ok(moves)
    }

    /// Plays a round with no move. Unlike [`Self::play`], it may run any distance ahead of the game.
    pub(crate) fn pass(&mut self, game: &Game) {
        self.round = self.round.next();
        self.catch_up(game);
    }

    fn place_pieces(
        &mut self,
        mut field: Field,
        game: &Game,
        pieces: &[Piece],
        moves: &mut Moves,
        around: Around<'_>,
    ) -> Result<Option<Field>, Forfeit> {
        for _ in 0..self.metronome.due() {
            if field.is_blocked(pieces) {
                return Ok(None);
            }
            let rising = field.begin_round(game.pressure(self.seat, self.round));
            let number = field.in_hand() as usize;
            let view = View {
                board: field.board(),
                rows: HEIGHT,
                piece: pieces[number],
                hold: field.alternative().is_some(),
                held: field.held().map(|held| pieces[held as usize]),
                preview: &pieces[number + 1..][..PREVIEW],
                rising,
                exchange: field.exchange(),
            };
            let mut answer = None;
            around(self.seat, &mut || answer = Some(self.strategy.place(&view, &mut self.random)));
            let placement = answer.expect("the hook makes the call")?;
            let number = [Some(field.in_hand()), field.alternative()]
                .into_iter()
                .flatten()
                .find(|&number| pieces[number as usize] == placement.piece)
                .ok_or_else(|| Forfeit(format!("it has no {} to place", placement.piece)))?;
            let played = Move::new(number, placement);
            moves.push(played);
            if field.play(played, pieces, Checking::Strict).is_err() || field.is_out(pieces) {
                return Ok(None);
            }
        }
        Ok(Some(field))
    }

    /// Raises the rows of the rounds already played, as far as the game knows them.
    fn catch_up(&mut self, game: &Game) {
        if game.is_over() || !game.is_alive(self.seat) {
            self.field = None;
        }
        let Some(field) = &mut self.field else { return };
        if self.field_round < game.round() {
            // The game has overtaken a run of passes, so it holds the newer board.
            (*field, self.field_round) = (game.field(self.seat).clone(), game.round());
        }
        let mut has_risen = false;
        while self.field_round < self.round.min(Round(game.round().0 + LAG)) {
            has_risen |= field.end_round(game.pressure(self.seat, self.field_round));
            self.field_round = self.field_round.next();
        }
        self.field.take_if(|field| has_risen && field.is_topped_out());
    }
}
