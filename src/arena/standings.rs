//! A tournament's results, arranged for reading. They serialise to the JSON of `bench --json`.

use serde::Serialize;

use super::network::Breach;
use super::stats::{Decision, Estimate, PairScores, Sprt, lead, ratings};
use super::terms::{Terms, inequalities};
use super::tournament::{Meeting, Results, Tournament, Venue};
use super::wording::forfeit_remark;
use crate::bot::BotSpec;
use crate::seed::Seed;
use crate::sim::{CryptoMode, Wire};
use crate::tetris::RuleSet;
use crate::time::millis;

#[derive(Debug, Serialize)]
pub(crate) struct Standings {
    pub(crate) seed: Seed,
    pub(crate) games: u64,
    pub(crate) interrupted: bool,
    /// Why nobody is rated, when forfeits decide the match.
    pub(crate) no_verdict: Option<String>,
    pub(crate) unequal_terms: Vec<String>,
    pub(crate) gauntlet: bool,
    pub(crate) rules: RuleSet,
    pub(crate) hold: bool,
    pub(crate) sudden_death: Option<u32>,
    /// The share of games that lasted into sudden death, and so were not decided by play alone.
    pub(crate) sudden_death_share: f64,
    pub(crate) mean_rounds: f64,
    /// Strongest first.
    pub(crate) bots: Vec<Rated>,
    pub(crate) head_to_head: Vec<HeadToHead>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) sprt: Option<SprtVerdict>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) network: Option<NetworkToll>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Rated {
    pub(crate) name: String,
    pub(crate) wins: u64,
    pub(crate) losses: u64,
    pub(crate) draws: u64,
    #[serde(flatten)]
    pub(crate) elo: Elo,
    pub(crate) pieces: u64,
    pub(crate) rows_per_piece: Option<f64>,
    pub(crate) nodes_per_piece: Option<f64>,
    pub(crate) forfeits: u64,
    pub(crate) first_forfeit: Option<String>,
    pub(crate) time_losses: u64,
    #[serde(flatten)]
    pub(crate) terms: Terms,
}

/// All `None` with no verdict or no pair of games. After a sweep, so is the open end.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Elo {
    pub(crate) elo: Option<f64>,
    pub(crate) elo_low: Option<f64>,
    pub(crate) elo_high: Option<f64>,
}

impl Elo {
    fn of(estimate: Estimate, is_rated: bool) -> Self {
        let known = |elo: f64| (is_rated && elo.is_finite()).then(|| rounded(elo, 1));
        Self {
            elo: known(estimate.value),
            elo_low: known(estimate.low),
            elo_high: known(estimate.high),
        }
    }

    /// The rating between the ends of its interval, with the rating in place of an open end.
    pub(crate) fn span(self) -> Option<[f64; 3]> {
        self.elo.map(|elo| [self.elo_low.unwrap_or(elo), elo, self.elo_high.unwrap_or(elo)])
    }
}

#[derive(Debug, Serialize)]
pub(crate) struct HeadToHead {
    pub(crate) bot: String,
    pub(crate) opponent: String,
    pub(crate) wins: u64,
    pub(crate) losses: u64,
    pub(crate) draws: u64,
    pub(crate) pairs: PairScores,
    /// How far `bot` is above `opponent`, by these games alone.
    #[serde(flatten)]
    pub(crate) lead: Elo,
}

#[derive(Debug, Serialize)]
pub(crate) struct SprtVerdict {
    pub(crate) bot: String,
    pub(crate) opponent: String,
    #[serde(flatten)]
    pub(crate) test: Sprt,
    pub(crate) llr: f64,
    pub(crate) bound: f64,
    pub(crate) decision: Decision,
}

#[derive(Debug, Serialize)]
pub(crate) struct NetworkToll {
    pub(crate) crypto: CryptoMode,
    pub(crate) wire: Wire,
    pub(crate) lost_games: u64,
    pub(crate) stalls: u64,
    pub(crate) stalled_ms: u64,
    pub(crate) violations: u64,
    pub(crate) first_violation: Option<Breach>,
}

/// Each bot's name, with a number where two have the same.
pub(crate) fn distinct_names(bots: &[BotSpec]) -> Vec<String> {
    let name = |(index, bot): (usize, &BotSpec)| match bots[..index]
        .iter()
        .filter(|other| other.name() == bot.name())
        .count()
    {
        0 => bot.name().to_owned(),
        earlier => format!("{}#{}", bot.name(), earlier + 1),
    };
    bots.iter().enumerate().map(name).collect()
}

/// Few digits, so that the last bit of a logarithm cannot make two machines differ.
pub(super) fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals) + 0.0
}

