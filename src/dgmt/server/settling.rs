//! From the players' reports to the result of a game.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, IntoStaticStr, VariantArray, VariantNames};

use crate::dgmt::wire::{PeerId, PlayerResult};

/// How far the GAME_END reports of one game agree.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    Display,
    EnumString,
    IntoStaticStr,
    VariantArray,
    VariantNames,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Outcome {
    /// Every report ranks every player, and all say the same.
    Agreed,
    /// No reports conflict, but one leaves a rank unknown.
    Partial,
    /// A player is given two different ranks, or two different scores with a rank; or no game can end so.
    Disputed,
    /// No report came.
    Abandoned,
    /// The time limit stopped the run before the game was settled. The server never says this.
    Unfinished,
}

/// One player's GAME_END.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct GameReport {
    pub reporter: PeerId,
    pub results: Vec<PlayerResult>,
}

impl GameReport {
    /// Its entries that give `player` a rank. An honest report has one at most.
    fn claims(&self, player: PeerId) -> impl Iterator<Item = PlayerResult> {
        self.results.iter().copied().filter(move |entry| entry.peer_id == player && entry.rank != 0)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Settlement {
    pub outcome: Outcome,
    /// One for each player. Rank and score are 0 where they are unknown or disputed.
    pub results: Vec<PlayerResult>,
    /// Whether one of its ranks has the word of no more than half of the players.
    pub minority: bool,
}

/// Merges the reports on `players`. What they say of anyone else is ignored.
pub(crate) fn settle(players: &[PeerId], reports: &[GameReport]) -> Settlement {
    let claims = |player| reports.iter().flat_map(|report| report.claims(player)).collect();
    let claims: Vec<BTreeSet<PlayerResult>> = players.iter().copied().map(claims).collect();
    let ranks_all =
        |report: &GameReport| players.iter().all(|&player| report.claims(player).next().is_some());
    let outcome = if reports.is_empty() {
        Outcome::Abandoned
    } else if claims.iter().any(|claims| claims.len() > 1) {
        Outcome::Disputed
    } else if reports.iter().all(ranks_all) {
        Outcome::Agreed
    } else {
        Outcome::Partial
    };
    // Otherwise a cheat that has driven the honest players to rank 0 would name the winner.
    let voices =
        |player| reports.iter().filter(|report| report.claims(player).next().is_some()).count();
    let has_majority = |player| 2 * voices(player) > reports.len();
    let unknown = |&peer_id: &PeerId| PlayerResult { peer_id, rank: 0, score: 0 };
    let results = players.iter().zip(claims).map(|(&peer_id, claims)| match claims.first() {
        Some(&only) if claims.len() == 1 && has_majority(peer_id) => only,
        _ => unknown(&peer_id),
    });
    let results: Vec<PlayerResult> = results.collect();
    if !is_possible(&results) {
        return Settlement {
            outcome: Outcome::Disputed,
            results: players.iter().map(unknown).collect(),
            minority: false,
        };
    }
    let minority = results
        .iter()
        .any(|result| result.rank != 0 && 2 * voices(result.peer_id) <= players.len());
    Settlement { outcome, results, minority }
}

/// Whether some game ends with the ranks that are known. Equals share a score, and use up the ranks after theirs.
fn is_possible(results: &[PlayerResult]) -> bool {
    results.iter().filter(|result| result.rank != 0).all(|own| {
        let equals = results.iter().filter(|other| other.rank == own.rank);
        let used = usize::from(own.rank)..usize::from(own.rank) + equals.count();
        let fits = |other: &PlayerResult| {
            if other.rank == own.rank {
                other.score == own.score
            } else {
                !used.contains(&other.rank.into())
            }
        };
        used.end <= results.len() + 1 && results.iter().all(fits)
    })
}
