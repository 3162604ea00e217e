//! The application: a game of Tetris, kept in a block.

use rand::RngExt;
use rand::seq::IndexedRandom;
use xxhash_rust::xxh3::xxh3_64;

use crate::abendstern::note::{Fact, State};
use crate::bot::{BotSpec, Strategy, View};
use crate::node::BoardView;
use crate::node::Cells;
use crate::seed::Stream;
use crate::tetris::{Board, HEIGHT, Piece, WIDTH};

/// The block holds the pieces and the lines as `u32`, a byte for each cell, and an emblem.
const LINES: usize = 4;
const CELLS: usize = 8;
const EMBLEM: usize = CELLS + WIDTH * HEIGHT as usize;
/// The emblem, a picture of 16 by 16, makes a link's first operation too large for one packet.
pub(super) const BLOCK_LEN: usize = EMBLEM + 256;

pub(super) struct Player {
    strategy: Box<dyn Strategy>,
    random: Stream,
    board: Board,
    pieces: u32,
    lines: u32,
    quota: u32,
    pub(super) block: Vec<u8>,
}

impl Player {
    pub(super) fn new(quota: u32, mut random: Stream) -> Self {
        let bot = BotSpec::find("dellacherie").expect("it is built in");
        let mut block = vec![0; EMBLEM];
        block.resize_with(BLOCK_LEN, || random.random_range(1..=u8::MAX));
        let strategy = bot.strategy();
        Self { strategy, random, board: Board::EMPTY, pieces: 0, lines: 0, quota, block }
    }

    pub(super) fn pieces_left(&self) -> u32 {
        if self.board.height() > HEIGHT { 0 } else { self.quota - self.pieces }
    }

    /// Places a piece, and gives the lines that it cleared.
    pub(super) fn play(&mut self) -> u32 {
        let piece = *Piece::ALL.choose(&mut self.random).expect("there are pieces");
        let view = View::alone(&self.board, HEIGHT, piece);
        let placement = self.strategy.place(&view, &mut self.random);
        let lines = placement.map_or(0, |placement| self.board.place(placement).lines);
        self.pieces += 1;
        self.lines += lines;
        lines
    }

    pub(super) fn raise(&mut self, rows: u32) {
        let hole = self.random.random_range(0..WIDTH as u8);
        (0..rows).for_each(|_| self.board.raise(hole.into()));
    }

    /// Writes the game to the block.
    pub(super) fn publish(&mut self) -> Fact {
        self.block[..LINES].copy_from_slice(&self.pieces.to_le_bytes());
        self.block[LINES..CELLS].copy_from_slice(&self.lines.to_le_bytes());
        for (index, cell) in self.block[CELLS..EMBLEM].iter_mut().enumerate() {
            *cell = (self.board.columns()[index % WIDTH] >> (index / WIDTH) & 1) as u8;
        }
        Fact::Published {
            state: state(&self.block),
            pieces: self.pieces,
            lines: self.lines,
            topped_out: self.board.height() > HEIGHT,
        }
    }
}

pub(super) fn state(block: &[u8]) -> State {
    xxh3_64(block) as State
}

pub(super) fn view(player: &str, block: &[u8]) -> BoardView {
    let cells = Cells::Stack(
        block[CELLS..EMBLEM].iter().map(|cell| if *cell == 0 { '.' } else { '#' }).collect(),
    );
    let score = block[LINES..CELLS].try_into().map_or(0, u32::from_le_bytes);
    BoardView {
        player: player.to_owned(),
        cells,
        waiting: 0,
        score: format!("{score} lines"),
        status: String::new(),
    }
}
