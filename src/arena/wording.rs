//! Standings in words, for the terminal and the page.

use super::network::Breach;
use super::standings::{Elo, HeadToHead, NetworkToll, Rated, SprtVerdict, Standings};
use super::stats::Decision;
use crate::tetris::RuleSet;
use crate::text::{count, plain};

pub(super) const INTERRUPTED: &str = "Interrupted: these are the games played so far.";
pub(crate) const NO_VERDICT: &str = "No verdict: forfeits decide this match, not play.";
/// With more, the pairs of each meeting are left to the JSON.
const FEW_BOTS: usize = 4;

pub(super) fn forfeit_remark(bot: &str, games: u64, first_reason: &str) -> String {
    format!(
        "{} forfeited {}. The first time: {}",
        plain(bot),
        count(games, "game"),
        plain(first_reason)
    )
}

impl Standings {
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
        let late = self.bots.iter().filter(|bot| bot.time_losses > 0);
        // Each meeting stands twice, the first bot's side first.
        let meetings = self
            .head_to_head
            .iter()
            .step_by(2)
            .filter(|_| self.gauntlet || self.bots.len() <= FEW_BOTS);
        let verdict = self
            .no_verdict
            .as_ref()
            .map(|_| NO_VERDICT.to_owned())
            .or(self.sprt.as_ref().map(SprtVerdict::remark));
        self.interrupted
            .then(|| INTERRUPTED.to_owned())
            .into_iter()
            .chain(meetings.map(HeadToHead::remark))
            .chain(self.bots.iter().filter_map(|bot| bot.terms.introduction(&bot.name)))
            .chain(self.unequal_terms.clone())
            .chain([length])
            .chain(toll)
            .chain(late.map(|bot| {
                format!("{} lost {} on time.", plain(&bot.name), count(bot.time_losses, "game"))
            }))
            .chain(forfeits)
            .chain(verdict)
            .collect()
    }

    /// Where and by which rules the games were played.
    pub(crate) fn setting(&self) -> String {
        let venue = if self.network.is_some() {
            "through the simulator, with model crypto on the direct wire"
        } else {
            "with no network"
        };
        match (self.rules, self.hold) {
            (RuleSet::Guideline, _) => format!("{venue}, by guideline rules"),
            (RuleSet::Classic, true) => format!("{venue}, with hold"),
            (RuleSet::Classic, false) => venue.to_owned(),
        }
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
    pub(crate) const HEADINGS: [&str; 9] = [
        "bot",
        ">Elo",
        ">95% interval",
        ">wins",
        ">losses",
        ">draws",
        ">pace",
        ">rows/piece",
        ">nodes/piece",
    ];

    pub(crate) fn cells(&self) -> [String; 9] {
        let figure = |value: Option<f64>, decimals: usize| {
            value.map_or("-".to_owned(), |value| format!("{value:.decimals$}"))
        };
        let [elo, interval] = self.elo.cells();
        [
            plain(&self.name),
            elo,
            interval,
            self.wins.to_string(),
            self.losses.to_string(),
            self.draws.to_string(),
            self.terms.pace.to_string(),
            figure(self.rows_per_piece, 3),
            figure(self.nodes_per_piece, 0),
        ]
    }
}

impl Elo {
    /// The rating and its interval. A sweep has only a bound.
    fn cells(self) -> [String; 2] {
        match (self.elo_low, self.elo, self.elo_high) {
            (Some(low), Some(elo), Some(high)) => {
                [format!("{elo:+.0}"), format!("{low:+.0} to {high:+.0}")]
            }
            (Some(low), ..) => [format!("> {low:+.0}"), format!("at least {low:+.0}")],
            (.., Some(high)) => [format!("< {high:+.0}"), format!("at most {high:+.0}")],
            _ => ["-".to_owned(), "-".to_owned()],
        }
    }
}

impl HeadToHead {
    fn remark(&self) -> String {
        let lead = match (self.lead.cells(), self.lead.elo_low.and(self.lead.elo_high)) {
            _ if self.lead.elo.is_none() => String::new(),
            ([elo, interval], Some(_)) => format!(" {elo} Elo ({interval})."),
            ([_, bound], None) => format!(" a sweep, {bound} Elo."),
        };
        let (bot, opponent, pairs) = (plain(&self.bot), plain(&self.opponent), self.pairs.0);
        format!(
            "{bot} against {opponent}:{lead} Pairs with 0, 1/2, 1, 3/2 and 2 points: {pairs:?}."
        )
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
