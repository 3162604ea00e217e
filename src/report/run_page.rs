//! The page that replays one run.

use maud::{Markup, PreEscaped, html};
use serde_json::{Value, json};

use super::film::{Film, MOST_ROWS, pack};
use super::frame::{self, Heading, Tone};
use crate::sim::{FaultKind, FiredFault, HostId, Protocol, Reach, Report, Rule, Violation};
use crate::text::{count, headline, plain, plain_lines};
use crate::time::millis;

pub(crate) fn render<P: Protocol>(
    report: &Report<P>,
    hosts: &[String],
    film: Film,
    command: &str,
) -> String {
    let is_full = film.is_full();
    let (reel, blocks) = film.finish();
    let faults: Vec<Value> =
        report.faults.iter().filter_map(|fired| fault_band(fired, hosts)).collect();
    let violation = |it: &Violation| json!({"invariant": it.invariant, "at": it.at, "hosts": it.hosts.iter().map(|host| host.0).collect::<Vec<_>>()});
    let violations: Vec<Value> = report.violations.iter().map(violation).collect();
    let run =
        json!({"hosts": hosts, "end": report.ended, "faults": faults, "violations": violations});
    let data = format!(
        r#"{{"run":{run},"reel":{}}}"#,
        serde_json::to_string(&reel).expect("a reel is plain data")
    );
    let body = html! {
        @for violation in &report.violations { (clues(violation, P::catalogue().rule(violation.rule))) }
        @if is_full { p { "Only the first " (MOST_ROWS) " messages and notes are shown." } }
        noscript { p { "The replay needs JavaScript." } }
        (player())
        (story(report))
        script #data type="application/gzip" { (pack(&data)) }
        @for block in blocks { script.fields type="application/gzip" { (block) } }
        script type="module" { @for part in SCRIPTS { (PreEscaped(part)) } }
    };
    frame::page(&heading(report, command), &body)
}

const SCRIPTS: [&str; 8] = [
    include_str!("assets/page.js"),
    include_str!("assets/cells.js"),
    include_str!("assets/replay.js"),
    include_str!("assets/timeline.js"),
    include_str!("assets/boards.js"),
    include_str!("assets/links.js"),
    include_str!("assets/sequence.js"),
    include_str!("assets/player.js"),
];

fn heading<'a, P: Protocol>(report: &Report<P>, command: &'a str) -> Heading<'a> {
    let without = if report.without.is_empty() {
        String::new()
    } else {
        format!(" · without {}", report.without.join(", "))
    };
    let (rules, outcome) = (report.rules.counts(), report.outcome());
    let (tone, verdict) = match report.violations.first() {
        Some(it) => (
            Tone::Bad,
            format!("Violation of {} at {}: {}.", it.invariant, it.at, plain(headline(&it.detail))),
        ),
        None if report.stopped.is_some() => {
            let why = report.stopped.as_ref().map_or("", |it| &it.why);
            (Tone::Warning, format!("The run was stopped at {}: {why}.", report.ended))
        }
        None if !report.stuck.is_empty() => (
            Tone::Warning,
            format!(
                "No invariant broke, but the run stopped with {} unfinished.",
                count(report.stuck.len(), "host")
            ),
        ),
        None => (
            if rules.unchecked == 0 { Tone::Good } else { Tone::Warning },
            format!("No violation, and the outcome was “{outcome}”: {rules}."),
        ),
    };
    let about = format!(
        "{}, seed {} · {}, {} wire{without} · digest {}",
        report.protocol,
        report.seed,
        frame::crypto(report.crypto.into()),
        report.wire.name(),
        report.digest
    );
    Heading { about, tone, verdict, command }
}

/// A fault that struck: its hosts, and the directions that it blocks.
fn fault_band(fired: &FiredFault, hosts: &[String]) -> Option<Value> {
    let (fault, all) = (&fired.fault, || (0..hosts.len()).map(HostId));
    let (reach, names) = (Reach::new(&fault.target, hosts), fault.target.names());
    let struck: Vec<usize> = (0..hosts.len())
        .filter(|&host| names.is_empty() || names.contains(&&hosts[host]))
        .collect();
    let directions = all().flat_map(|from| all().map(move |to| (from, to)));
    let blocks: Vec<_> = directions
        .filter(|&(from, to)| reach.blocks(fault.kind, from, to))
        .map(|(from, to)| [from.0, to.0])
        .collect();
    let flap = if let FaultKind::Flap(every) = fault.kind { millis(every) } else { 0 };
    Some(
        json!({"text": fault.headline(), "start": fired.start?, "end": fired.end, "hosts": struck, "blocks": blocks, "flap": flap}),
    )
}

fn moment(at: crate::time::Time, text: &str) -> Markup {
    html! { li { button.time type="button" data-at=(at.as_millis()) { (at) } span { (plain(text)) } } }
}

fn clues(violation: &Violation, rule: Option<&Rule>) -> Markup {
    html! {
        section.clues {
            h2 { "What led to the violation of " (violation.invariant) }
            @if let Some(rule) = rule { p { "Rule " (rule) } }
            ol.moments {
                @for clue in &violation.context { (moment(clue.at, &clue.text)) }
                (moment(violation.at, headline(&violation.detail)))
            }
            @if let Some((_, evidence)) = violation.detail.split_once('\n') { pre.result tabindex="0" { (plain_lines(evidence, "")) } }
        }
    }
}

fn player() -> Markup {
    html! {
        (frame::controls())
        section {
            h2 { "Timeline" }
            div #timeline {}
            p #legend .legend {}
        }
        section #boards-section {
            h2 { "Boards" }
            div #views {}
        }
        div.columns {
            section {
                h2 { "Links" }
                svg #links role="img" aria-label="The links at this moment" viewBox="0 0 320 300" {}
                p.legend { span.key.up { "up" } span.key.cut { "cut" } span.key.relayed { "relayed" } }
                ul #link-notes .plain {}
            }
            section {
                h2 { "Messages" }
                div.filters {
                    label { "Host " select #host-filter { option value="-1" { "all" } } }
                    details { summary #kinds-summary {} div #kinds {} }
                }
                div.scroll { div #sequence {} }
                pre #fields tabindex="0" aria-live="polite" { "Choose a message to see its fields." }
            }
        }
    }
}

fn story<P: Protocol>(report: &Report<P>) -> Markup {
    let summary = anstream::adapter::strip_str(&report.summary.to_string()).to_string();
    html! {
        div.columns.even {
            section {
                h2 { "Milestones" }
                ol.moments { @for milestone in &report.timeline { (moment(milestone.at, &milestone.text)) } }
                @if !report.stuck.is_empty() {
                    h2 { "Unfinished" }
                    ul.plain { @for it in &report.stuck { li { (it.host) " waits for " (plain(&it.waiting_for)) } } }
                }
            }
            section {
                h2 { "Faults" }
                ul.plain {
                    @if report.faults.is_empty() { li { "none" } }
                    @for fired in &report.faults { li { (fired.fault) @if fired.start.is_none() { span.muted { " (never reached)" } } } }
                }
                h2 { "Rules" }
                @if let Some(stopped) = &report.stopped { p { "The run was stopped: " (stopped.why) "." } }
                p { (report.rules.counts()) "." }
                ul.plain { @for gap in report.rules.gaps() { li { "Not checked for " (gap) } } }
                h2 { "Result" }
                pre.result tabindex="0" { (summary.trim_end()) }
            }
        }
        p.muted { "Keys: space plays and pauses, ← and → step, with Shift by a second, Home and End jump, V goes to the violation." }
    }
}
