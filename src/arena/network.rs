//! One game between two bots, through the full simulator.

use std::collections::BTreeSet;
use std::time::Duration;

use super::duel::Duel;
use crate::bot::BotSpec;
use crate::dgmt::entrant::Entrant;
use crate::dgmt::{Dgmt, Outcome};
use crate::seed::Seed;
use crate::sim::{Event, Happening, HostId, Observer, Scenario, ScenarioError};
use crate::time::Time;

/// The two bots take the scenario's honest seats by turns, and the one with the best rank in the
/// first game wins. A game that does not end `agreed`, or lacks one of them, is lost.
pub(crate) fn play(
    scenario: &Scenario<Dgmt>,
    bots: [&BotSpec; 2],
    seed: Seed,
) -> Result<Duel, ScenarioError> {
    let mut scenario = scenario.clone().seed(seed.0).expanded()?;
    let mut entrants = scenario.protocol.entrants();
    let mut sides = Vec::new();
    for (index, entrant) in
        entrants.iter_mut().enumerate().filter(|(_, it)| matches!(it, Entrant::Honest(_)))
    {
        let side = sides.len() % 2;
        *entrant = Entrant::Honest(bots[side].clone());
        sides.push((crate::dgmt::settings::host_name(HostId(index + 1)), side));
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
    let rounds = game.map_or(0, |game| game.rounds);
    Ok(Duel {
        result: best_rank(1).zip(best_rank(0)).map(|(second, first)| second.cmp(&first)),
        rounds,
        reached_sudden_death: scenario
            .protocol
            .rules()
            .sudden_death
            .is_some_and(|start| rounds > start.0),
        stalls: stalls.count,
        stalled: stalls.total,
        violated: !report.violations.is_empty(),
        ..Duel::default()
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