impl Standings {
    pub(crate) fn new(tournament: &Tournament, results: &Results) -> Self {
        let names = distinct_names(&tournament.bots);
        let no_verdict = results.meetings.iter().find_map(|meeting| {
            let bot = meeting.spoiler()?;
            let effort = &results.efforts[bot];
            Some(forfeit_remark(&names[bot], effort.forfeits, effort.first_forfeit.as_ref()?))
        });
        let is_rated = no_verdict.is_none();
        let both_sides = |&Meeting { bots: [a, b], wins, losses, draws, scores, .. }: &Meeting| {
            [(a, b, wins, losses, scores), (b, a, losses, wins, scores.reversed())].map(
                |(bot, opponent, wins, losses, pairs)| HeadToHead {
                    bot: names[bot].clone(),
                    opponent: names[opponent].clone(),
                    wins,
                    losses,
                    draws,
                    pairs,
                    lead: Elo::of(lead(pairs), is_rated && pairs.pairs() > 0),
                },
            )
        };
        let head_to_head: Vec<HeadToHead> = results.meetings.iter().flat_map(both_sides).collect();
        let bots = rate(&tournament.bots, results, &head_to_head, is_rated);
        let rules = tournament.rules();
        let setup = if let Venue::Network(scenario) = &tournament.venue {
            Some(&scenario.setup)
        } else {
            None
        };
        let per_game = |total: u64| total as f64 / results.games.max(1) as f64;
        Self {
            seed: tournament.seed,
            games: results.games,
            interrupted: results.interrupted,
            no_verdict,
            unequal_terms: inequalities(
                &bots.iter().map(|bot| (&*bot.name, &bot.terms)).collect::<Vec<_>>(),
            ),
            gauntlet: tournament.is_gauntlet,
            rules: rules.set(),
            hold: rules.hold,
            sudden_death: rules.sudden_death.map(|round| round.0),
            sudden_death_share: rounded(per_game(results.sudden_deaths), 4),
            mean_rounds: rounded(per_game(results.rounds), 1),
            bots,
            head_to_head,
            sprt: tournament.sprt.map(|test| SprtVerdict {
                bot: names[0].clone(),
                opponent: names[1].clone(),
                test,
                llr: rounded(test.log_likelihood_ratio(&results.meetings[0].scores), 3),
                bound: rounded(Sprt::bound(), 3),
                decision: if is_rated {
                    results.meetings[0].decision(test)
                } else {
                    Decision::Undecided
                },
            }),
            network: setup.map(|setup| NetworkToll {
                crypto: setup.crypto,
                wire: setup.wire(),
                lost_games: results.lost_games,
                stalls: results.stalls,
                stalled_ms: millis(results.stalled),
                violations: results.violations,
                first_violation: results.first_breach.clone(),
            }),
        }
    }

    pub(crate) fn between(&self, bot: &Rated, opponent: &Rated) -> Option<&HeadToHead> {
        self.head_to_head.iter().find(|it| it.bot == bot.name && it.opponent == opponent.name)
    }
}

impl HeadToHead {
    /// The share of the points, with a draw as half.
    pub(crate) fn score(&self) -> Option<f64> {
        let games = self.wins + self.losses + self.draws;
        (games > 0).then(|| (self.wins as f64 + self.draws as f64 / 2.0) / games as f64)
    }
}

fn rate(
    bots: &[BotSpec],
    results: &Results,
    head_to_head: &[HeadToHead],
    has_verdict: bool,
) -> Vec<Rated> {
    let names = distinct_names(bots);
    let scores: Vec<_> =
        results.meetings.iter().map(|it| (it.bots[0], it.bots[1], it.scores)).collect();
    let rated = names
        .iter()
        .zip(&results.efforts)
        .zip(ratings(names.len(), &scores))
        .enumerate()
        .map(|(bot, ((name, effort), elo))| {
            let is_rated =
                results.meetings.iter().any(|it| it.bots.contains(&bot) && it.scores.0 != [0; 5]);

            let total = |count: fn(&HeadToHead) -> u64| {
                head_to_head.iter().filter(|it| it.bot == *name).map(count).sum()
            };
            let per_piece = |total: u64, decimals| {
                (effort.pieces > 0).then(|| rounded(total as f64 / effort.pieces as f64, decimals))
            };
            Rated {
                name: name.clone(),
                wins: total(|it| it.wins),
                losses: total(|it| it.losses),
                draws: total(|it| it.draws),
                elo: Elo::of(elo, is_rated && has_verdict),
                pieces: effort.pieces,
                rows_per_piece: per_piece(effort.rows_sent, 4),
                nodes_per_piece: per_piece(effort.nodes, 1).filter(|_| effort.nodes > 0),
                forfeits: effort.forfeits,
                first_forfeit: effort.first_forfeit.clone(),
                time_losses: effort.time_losses,
                terms: Terms::of(&bots[bot]),
            }
        });
    let mut rated: Vec<Rated> = rated.collect();
    let strength = |bot: &Rated| bot.elo.elo.unwrap_or(f64::NEG_INFINITY);
    rated.sort_by(|one, other| strength(other).total_cmp(&strength(one)));
    rated
}
