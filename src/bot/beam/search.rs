//! The search: place one more piece on every kept position, and keep the best that differ.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::Beam;
use super::judge::Weights;
use super::spins::{Strike, entry_height};
use crate::Stream;
use crate::bot::{Forfeit, Strategy, View};
use crate::tetris::cpu::{Cpu, Kernel, Lanes};
use crate::tetris::{Board, CEILING, Guideline, Piece, Placement, Routes, Spin, Streak};

/// Below any weighted sum.
const TOPPED_OUT: i64 = i64::MIN / 2;

/// A beam strategy at play.
pub(crate) struct Search {
    beam: Beam,
    nodes: u64,
}

/// The pieces that are left to a line of play.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Hand {
    /// How many were taken from the piece in hand and the preview.
    taken: u8,
    held: Option<Piece>,
}

/// What else the guideline makes part of a position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Tempo {
    streak: Streak,
    /// The waiting rows that the line has not cancelled.
    waiting: u8,
}

/// A line of play that is kept.
#[derive(Clone, Copy)]
struct Line {
    board: Board,
    hand: Hand,
    tempo: Tempo,
    /// The worth of its moves.
    earned: i64,
    first: Option<Placement>,
}

/// A line with one more move. Of equal scores, the child of the better line is the greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Node {
    score: i64,
    parent: Reverse<u32>,
    placement: Placement,
    hand: Hand,
    tempo: Tempo,
    earned: i64,
}

impl Strategy for Search {
    fn place(&mut self, view: &View<'_>, _: &mut Stream) -> Result<Placement, Forfeit> {
        let limit = self.nodes + self.beam.budget;
        let hand = Hand { taken: 0, held: view.held };
        let tempo = view
            .exchange
            .map(|it| Tempo { streak: it.streak, waiting: it.waiting_rows().min(CEILING) as u8 })
            .unwrap_or_default();
        let mut lines = vec![Line { board: *view.board, hand, tempo, earned: 0, first: None }];
        let mut choice = None;
        let mut nodes = Vec::new();
        for pieces_left in (0..self.beam.depth.min(1 + view.preview.len())).rev() {
            nodes.clear();
            for (parent, line) in (0..).zip(&lines) {
                if self.nodes + nodes.len() as u64 >= limit
                    || (parent > 0 && crate::stop::is_requested())
                {
                    break;
                }
                self.expand(view, parent, line, &mut nodes);
            }
            self.nodes += nodes.len() as u64;
            let Some(best) = nodes.iter().max() else { break };
            // If every line tops out, the one that lasted longest stands.
            if best.is_alive() || choice.is_none() {
                choice = best.follow(&lines).first;
            }
            if pieces_left > 0 {
                lines = self.keep_best(&lines, &mut nodes);
            }
        }
        Ok(choice.expect("a player with no move is out"))
    }

    fn nodes(&self) -> u64 {
        self.nodes
    }
}

impl Search {
    pub(crate) fn new(beam: Beam) -> Self {
        Self { beam, nodes: 0 }
    }

    fn expand(&self, view: &View<'_>, parent: u32, line: &Line, nodes: &mut Vec<Node>) {
        for (piece, hand) in line.hand.choices(view).into_iter().flatten() {
            let start = nodes.len();
            let (parent, tempo, earned) = (Reverse(parent), line.tempo, line.earned);
            for placement in view.placements(&line.board, piece).iter() {
                let is_drop =
                    || line.board.landing(piece, placement.orientation, placement.x) == placement;
                if !view.is_solo() || is_drop() {
                    nodes.push(Node { score: 0, parent, placement, hand, tempo, earned });
                }
            }
            let scoring = Scoring {
                weights: if view.is_solo() { &self.beam.solo_weights } else { &self.beam.weights },
                board: &line.board,
                view,
                nodes: &mut nodes[start..],
            };
            match view.exchange {
                None => Cpu::chosen().run(scoring),
                Some(exchange) => Cpu::chosen().run(ModernScoring(scoring, &exchange.tables)),
            }
        }
    }

