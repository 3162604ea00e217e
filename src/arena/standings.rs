//! A tournament's results, arranged for reading. They serialise to the JSON of `bench --json`.

use serde::Serialize;

use super::network::Breach;
use super::stats::{Decision, Sprt, ratings};
use super::tournament::{Meeting, Results, Tournament, Venue};
use crate::bot::BotSpec;
use crate::seed::Seed;
use crate::sim::{CryptoMode, Wire};
use crate::text::{count, plain};
use crate::time::millis;

pub(super) const INTERRUPTED: &str = "Interrupted: these are the games played so far.";

#[derive(Debug, Serialize)]
pub(crate) struct Standings {
    pub(crate) seed: Seed,
    pub(crate) games: u64,
    pub(crate) interrupted: bool,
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
    /// `None` for a bot that finished no pair of games.
    pub(crate) elo: Option<f64>,
    pub(crate) elo_low: Option<f64>,
    pub(crate) elo_high: Option<f64>,
    pub(crate) pieces: u64,
    pub(crate) rows_per_piece: Option<f64>,
    pub(crate) nodes_per_piece: Option<f64>,
    pub(crate) forfeits: u64,
    pub(crate) first_forfeit: Option<String>,
}

#[derive(Debug, Serialize)]
pub(crate) struct HeadToHead {
    pub(crate) bot: String,
    pub(crate) opponent: String,
    pub(crate) wins: u64,
    pub(crate) losses: u64,
    pub(crate) draws: u64,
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

pub(super) fn forfeit_remark(bot: &str, games: u64, first_reason: &str) -> String {
    format!(
        "{} forfeited {}. The first time: {}",
        plain(bot),
        count(games, "game"),
        plain(first_reason)
    )
}

/// Few digits, so that the last bit of a logarithm cannot make two machines differ.
pub(super) fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals) + 0.0
}

