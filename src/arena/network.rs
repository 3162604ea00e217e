//! One game between two bots, through the full simulator.

use std::collections::BTreeSet;
use std::time::Duration;

use super::duel::{self, Duel, Effort};
use crate::bot::{BotSpec, Forfeit};
use crate::dgmt::scenario::entrant::Entrant;
use crate::dgmt::{Dgmt, Outcome};
use crate::seed::Seed;
use crate::sim::scenario::{Expect, ScenarioFile};
use crate::sim::{Event, Happening, HostId, Observer, Report, Scenario, ScenarioError};
use crate::time::Time;

/// A run that violated an invariant.
#[derive(Clone, Debug, serde::Serialize)]
pub(crate) struct Breach {
    pub(crate) invariant: &'static str,
    pub(crate) detail: String,
    pub(crate) seed: Seed,
    /// Where `scenario` was saved.
    pub(crate) file: Option<String>,
    /// The text of a scenario file that repeats the run.
    #[serde(skip)]
    pub(crate) scenario: String,
}

impl Breach {
    fn of(scenario: &Scenario<Dgmt>, report: &Report<Dgmt>) -> Option<Self> {
        let violation = report.violations.first()?;
        Some(Self {
            invariant: violation.invariant,
            detail: violation.detail.clone(),
            seed: report.seed,
            file: None,
            scenario: record(scenario.clone(), report),
        })
    }
}

fn record(mut scenario: Scenario<Dgmt>, report: &Report<Dgmt>) -> String {
    scenario.protocol.record(&report.summary);
    ScenarioFile::repeating(scenario, Expect::of(report), None).to_toml()
}

/// The two bots take the scenario's honest seats by turns, and the one with the best rank in the
/// first game wins. A game that does not end `agreed`, or lacks one of them, is lost.
pub(crate) fn play(
    scenario: &Scenario<Dgmt>,
    bots: [&BotSpec; 2],
    seed: Seed,
    is_kept: bool,
) -> Result<Duel, ScenarioError> {
    let mut scenario = scenario.clone().seed(seed.0).expanded()?;
    let mut entrants = scenario.protocol.entrants();
    let mut sides = Vec::new();
    for (index, entrant) in
        entrants.iter_mut().enumerate().filter(|(_, it)| matches!(it, Entrant::Honest(_)))
    {
        let side = sides.len() % 2;
        *entrant = Entrant::Honest(bots[side].clone());
        sides.push((crate::dgmt::names::host::host_name(HostId(index + 1)), side));
    }
    scenario.protocol.bots = entrants;
    let (report, stalls) = scenario.run_observed(Stalls::default())?;

    let game = report.summary.games.first();
    let best_rank = |side: usize| {
        let players = game.filter(|game| game.outcome == Outcome::Agreed)?.players.iter();
        players
            .filter(|player| sides.contains(&(player.host.clone(), side)))
            .map(|player| player.rank)
            .min()
    };
    let forfeits = [0, 1].map(|side| {
        let players = game.into_iter().flat_map(|game| &game.players);
        let mut own = players.filter(|player| sides.contains(&(player.host.clone(), side)));
        own.find_map(|player| player.forfeit.clone()).map(Forfeit)
    });
    let rounds = game.map_or(0, |game| game.rounds);
    Ok(Duel {
        result: best_rank(0)
            .zip(best_rank(1))
            .map(|(own, other)| duel::Outcome::of_ranks(own, other)),
        efforts: forfeits.each_ref().map(|it| Effort::ending_in(it.as_ref())),
        evidence: duel::evidence(bots, &forfeits),
        rounds,
        reached_sudden_death: scenario
            .protocol
            .rules()
            .sudden_death
            .is_some_and(|start| rounds > start.0),
        stalls: stalls.count,
        stalled: stalls.total,
        breach: Breach::of(&scenario, &report),
        record: is_kept.then(|| record(scenario, &report)),
    })
}

/// The spells in which at least one peer had noticed a stall.
#[derive(Default)]
struct Stalls {
    stalled: BTreeSet<HostId>,
    since: Time,
    count: u64,
    total: Duration,
}

impl Observer for Stalls {
    fn observe(&mut self, event: &Event<'_>) {
        let (host, what) = match event.what {
            Happening::Note(host, note) => (host, note.name()),
            Happening::Halt(host) => (host, "halt"),
            _ => return,
        };
        match what {
            "stalled" if self.stalled.insert(host) && self.stalled.len() == 1 => {
                (self.since, self.count) = (event.at, self.count + 1)
            }
            "resumed" | "reported" | "left-lobby" | "lost-server" | "halt"
                if self.stalled.remove(&host) && self.stalled.is_empty() =>
            {
                self.total += event.at - self.since;
            }
            _ => {}
        }
    }
}
