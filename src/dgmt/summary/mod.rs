//! What a run's games came to.

pub(super) mod captions;
pub(super) mod milestones;
mod standings;

use serde::Serialize;

use crate::bot::Tape;
use crate::dgmt::Outcome;
use crate::dgmt::judge::Facts;
use crate::dgmt::judge::facts::games::GameRecord;
use crate::dgmt::judge::facts::games::PlayerRecord;
use crate::dgmt::names::host::host_name;
use crate::dgmt::server::{GameReport, settle};
use crate::dgmt::wire::{LobbyId, PeerId, PlayerResult};
use crate::tetris::Exit;
use crate::time::Time;

/// DGMT's part of a report.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The shape of the peer links.
    pub topology: &'static str,
    /// The rules of the game: `classic` or `guideline`.
    pub rules: &'static str,
    /// The name of each bot's strategy or cheat, from `bot0` on.
    pub bots: Vec<String>,
    /// Every game that began, in order.
    pub games: Vec<GameSummary>,
    /// What honest bots gave up and whom they accused, each with the ground that the judge saw.
    pub grounds: Vec<Ground>,
    /// What was not checked, because only a note can show it and its host told none.
    pub unchecked: Vec<Unchecked>,
    #[serde(skip)]
    pub(crate) is_cut_short: bool,
    /// By host, what its external bot decided.
    #[serde(skip)]
    pub(crate) tapes: Vec<Tape>,
}

/// One game.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct GameSummary {
    /// How far the reports that reached the server agree.
    pub outcome: Outcome,
    /// Whether a rank in the result rests on the word of no more than half of the players.
    pub minority: bool,
    /// The lobby that it was played in.
    pub lobby: LobbyId,
    /// When the server sent BEGIN_GAME.
    #[serde(rename = "began_ms")]
    pub began: Time,
    /// How many rounds were played.
    pub rounds: u32,
    /// The players, in order of peer id.
    pub players: Vec<PlayerSummary>,
    /// The GAME_ENDs that the server received.
    pub reports: Vec<ReportSummary>,
    /// The players that an honest peer proved to be cheating.
    pub cheats: Vec<CaughtCheat>,
}

/// One player in one game.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PlayerSummary {
    /// Its host's name.
    pub host: String,
    /// Its id in the lobby.
    pub peer_id: PeerId,
    /// The name of its strategy or cheat.
    pub bot: String,
    /// False for a cheat.
    pub honest: bool,
    /// From 1; 0 if unknown or disputed.
    pub rank: u8,
    /// Lines cleared; 0 if the rank is.
    pub score: u32,
    /// The round in which it went out.
    pub out_round: Option<u32>,
    /// Why it went out: `topped-out`, `left` or `foul`.
    pub out_reason: Option<&'static str>,
    /// Why its bot forfeited, if it did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub forfeit: Option<String>,
    /// Its last board, top row first, as `#` and `.`; empty if no honest peer reported.
    pub board: Vec<String>,
}

/// One GAME_END.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ReportSummary {
    /// Who sent it.
    pub host: String,
    /// What it said.
    pub results: Vec<PlayerResult>,
}

/// A proven cheat.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CaughtCheat {
    /// The cheat's host.
    pub host: String,
    /// The hosts that proved it.
    pub caught_by: Vec<String>,
    /// The round in which it cheated.
    pub round: u32,
    /// What it did.
    pub evidence: String,
    /// The frames with its signature that prove it, in hex.
    pub frames: Vec<String>,
}

/// Something that an honest bot gave up, or someone that it accused.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Ground {
    /// When.
    #[serde(rename = "at_ms")]
    pub at: Time,
    /// The bot's host.
    pub host: String,
    /// What it did.
    pub deed: String,
    /// What the judge saw that allows it.
    pub ground: String,
}

/// A promise that a host was not held to.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Unchecked {
    /// The host.
    pub host: String,
    /// What it told no note of, such as `chat heard`.
    pub what: &'static str,
}

impl Summary {
    pub(crate) fn of(facts: &Facts, grounds: Vec<Ground>, unchecked: Vec<Unchecked>) -> Self {
        let is_cut_short = facts.is_cut_short;
        let games =
            facts.games.all.iter().map(|game| GameSummary::of(game, facts, is_cut_short)).collect();
        let settings = &facts.settings;
        let bots =
            settings.bot_hosts().map(|host| settings.entrant_on(host).name().to_owned()).collect();
        Self {
            topology: settings.topology.unwrap_or_default().into(),
            rules: settings.rules().set().into(),
            bots,
            games,
            grounds,
            unchecked,
            is_cut_short,
            tapes: facts.tapes.clone(),
        }
    }
}

impl GameSummary {
    fn of(game: &GameRecord, facts: &Facts, is_cut_short: bool) -> Self {
        let ids: Vec<PeerId> = game.players.iter().map(|player| player.peer_id).collect();
        let settlement = game.settlement.clone().unwrap_or_else(|| settle(&ids, &game.received));
        let player =
            |(seat, (player, result)): (usize, (&PlayerRecord, &PlayerResult))| PlayerSummary {
                host: host_name(player.host),
                peer_id: player.peer_id,
                bot: facts.settings.entrant_on(player.host).name().to_owned(),
                honest: facts.is_honest(player.host),
                rank: result.rank,
                score: result.score,
                out_round: player.out.map(|(round, _)| round.0),
                out_reason: player.out.map(|(_, exit): (_, Exit)| exit.into()),
                forfeit: player.tape.forfeit().map(ToString::to_string),
                board: game
                    .ending
                    .as_ref()
                    .and_then(|(_, boards)| boards.get(seat))
                    .cloned()
                    .unwrap_or_default(),
            };
        let report = |report: &GameReport| ReportSummary {
            host: game.name(report.reporter),
            results: report.results.clone(),
        };
        Self {
            outcome: if is_cut_short && game.ended.is_none() {
                Outcome::Unfinished
            } else {
                settlement.outcome
            },
            minority: settlement.minority,
            lobby: game.lobby,
            began: game.began,
            rounds: game.ending.as_ref().map_or(game.rounds_sent, |(rounds, _)| rounds.0),
            players: game.players.iter().zip(&settlement.results).enumerate().map(player).collect(),
            reports: game.received.iter().map(report).collect(),
            cheats: caught_cheats(game),
        }
    }
}

fn caught_cheats(game: &GameRecord) -> Vec<CaughtCheat> {
    let mut cheats: Vec<CaughtCheat> = Vec::new();
    for (accuser, proof) in &game.accusations {
        let (host, accuser) = (game.name(proof.peer_id), host_name(*accuser));
        match cheats.iter_mut().find(|cheat| cheat.host == host) {
            Some(cheat) if cheat.caught_by.contains(&accuser) => {}
            Some(cheat) => cheat.caught_by.push(accuser),
            None => cheats.push(CaughtCheat {
                host,
                caught_by: vec![accuser],
                round: proof.round.0,
                evidence: proof.evidence.clone(),
                frames: proof.frames.iter().map(hex::encode).collect(),
            }),
        }
    }
    cheats
}
