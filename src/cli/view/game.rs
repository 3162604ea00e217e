//! A saved game of a benchmark, played again.

use std::path::PathBuf;

use serde::Serialize;

use crate::arena::duel::Outcome;
use crate::arena::saved_game::SavedGame;
use crate::cli::flags::this_command;
use crate::cli::{Error, Exit, Output, files};
use crate::report::game_page::GameFilm;
use crate::seed::Seed;
use crate::tetris::{RuleSet, Seat};
use crate::text::{BAD, GOOD, plain};

#[derive(Serialize)]
struct Replayed<'a> {
    file: &'a str,
    seed: Seed,
    rules: RuleSet,
    rounds: u32,
    winner: Option<&'a str>,
    players: [Player<'a>; 2],
    differences: Vec<String>,
}

#[derive(Serialize)]
struct Player<'a> {
    name: &'a str,
    pieces: u32,
    rows_sent: u32,
    forfeit: Option<String>,
}

pub(in crate::cli) fn replay(
    saved: &SavedGame,
    file: &str,
    page: &Option<PathBuf>,
    as_json: bool,
    out: &mut Output,
) -> Result<Exit, Error> {
    files::check([page])?;
    let names = saved.bots.each_ref().map(|bot| bot.name());
    let mut film = GameFilm::new(names.map(str::to_owned));
    let (outcome, played) =
        if page.is_some() { saved.play(&mut film) } else { saved.play(&mut ()) };
    if crate::stop::is_requested() {
        return Ok(Exit::Interrupted);
    }
    let winner = |outcome: Outcome| {
        (outcome != Outcome::Draw).then(|| names[usize::from(outcome == Outcome::Loss)])
    };
    let words = |(outcome, rounds)| {
        winner(outcome).map_or(format!("a draw after {rounds} rounds"), |name| {
            format!("{name} wins after {rounds} rounds")
        })
    };
    let ending = (outcome, played.game.round());
    let players = [0, 1].map(|seat| {
        let standing = played.game.standing(Seat(seat));
        Player {
            name: names[seat],
            pieces: standing.pieces,
            rows_sent: standing.rows_sent,
            forfeit: played.forfeits[seat].as_ref().map(ToString::to_string),
        }
    });
    let differences = Vec::from_iter(
        (ending != saved.expect).then(|| format!("the file has: {}", words(saved.expect))),
    );
    let forfeits = players
        .iter()
        .filter_map(|it| Some(format!("{} forfeits: {}", it.name, it.forfeit.as_ref()?)));
    let verdict =
        plain(&[vec![words(ending)], forfeits.collect(), differences.clone()].concat().join("; "));
    let (seed, rules) = (saved.seed, saved.rules.set());
    files::save_page(page, || {
        film.render(
            format!("{} · {} rules · seed {seed}", names.join(" against "), <&str>::from(rules)),
            verdict.clone(),
            &this_command(None),
        )
    })?;
    let (exit, style, word) = if differences.is_empty() {
        (Exit::Success, GOOD, "ok")
    } else {
        (Exit::Mismatch, BAD, "FAILED")
    };
    out.conclude(exit, |out| {
        if as_json {
            return out.json_line(&Replayed {
                file,
                seed,
                rules,
                rounds: ending.1.0,
                winner: winner(outcome),
                players,
                differences,
            });
        }
        writeln!(out, "{style}{word:6}{style:#}  {}: {verdict}", plain(file))
    })
}
