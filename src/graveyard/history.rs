//! The games of a run, as a referee who sees every host would record them.

use std::collections::BTreeMap;

use super::banqi::{Board, Layout, Seat, Verdict};
use super::note::Fact;
use crate::sim::HostId;

#[derive(Default)]
pub(super) struct History {
    pub(super) games: Vec<Game>,
    /// The game that each bot is in now, and its seat.
    seats: BTreeMap<HostId, (usize, Seat)>,
}

/// A name is used again and again, so a game is known by its shuffle.
pub(super) struct Game {
    pub(super) name: String,
    layout: Layout,
    /// After each move as its maker played it.
    pub(super) board: Board,
    pub(super) players: [Option<Player>; 2],
}

#[derive(Clone, Copy)]
pub(super) struct Player {
    pub(super) host: HostId,
    /// How many moves its board has had.
    pub(super) moves: u32,
    pub(super) verdict: Option<Verdict>,
}

impl History {
    pub(super) fn game_of(&self, host: HostId) -> Option<(&Game, Seat)> {
        self.seats.get(&host).map(|&(game, seat)| (&self.games[game], seat))
    }

    /// Whom `host` plays against, if both are still in the game.
    pub(super) fn opponent_of(&self, host: HostId) -> Option<Player> {
        let &(game, seat) = self.seats.get(&host)?;
        let opponent = self.games[game].players[seat.other() as usize]?;
        (self.seats.get(&opponent.host)?.0 == game).then_some(opponent)
    }

    /// Whether a player is still in it, and waits for its end.
    pub(super) fn is_under_way(&self, game: usize) -> bool {
        let waits = |seat: Seat| {
            self.games[game].players[seat as usize].is_some_and(|it| it.verdict.is_none())
        };
        self.seats.values().any(|&(other, seat)| other == game && waits(seat))
    }

    pub(super) fn unseat(&mut self, host: HostId) {
        self.seats.remove(&host);
    }

    pub(super) fn record(&mut self, host: HostId, fact: &Fact) {
        match *fact {
            Fact::Began { ref game, seat, layout } => self.seat(host, game, seat, layout),
            Fact::HungUp { .. } => self.unseat(host),
            _ => {}
        }
        let Some(&(game, seat)) = self.seats.get(&host) else { return };
        let game = &mut self.games[game];
        if let Fact::Moved { step, .. } = *fact {
            game.board.apply(step);
        }
        let Some(player) = &mut game.players[seat as usize] else { return };
        match *fact {
            Fact::Moved { number, .. } | Fact::Applied { number, .. } => player.moves = number,
            Fact::Finished { verdict } => player.verdict = Some(verdict),
            _ => {}
        }
    }

    fn seat(&mut self, host: HostId, name: &str, seat: Seat, layout: Layout) {
        let index =
            self.games.iter().rposition(|game| game.layout == layout).unwrap_or_else(|| {
                let name = name.to_owned();
                self.games.push(Game {
                    name,
                    layout,
                    board: Board::new(&layout),
                    players: [None; 2],
                });
                self.games.len() - 1
            });
        self.games[index].players[seat as usize] = Some(Player { host, moves: 0, verdict: None });
        self.seats.insert(host, (index, seat));
    }
}
