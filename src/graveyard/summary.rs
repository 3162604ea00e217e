//! What a run of Graveyard came to.

use std::fmt;

use serde::Serialize;
use strum::{IntoStaticStr, VariantNames};

use super::banqi::{Board, Verdict};
use super::history::{Game, History};
use super::settings::host_name;
use crate::text::{HEADING, count};

#[derive(Debug, Serialize)]
pub(crate) struct Summary {
    pub(super) games: Vec<GameSummary>,
    #[serde(skip)]
    pub(super) is_cut_short: bool,
}

#[derive(Debug, Serialize)]
pub(super) struct GameSummary {
    name: String,
    pub(super) outcome: Outcome,
    /// Absent for a player that never learnt that the game had begun.
    creator: Option<String>,
    joiner: Option<String>,
    verdict: Option<Verdict>,
    moves: u32,
    board: Board,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, IntoStaticStr, VariantNames)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Outcome {
    Agreed,
    Disputed,
    OneSided,
    Abandoned,
    /// The time limit stopped it.
    Unfinished,
}

impl Summary {
    pub(super) fn of(history: &History, is_cut_short: bool) -> Self {
        let game =
            |(index, game)| GameSummary::of(game, is_cut_short && history.is_under_way(index));
        Self { games: history.games.iter().enumerate().map(game).collect(), is_cut_short }
    }
}

impl GameSummary {
    fn of(game: &Game, is_under_way: bool) -> Self {
        let [creator, joiner] = game.players.map(|player| Some(host_name(player?.host)));
        let (outcome, verdict) = match game.players.map(|player| player?.verdict) {
            [Some(one), Some(other)] if one == other => (Outcome::Agreed, Some(one)),
            [Some(_), Some(_)] => (Outcome::Disputed, None),
            _ if is_under_way => (Outcome::Unfinished, None),
            [None, None] => (Outcome::Abandoned, None),
            [one, other] => (Outcome::OneSided, one.or(other)),
        };
        let (name, board) = (game.name.clone(), game.board);
        Self { name, outcome, creator, joiner, verdict, moves: board.moves(), board }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.games.is_empty() {
            writeln!(f, "No game began\n")?;
        }
        self.games.iter().try_for_each(|game| writeln!(f, "{game}"))
    }
}

impl fmt::Display for GameSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (outcome, moves) = (<&str>::from(self.outcome), count(self.moves, "move"));
        write!(f, "{HEADING}Game {}{HEADING:#}: {outcome} after {moves}", self.name)?;
        self.verdict.iter().try_for_each(|verdict| write!(f, "; {verdict}"))?;
        let [creator, joiner] =
            [&self.creator, &self.joiner].map(|host| host.as_deref().unwrap_or("never began"));
        writeln!(f, "\n  creator (capitals): {creator}; joiner: {joiner}")?;
        self.board.rows().iter().try_for_each(|row| writeln!(f, "    {row}"))
    }
}
