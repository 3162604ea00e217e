//! The page that replays one saved game of a benchmark.

use maud::{PreEscaped, html};
use serde::Serialize;

use super::film::pack;
use super::frame::{self, Heading, Tone};
use crate::bot::{Spectator, board_view};
use crate::node::{BoardView, Cells};
use crate::tetris::{Game, Seat};

const SCRIPTS: [&str; 3] = [
    include_str!("assets/page.js"),
    include_str!("assets/cells.js"),
    include_str!("assets/game.js"),
];

/// Each change of each board. assets/game.js has the same shapes as types.
#[derive(Serialize)]
pub(crate) struct GameFilm {
    rounds: u32,
    seats: [Reel; 2],
}

#[derive(Serialize)]
struct Reel {
    player: String,
    changes: Vec<(u32, (Cells, u32, String, String))>,
}

impl GameFilm {
    pub(crate) fn new(players: [String; 2]) -> Self {
        Self { rounds: 0, seats: players.map(|player| Reel { player, changes: Vec::new() }) }
    }

    pub(crate) fn render(&self, about: String, verdict: String, command: &str) -> String {
        let body = html! {
            noscript { p { "The replay needs JavaScript." } }
            (frame::controls())
            section { div #seats {} }
            p.muted { "The bar beside a board is the rows that wait to rise. Keys: space plays and pauses, ← and → step, Home and End jump." }
            script #data type="application/gzip" { (pack(&serde_json::to_string(self).expect("a film is plain data"))) }
            script type="module" { @for part in SCRIPTS { (PreEscaped(part)) } }
        };
        frame::page(&Heading { about, tone: Tone::Good, verdict, command }, &body)
    }
}

impl Spectator for GameFilm {
    const SEES_BOARDS: bool = true;

    fn settled(&mut self, game: &Game) {
        self.rounds = game.round().0;
        for (seat, reel) in self.seats.iter_mut().enumerate() {
            let BoardView { cells, waiting, score, status, .. } =
                board_view(game, Seat(seat), String::new());
            let now = (cells, waiting, score, status);
            if reel.changes.last().is_none_or(|(_, last)| *last != now) {
                reel.changes.push((self.rounds, now));
            }
        }
    }
}