    /// The best lines first. Of those that reach one position, only the best is kept.
    fn keep_best(&self, parents: &[Line], nodes: &mut Vec<Node>) -> Vec<Line> {
        let mut ranked = BinaryHeap::from(std::mem::take(nodes));
        let mut seen = BTreeSet::new();
        let kept = std::iter::from_fn(|| ranked.pop().filter(Node::is_alive))
            .map(|node| node.follow(parents))
            .filter(|line| seen.insert((line.board, line.hand, line.tempo)))
            .take(self.beam.width)
            .collect();
        *nodes = ranked.into_vec();
        kept
    }
}

/// Makes the move of each of `nodes` on `board`, and fills in its worth.
struct Scoring<'a> {
    weights: &'a Weights,
    board: &'a Board,
    view: &'a View<'a>,
    nodes: &'a mut [Node],
}

impl Kernel for Scoring<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let (View { rows, rising, .. }, is_solo) = (*self.view, self.view.is_solo());
        let before = *self.board;
        for node in self.nodes {
            let mut board = before;
            let lines = board.place(node.placement).lines;
            // The holes of rising rows are not known, but the room that they take is.
            let height = board.height() + rising;
            let sticks_out = is_solo && node.placement.top() > rows;
            node.score = if height > rows || sticks_out {
                TOPPED_OUT - i64::from(height)
            } else {
                node.earned += self.weights.of_move(node.placement, lines, height, rows);
                node.earned + self.weights.of_position(&board, node.hand.held)
            };
        }
    }
}

/// [`Scoring`] under the guideline.
struct ModernScoring<'a>(Scoring<'a>, &'a Guideline);

impl Kernel for ModernScoring<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let (Self(Scoring { weights, board: before, view, nodes }, tables), mut routes) =
            (self, None);
        for node in nodes {
            let (placement, mut board, mut spin) = (node.placement, *before, Spin::None);
            let lines = board.place(placement).lines;
            if lines > 0 && before.may_spin(placement) {
                spin = routes
                    .get_or_insert_with(|| Routes::of(before, Piece::T))
                    .spin(before, placement);
            }
            let attack = tables.attack(
                &mut node.tempo.streak,
                lines,
                spin,
                lines > 0 && board == Board::EMPTY,
            );
            let uncancelled = u32::from(node.tempo.waiting).saturating_sub(attack);
            node.tempo.waiting = uncancelled as u8;
            let (waiting, entry) = (uncancelled + view.rising, entry_height(&board));
            node.score =
                if entry + view.rising > view.rows || board.height() + view.rising > CEILING - 2 {
                    TOPPED_OUT - i64::from(entry + waiting)
                } else {
                    node.earned += weights.of_strike(
                        Strike { placement, lines, spin, attack, waiting },
                        &board,
                        view.rows,
                    );
                    node.earned + weights.of_prospects(&board, node.hand.held, node.tempo.streak)
                };
        }
    }
}

impl Hand {
    /// Each piece that may be placed next, with the hand that it leaves.
    fn choices(self, view: &View<'_>) -> [Option<(Piece, Self)>; 2] {
        let known = |index: u8| match index.checked_sub(1) {
            None => Some(view.piece),
            Some(index) => view.preview.get(usize::from(index)).copied(),
        };
        let in_hand = known(self.taken);
        let (other, taken) = match self.held {
            Some(held) => (Some(held), self.taken + 1),
            None => (known(self.taken + 1), self.taken + 2),
        };
        let other = other.filter(|_| view.hold && other != in_hand);
        [
            in_hand.map(|piece| (piece, Self { taken: self.taken + 1, ..self })),
            other.map(|piece| (piece, Self { taken, held: in_hand })),
        ]
    }
}

impl Node {
    fn is_alive(&self) -> bool {
        self.score > TOPPED_OUT
    }

    fn follow(&self, parents: &[Line]) -> Line {
        let Line { mut board, first, .. } = parents[self.parent.0 as usize];
        board.place(self.placement);
        Line {
            board,
            hand: self.hand,
            tempo: self.tempo,
            earned: self.earned,
            first: first.or(Some(self.placement)),
        }
    }
}
