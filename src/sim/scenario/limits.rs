//! What a scenario may ask for.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::TcpModel;
use crate::input::{choose, format_duration};
use crate::sim::{Fault, FaultKind, Protocol, Setup, Target, Transport};

pub(super) const MOST_FAULTS: usize = 1000;
const LONGEST_RUN: Duration = Duration::from_secs(4 * 3600);

pub(in crate::sim) const ANY_TIME: RangeInclusive<Duration> = Duration::ZERO..=LONGEST_RUN;
pub(super) const TIME_LIMIT: RangeInclusive<Duration> = Duration::from_secs(1)..=LONGEST_RUN;
pub(in crate::sim) const TICK: RangeInclusive<Duration> =
    Duration::from_millis(1)..=Duration::from_millis(100);
pub(in crate::sim) const LINK_DELAY: RangeInclusive<Duration> =
    Duration::ZERO..=Duration::from_millis(500);
pub(super) const FLAP: RangeInclusive<Duration> = Duration::from_millis(10)..=LONGEST_RUN;
pub(in crate::sim) const SHARE: RangeInclusive<u8> = 1..=100;
pub(super) const TIMES: RangeInclusive<u32> = 1..=10_000;
pub(super) const BANDWIDTH: RangeInclusive<u32> = 1..=1_000_000_000;
pub(in crate::sim) const DRIFT: RangeInclusive<i32> = -90..=900;
pub(super) const BUFFERS: RangeInclusive<u32> = 64..=16 << 20;

pub(super) fn check_buffers(setup: &Setup) -> Result<(), String> {
    match setup.buffers {
        Some(_) if setup.tcp != Some(TcpModel::Full) => {
            Err("`buffers` needs `tcp = \"full\"`, since those of simple TCP have no end"
                .to_owned())
        }
        Some(size) if !BUFFERS.contains(&size) => {
            Err(format!("`buffers` must be in {BUFFERS:?}, not {size}"))
        }
        _ => Ok(()),
    }
}

pub(super) fn check_span(
    what: &str,
    span: Duration,
    range: RangeInclusive<Duration>,
) -> Result<(), String> {
    if range.contains(&span) {
        return Ok(());
    }
    let [span, least, most] = [span, *range.start(), *range.end()].map(format_duration);
    Err(format!("`{what}` must be from {least} to {most}, not {span}"))
}

pub(super) fn check_count(faults: usize) -> Result<(), String> {
    if faults > MOST_FAULTS {
        return Err(format!("a scenario may have at most {MOST_FAULTS} faults, not {faults}"));
    }
    Ok(())
}

pub(super) fn check_faults<P: Protocol>(faults: &[Fault], hosts: &[String]) -> Result<(), String> {
    check_count(faults.len())?;
    faults.iter().enumerate().try_for_each(|(index, fault)| {
        check_fault::<P>(fault, hosts)
            .map_err(|error| format!("fault {} ({}): {error}", index + 1, fault.kind.name()))
    })
}

pub(super) fn check_fault<P: Protocol>(fault: &Fault, hosts: &[String]) -> Result<(), String> {
    let exactly = |what: &str, word: &str, names: &[&str]| {
        let name = names[choose(what, word, names)?];
        if name == word { Ok(()) } else { Err(format!("write the {what} `{word}` as `{name}`")) }
    };
    let hosts: Vec<&str> = hosts.iter().map(String::as_str).collect();
    let names = fault.target.names();
    for (index, name) in names.iter().enumerate() {
        exactly("host", name, &hosts)?;
        if names[..index].contains(name) {
            return Err(format!("`{name}` is named twice"));
        }
    }
    if let Some(cue) = &fault.after {
        exactly("message, note or branch", cue.name, &P::catalogue().cues())?;
        cue.from.iter().try_for_each(|host| exactly("host", host, &hosts))?;
        if cue.byte.is_some() {
            check_tear::<P>(cue.name, fault)?;
        }
        if cue.nth == 0 {
            return Err("`nth` counts from 1".to_owned());
        }
    }
    check_span("at", fault.at, ANY_TIME)?;
    check_span("for", fault.lasts.unwrap_or_default(), ANY_TIME)?;
    match fault.kind {
        FaultKind::Act(act) => {
            exactly("act", act, &crate::sim::Entry::names(&P::catalogue().acts))?
        }
        FaultKind::Quirk(quirk) => {
            let (quirks, host) = &P::catalogue().quirks;
            exactly("quirk", quirk, &crate::sim::Entry::names(quirks))?;
            if fault.target != Target::host(*host) {
                return Err(format!("a `{quirk}` fault needs `host = \"{host}\"`"));
            }
        }
        FaultKind::Hostile(hostile) => {
            exactly("message", hostile.message, &P::catalogue().messages)?
        }
        FaultKind::Flap(every) => check_span("every", every, FLAP)?,
        FaultKind::Loss(percent) | FaultKind::Duplicate(percent) | FaultKind::Reorder(percent)
            if !SHARE.contains(&percent) =>
        {
            return Err(format!("`percent` must be in {SHARE:?}"));
        }
        FaultKind::Drift(percent) if !DRIFT.contains(&percent) => {
            return Err(format!("`percent` must be in {DRIFT:?}"));
        }
        FaultKind::Bandwidth(0) => return Err("the rate must be above zero".to_owned()),
        _ => {}
    }
    check_shape(fault)
}

fn check_tear<P: Protocol>(cue: &str, fault: &Fault) -> Result<(), String> {
    let complaint = if P::catalogue().transport != Transport::Tcp {
        "a protocol that has only connections, since a datagram arrives whole"
    } else if !P::catalogue().messages.contains(&cue) {
        "`after` to name a message"
    } else if !fault.at.is_zero() {
        "the fault to strike at once, so remove `at`"
    } else {
        return Ok(());
    };
    Err(format!("`byte` needs {complaint}"))
}

fn check_shape(fault: &Fault) -> Result<(), String> {
    let name = fault.kind.name();
    let complaint = match (fault.kind, &fault.target) {
        (kind, _) if kind.is_instant() && fault.lasts.is_some() => {
            "is over at once, so it takes no `for`"
        }
        (kind, Target::Everyone | Target::Between(_)) if kind.needs_host() => "needs a `host`",
        (_, Target::Between(groups)) if groups.len() < 2 || groups.iter().any(Vec::is_empty) => {
            "needs at least two groups in `between`, none of them empty"
        }
        (FaultKind::Hostile(_), Target::Between(groups))
            if groups.len() > 2 || groups[0].len() > 1 =>
        {
            "needs two groups in `between`: the one host that does it, and its receivers"
        }
        (FaultKind::Hostile(_), Target::Everyone) => "needs `host` or `between`",
        (FaultKind::Cut, target) if target.names().len() != 2 => "needs two hosts in `between`",
        (kind, Target::Everyone) if kind.needs_sides() => "needs `between` or `host`",
        _ => return Ok(()),
    };
    Err(format!("a `{name}` fault {complaint}"))
}

pub(crate) fn check_time_limit(limit: Duration) -> Result<(), String> {
    check_span("time-limit", limit, TIME_LIMIT)
}