impl Standings {
    pub(crate) fn new(tournament: &Tournament, results: &Results) -> Self {
        let names = distinct_names(&tournament.bots);
        let both_sides = |&Meeting { bots: [a, b], wins, losses, draws, .. }: &Meeting| {
            [(a, b, wins, losses), (b, a, losses, wins)].map(|(bot, opponent, wins, losses)| {
                HeadToHead {
                    bot: names[bot].clone(),
                    opponent: names[opponent].clone(),
                    wins,
                    losses,
                    draws,
                }
            })
        };
        let head_to_head: Vec<HeadToHead> = results.meetings.iter().flat_map(both_sides).collect();
        let (rules, setup) = match &tournament.venue {
            Venue::Offline(rules) => (*rules, None),
            Venue::Network(scenario) => (scenario.protocol.rules(), Some(&scenario.setup)),
        };
        let per_game = |total: u64| total as f64 / results.games.max(1) as f64;
        Self {
            seed: tournament.seed,
            games: results.games,
            interrupted: results.interrupted,
            hold: rules.hold,
            sudden_death: rules.sudden_death.map(|round| round.0),
            sudden_death_share: rounded(per_game(results.sudden_deaths), 4),
            mean_rounds: rounded(per_game(results.rounds), 1),
            bots: rate(&names, results, &head_to_head),
            head_to_head,
            sprt: tournament.sprt.map(|test| SprtVerdict {
                bot: names[0].clone(),
                opponent: names[1].clone(),
                test,
                llr: rounded(test.log_likelihood_ratio(&results.meetings[0].scores), 3),
                bound: rounded(Sprt::bound(), 3),
                decision: test.decide(&results.meetings[0].scores),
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

    /// What the tables leave unsaid, a sentence or two each.
    pub(crate) fn remarks(&self) -> Vec<String> {
        let share = 100.0 * self.sudden_death_share;
        let sudden_death = self
            .sudden_death
            .map(|round| format!(" Sudden death, from round {round}, decided {share:.1}%."));
        let length = format!(
            "A game lasted {:.0} rounds on average.{}",
            self.mean_rounds,
            sudden_death.unwrap_or_default()
        );
        let toll = self.network.iter().flat_map(NetworkToll::remarks);
        let forfeits = self.bots.iter().filter_map(|bot| {
            Some(forfeit_remark(&bot.name, bot.forfeits, bot.first_forfeit.as_ref()?))
        });
        self.interrupted
            .then(|| INTERRUPTED.to_owned())
            .into_iter()
            .chain([length])
            .chain(toll)
            .chain(forfeits)
            .chain(self.sprt.iter().map(SprtVerdict::remark))
            .collect()
    }

    pub(crate) fn between(&self, bot: &Rated, opponent: &Rated) -> Option<&HeadToHead> {
        self.head_to_head.iter().find(|it| it.bot == bot.name && it.opponent == opponent.name)
    }
}

impl NetworkToll {
    fn remarks(&self) -> Vec<String> {
        let (lost, stalls) = (count(self.lost_games, "game"), count(self.stalls, "stall"));
        let seconds = self.stalled_ms as f64 / 1000.0;
        let toll = format!(
            "The network lost {lost}, and caused {stalls} of {seconds:.1} s in all. {} violated an invariant.",
            count(self.violations, "run")
        );
        let first =
            self.first_violation.iter().map(|Breach { invariant, detail, file, .. }| {
                let saved = file.as_ref().map(|file| format!(" To see it, replay {file}"));
                plain(&format!(
                    "The first violated {invariant}: {detail}.{}",
                    saved.unwrap_or_default()
                ))
            });
        [toll].into_iter().chain(first).collect()
    }
}

impl Rated {
    /// The rating between the ends of its interval.
    pub(crate) fn rating(&self) -> Option<[f64; 3]> {
        Some([self.elo_low?, self.elo?, self.elo_high?])
    }

    pub(crate) const HEADINGS: [&str; 8] = [
        "bot",
        ">Elo",
        ">95% interval",
        ">wins",
        ">losses",
        ">draws",
        ">rows/piece",
        ">nodes/piece",
    ];

    pub(crate) fn cells(&self) -> [String; 8] {
        let figure = |value: Option<f64>, decimals: usize| {
            value.map_or("-".to_owned(), |value| format!("{value:.decimals$}"))
        };
        [
            plain(&self.name),
            self.elo.map_or("-".to_owned(), |elo| format!("{elo:+.0}")),
            self.rating()
                .map_or("-".to_owned(), |[low, _, high]| format!("{low:+.0} to {high:+.0}")),
            self.wins.to_string(),
            self.losses.to_string(),
            self.draws.to_string(),
            figure(self.rows_per_piece, 3),
            figure(self.nodes_per_piece, 0),
        ]
    }
}

impl SprtVerdict {
    fn remark(&self) -> String {
        let (bot, opponent) = (plain(&self.bot), plain(&self.opponent));
        let verdict = match self.decision {
            Decision::Stronger => {
                format!("{bot} is more than {} Elo stronger than {opponent}", self.test.elo0)
            }
            Decision::NotStronger => {
                format!("{bot} is not {} Elo stronger than {opponent}", self.test.elo1)
            }
            Decision::Undecided => "undecided after these games".to_owned(),
        };
        format!(
            "SPRT: {verdict} (log-likelihood ratio {:.2}, bounds ±{:.2}).",
            self.llr, self.bound
        )
    }
}

impl HeadToHead {
    /// The share of the points, with a draw as half.
    pub(crate) fn score(&self) -> Option<f64> {
        let games = self.wins + self.losses + self.draws;
        (games > 0).then(|| (self.wins as f64 + self.draws as f64 / 2.0) / games as f64)
    }
}

fn rate(names: &[String], results: &Results, head_to_head: &[HeadToHead]) -> Vec<Rated> {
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
            let if_rated = |elo: f64| is_rated.then(|| rounded(elo, 1));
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
                elo: if_rated(elo.value),
                elo_low: if_rated(elo.low),
                elo_high: if_rated(elo.high),
                pieces: effort.pieces,
                rows_per_piece: per_piece(effort.rows_sent, 4),
                nodes_per_piece: per_piece(effort.nodes, 1).filter(|_| effort.nodes > 0),
                forfeits: effort.forfeits,
                first_forfeit: effort.first_forfeit.clone(),
            }
        });
    let mut rated: Vec<Rated> = rated.collect();
    let strength = |bot: &Rated| bot.elo.unwrap_or(f64::NEG_INFINITY);
    rated.sort_by(|one, other| strength(other).total_cmp(&strength(one)));
    rated
}
