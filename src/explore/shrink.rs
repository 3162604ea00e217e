//! Makes a failing scenario as small as it will go while the same invariant still breaks.

use std::time::Duration;

use super::run_twice;
use super::runner::{Attempt, Runner};
use super::search::Find;
use crate::sim::scenario::{Expect, Faults};
use crate::sim::{
    CryptoMode, Fault, FaultKind, NEVER_ENDS, Protocol, Scenario, ScenarioError, Setup, Target,
    Wire,
};
use crate::time::millis;

/// Counted in runs and not in seconds, so that the result is the same on every machine.
const MOST_RUNS: usize = 600;
/// A run that floods takes as long as very many others, and counts for this many.
const RUNS_A_FLOOD: usize = 30;
/// A scenario with more faults than this is tried under other seeds too, this many of them.
const FEW_FAULTS: usize = 3;
const OTHER_SEEDS: u64 = 60;

/// Shrinks `scenario` while it violates `invariant`, or else whichever it violates first. Gives
/// `None` if it violates no such thing. `tell` gets the number of runs and the smallest so far, which is
/// also the result if the user stops it.
pub(crate) fn shrink<P: Protocol>(
    runner: &mut Runner,
    scenario: &Scenario<P>,
    invariant: Option<&str>,
    tell: &dyn Fn(usize, &Find<P>),
) -> Result<Option<Find<P>>, ScenarioError> {
    let (scenario, stop) = (scenario.expanded()?.for_many_runs(), crate::stop::is_requested);
    // Model crypto gives the same run, so it is tried first whatever the scenario says.
    let mut found = None;
    for crypto in [CryptoMode::Model, scenario.setup.crypto] {
        found = attempt(runner, scenario.clone().crypto(crypto), invariant)?;
        if found.is_some() || crypto == scenario.setup.crypto {
            break;
        }
    }
    let Some(mut best) = found else { return Ok(None) };
    let invariant = best.violation.invariant;
    // Every try of an endless run would be as slow, or leave a thread behind.
    if invariant == NEVER_ENDS.name || stop() {
        if best.expect.digest.is_some() && !best.violation.is_hang() && !stop() {
            best.divergence = run_twice(runner, &best.scenario)?;
        }
        return Ok(Some(best));
    }
    let mut runs = 0;
    let passes: [Pass<P>; 5] =
        [fewer_faults, simpler_settings, plainer_network, simpler_faults, fewer_faults_with_luck];
    let mut progress = true;
    while std::mem::take(&mut progress) {
        for pass in passes {
            let mut index = 0;
            while let Some(candidate) =
                pass(&best.scenario).into_iter().nth(index).filter(|_| runs < MOST_RUNS && !stop())
            {
                tell(runs, &best);
                runs += 1;
                // A candidate that is no valid scenario is just one more that does not fail.
                match attempt(runner, candidate, Some(invariant)) {
                    Ok(Some(smaller)) => (best, progress) = (smaller, true),
                    _ => index += 1,
                }
                runs += RUNS_A_FLOOD * std::mem::take(&mut runner.floods);
            }
        }
    }
    if !stop() {
        best = confirm(runner, best)?;
    }
    Ok(Some(Find {
        seed: scenario.setup.seed,
        shrunk_from: Some(scenario.listed_faults().len()),
        ..best
    }))
}

/// Runs a find on the reference, which is turmoil with real crypto, in fresh processes.
fn confirm<P: Protocol>(runner: &mut Runner, find: Find<P>) -> Result<Find<P>, ScenarioError> {
    let reference = find.scenario.clone().crypto(CryptoMode::Real).wire(Wire::Turmoil);
    Ok(match attempt(&mut runner.fresh(), reference, Some(find.violation.invariant))? {
        Some(real) if real.expect == find.expect => Find { confirmed: true, ..real },
        _ => Find { divergence: run_twice(runner, &find.scenario)?, ..find },
    })
}

fn attempt<P: Protocol>(
    runner: &mut Runner,
    scenario: Scenario<P>,
    invariant: Option<&str>,
) -> Result<Option<Find<P>>, ScenarioError> {
    let (violations, expect) = match runner.run(&scenario, ())? {
        Attempt::Finished(report, ()) => (report.violations.clone(), Expect::of(&report)),
        Attempt::Broke(violation) => (vec![violation], Expect::default()),
        Attempt::Stopped => return Ok(None),
    };
    let violation = violations
        .into_iter()
        .find(|violation| invariant.is_none_or(|name| name == violation.invariant));
    Ok(violation.map(|violation| Find::unshrunk(scenario, violation, expect)))
}

/// Gives scenarios that are each a step simpler, boldest first.
type Pass<P> = fn(&Scenario<P>) -> Vec<Scenario<P>>;

fn with_faults<P: Protocol>(scenario: &Scenario<P>, faults: Vec<Fault>) -> Scenario<P> {
    Scenario {
        setup: scenario.setup.clone(),
        protocol: scenario.protocol.clone(),
        faults: Faults::Listed(faults),
    }
}

