//! Replays each game from the moves that its players send, and holds what they say against it.

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;

use super::frame::Frame;
use super::position::Position;
use super::rules::{APPLIED_ONCE, FULL_SET, IN_TURN, LEGAL_MOVE, TRUE_BOARD, TRUE_END};
use crate::graveyard::banqi::Seat;
use crate::graveyard::note::Fact;
use crate::graveyard::settings::host_name;
use crate::sim::{ConnectionId, HostId, Packet, Verdicts};

struct Game {
    position: Position,
    /// Each move, with the position after it.
    moves: Vec<(Bytes, Position)>,
}

struct Player {
    layout: String,
    is_creator: bool,
    /// How many moves its board has had.
    moves: u32,
}

pub(super) struct Referee {
    move_limit: u32,
    /// A name is used again and again, so a game is known by its layout.
    games: BTreeMap<String, Game>,
    players: BTreeMap<HostId, Player>,
    /// The connections that have carried a request. A move that comes first on one is an intrusion.
    in_use: BTreeSet<ConnectionId>,
}

impl Referee {
    pub(super) fn new(move_limit: u32) -> Self {
        Self {
            move_limit,
            games: BTreeMap::new(),
            players: BTreeMap::new(),
            in_use: BTreeSet::new(),
        }
    }

    /// A client has sent `frame`. A slip may have spoiled its code, so the payload tells what it is.
    pub(super) fn sent(&mut self, packet: &Packet<'_>, frame: &Frame, verdicts: &mut Verdicts) {
        let (host, is_first) = (packet.from, self.in_use.insert(packet.connection));
        match frame.payload.len() {
            0 => {}
            5 if is_first => {}
            5 => self.judge_move(host, &frame.payload, verdicts),
            _ => {
                let (layout, position) =
                    (frame.payload.escape_ascii(), Position::deal(&frame.payload));
                verdicts.require(&FULL_SET, &[host], position.is_some(), || {
                    format!("{} deals {layout}", host_name(host))
                });
                let game = position.map(|position| Game { position, moves: Vec::new() });
                self.games.extend(game.map(|game| (layout.to_string(), game)));
            }
        }
    }

    fn judge_move(&mut self, host: HostId, step: &Bytes, verdicts: &mut Verdicts) {
        let Some(player) = self.players.get_mut(&host) else { return };
        let Some(Game { position, moves }) = self.games.get_mut(&player.layout) else { return };
        let plays = |how: &str| format!("{} plays {} {how}", host_name(host), step.escape_ascii());
        let is_over = position.end(self.move_limit).is_some();
        let is_due = !is_over && position.is_creators_turn() == player.is_creator;
        if verdicts.require(&IN_TURN, &[host], is_due, || {
            plays(if is_over { "after the end" } else { "out of turn" })
        }) {
            verdicts.require(&LEGAL_MOVE, &[host], position.allows(step), || {
                plays(&format!("against the rules, on {}", position.picture()))
            });
        }
        position.play(step);
        moves.push((step.clone(), position.clone()));
        player.moves += 1;
    }

    pub(super) fn told(&mut self, host: HostId, fact: &Fact, verdicts: &mut Verdicts) {
        if let Fact::Began { seat, layout, .. } = *fact {
            let (layout, is_creator) = (layout.to_string(), seat == Seat::Creator);
            self.players.insert(host, Player { layout, is_creator, moves: 0 });
        }
        let Some(player) = self.players.get_mut(&host) else { return };
        let Some(game) = self.games.get(&player.layout) else { return };
        let who = || host_name(host);
        match *fact {
            Fact::Applied { step, board, .. } => {
                let made = game.moves.get(player.moves as usize);
                player.moves += 1;
                let (number, is_made) =
                    (player.moves, made.is_some_and(|(made, _)| *made == step.to_string()));
                verdicts.require(&APPLIED_ONCE, &[host], is_made, || {
                    let truth = made.map_or("has not been made".to_owned(), |(made, _)| {
                        format!("was {}", made.escape_ascii())
                    });
                    format!("{} applies {step} as move {number}, which {truth}", who())
                });
                if let Some((_, after)) = made.filter(|_| is_made) {
                    let (own, truth) = (board.rows().join("/"), after.picture());
                    verdicts.require(&TRUE_BOARD, &[host], own == truth, || {
                        format!("{} has {own} after move {number}, which led to {truth}", who())
                    });
                }
            }
            Fact::Finished { verdict } => {
                let end = game.position.end(self.move_limit);
                verdicts.require(&TRUE_END, &[host], end == Some(verdict), || {
                    let truth = end.map_or("the game goes on".to_owned(), |end| end.to_string());
                    let Position { moves, .. } = game.position;
                    format!(
                        "{} says \"{verdict}\" after move {moves}, and the rules say \"{truth}\"",
                        who()
                    )
                });
            }
            _ => {}
        }
    }
}