/// Without all of the faults, then each half, each quarter, and so on down to each one.
fn fewer_faults<P: Protocol>(scenario: &Scenario<P>) -> Vec<Scenario<P>> {
    let faults = scenario.listed_faults();
    let sizes = std::iter::successors(Some(faults.len()).filter(|len| *len > 0), |size| {
        (*size > 1).then(|| size / 2)
    });
    let gaps = sizes.flat_map(|size| {
        (0..faults.len()).step_by(size).map(move |start| (start, faults.len().min(start + size)))
    });
    gaps.take(MOST_RUNS)
        .map(|(start, end)| with_faults(scenario, [&faults[..start], &faults[end..]].concat()))
        .collect()
}

/// A fault may matter only by shifting the timing of the rest, which another seed can do as well.
fn fewer_faults_with_luck<P: Protocol>(scenario: &Scenario<P>) -> Vec<Scenario<P>> {
    let faults = scenario.listed_faults();
    let tries = (0..OTHER_SEEDS).flat_map(|seed| (0..faults.len()).map(move |index| (seed, index)));
    let attempt = |(seed, index)| {
        with_faults(scenario, [&faults[..index], &faults[index + 1..]].concat()).seed(seed)
    };
    tries.take(if faults.len() > FEW_FAULTS { MOST_RUNS } else { 0 }).map(attempt).collect()
}

fn simpler_settings<P: Protocol>(scenario: &Scenario<P>) -> Vec<Scenario<P>> {
    let simpler = scenario.protocol.simpler(scenario.listed_faults()).into_iter();
    simpler
        .map(|(protocol, faults)| Scenario { protocol, ..with_faults(scenario, faults) })
        .collect()
}

fn plainer_network<P: Protocol>(scenario: &Scenario<P>) -> Vec<Scenario<P>> {
    let setup = &scenario.setup;
    let plainer = [
        setup.tick.map(|_| Setup { tick: None, ..setup.clone() }),
        setup.latency.map(|_| Setup { latency: None, ..setup.clone() }),
        setup.jitter.map(|_| Setup { jitter: None, ..setup.clone() }),
        setup.tcp.map(|_| Setup { tcp: None, buffers: None, ..setup.clone() }),
        setup.buffers.map(|_| Setup { buffers: None, ..setup.clone() }),
        setup.disk.map(|_| Setup { disk: None, ..setup.clone() }),
    ];
    plainer.into_iter().flatten().map(|setup| Scenario { setup, ..scenario.clone() }).collect()
}

fn simpler_faults<P: Protocol>(scenario: &Scenario<P>) -> Vec<Scenario<P>> {
    let faults = scenario.listed_faults();
    let variants = faults.iter().enumerate().flat_map(|(index, fault)| {
        simpler_fault(fault).into_iter().map(move |fault| (index, fault))
    });
    let replace = |(index, fault)| {
        with_faults(scenario, [&faults[..index], &[fault], &faults[index + 1..]].concat())
    };
    variants.take(MOST_RUNS).map(replace).collect()
}

fn simpler_fault(fault: &Fault) -> Vec<Fault> {
    let kinds = match fault.kind {
        FaultKind::Flap(_) => vec![FaultKind::Partition],
        FaultKind::PowerCut => vec![FaultKind::Crash],
        FaultKind::Hostile(hostile) => hostile.simpler().map(FaultKind::Hostile).collect(),
        FaultKind::Latency(extra) => shorter(extra).into_iter().map(FaultKind::Latency).collect(),
        _ => Vec::new(),
    };
    let mut simpler: Vec<Fault> =
        kinds.into_iter().map(|kind| Fault { kind, ..fault.clone() }).collect();
    if let Target::Between(groups) = &fault.target {
        for name in groups.iter().filter(|group| group.len() > 1).flatten() {
            simpler.extend(fault.renamed(|host| (host != name).then(|| host.to_owned())));
        }
    }
    if let Some(cue) = fault.after.as_ref().filter(|cue| cue.byte.is_some()) {
        simpler.push(Fault {
            after: Some(crate::sim::Cue { byte: None, ..cue.clone() }),
            ..fault.clone()
        });
    }
    if let Some(cue) = fault.after.as_ref().filter(|cue| cue.nth > 1) {
        simpler.push(Fault {
            after: Some(crate::sim::Cue { nth: 1, ..cue.clone() }),
            ..fault.clone()
        });
    }
    // A host that stays down makes a shorter story than one that comes back.
    if fault.kind.is_fatal() && fault.kind != FaultKind::LateStart && fault.lasts.is_some() {
        simpler.push(Fault { lasts: None, ..fault.clone() });
    }
    let starts =
        (!fault.at.is_zero()).then_some(Duration::ZERO).into_iter().chain(shorter(fault.at));
    simpler.extend(starts.map(|at| fault.clone().at(at)));
    simpler.extend(
        fault.lasts.into_iter().flat_map(shorter).map(|lasts| fault.clone().lasting(lasts)),
    );
    simpler
}

/// Times below `span` that are rounder, or as round and much shorter. None is under 10 ms.
fn shorter(span: Duration) -> Vec<Duration> {
    let rounded = |millis: u64, digits: u32| {
        let unit = 10u64.pow((millis.max(1).ilog10() + 1).saturating_sub(digits));
        millis / unit * unit
    };
    let now = millis(span);
    let mut times =
        vec![rounded(now / 10, 1), rounded(now / 2, 1), rounded(now, 1), rounded(now, 2)];
    times.dedup();
    times.into_iter().filter(|time| (10..now).contains(time)).map(Duration::from_millis).collect()
}
