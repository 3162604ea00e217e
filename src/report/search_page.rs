//! The page of a search: violations, failure modes and coverage.

use maud::{Markup, html};

use super::frame::{self, Heading, Tone, percent, table};
use crate::explore::overview::{Coverage, Overview, ViolationGroup};
use crate::text::{count, plain};
use crate::text::{headline, plain_lines};

/// `replay` gives the command that replays a file.
pub(crate) fn render(
    overview: &Overview,
    command: &str,
    replay: impl Fn(&str) -> String,
) -> String {
    let seeds = count(overview.seeds, "seed");
    let broken: Vec<&str> =
        overview.violations.iter().map(|group| group.invariant.as_str()).collect();
    let (tone, verdict) = match &overview.divergence {
        Some(divergence) => (Tone::Bad, format!("Seed {} is not deterministic.", divergence.seed)),
        None if broken.is_empty() => match overview.rules.as_ref().filter(|it| it.leaves_doubt()) {
            Some(rules) => {
                (Tone::Warning, format!("No violation in {seeds}: {}.", rules.headline()))
            }
            None => (Tone::Good, format!("No violation in {seeds}.")),
        },
        None => (
            Tone::Bad,
            format!("A search of {seeds} found violations of {}.", broken.join(" and ")),
        ),
    };
    let mut about = vec![
        overview.protocol.clone(),
        format!("{}, {} wire", frame::crypto(&overview.crypto), overview.wire.name()),
        format!("{:.1} simulated hours", overview.sim_ms as f64 / 3.6e6),
    ];
    about.extend(
        (!overview.without.is_empty()).then(|| format!("without {}", overview.without.join(", "))),
    );
    about.extend(
        overview
            .shard
            .iter()
            .map(|shard| format!("shard {shard}"))
            .chain(overview.interrupted.then(|| "interrupted".to_owned())),
    );
    let body = html! {
        @if let Some(divergence) = &overview.divergence {
            section.clues {
                h2 { "Two runs part after " (count(divergence.event, "event")) }
                pre { "first   " (plain(&divergence.first)) "\nsecond  " (plain(&divergence.second)) }
            }
        }
        @for group in &overview.violations { (violation(group, &seeds, &replay)) }
        @if let Some(stopped) = &overview.stopped { section { h2 { "Stopped" } p { (stopped) "." } } }
        @if let Some(rules) = &overview.rules {
            section {
                h2 { "Rules" }
                p { (rules.headline()) "." }
                ul.plain { @for (_, gap) in &rules.gaps { li { "Not checked for " (gap) } } }
                p { @for id in &rules.unexercised { span.chip.never { (id) " " b { "never" } } " " } }
            }
        }
        (modes(overview))
        section { h2 { "Coverage" } @for group in &overview.coverage { (coverage(group)) } }
    };
    frame::page(&Heading { about: about.join(" · "), tone, verdict, command }, &body)
}

fn violation(group: &ViolationGroup, seeds: &str, replay: impl Fn(&str) -> String) -> Markup {
    html! {
        section.clues {
            h2 { "Violation of " (group.invariant) " in " (group.count) " of " (seeds) }
            p { (plain(headline(&group.detail))) }
            @if let Some(rule) = group.wording { p { "Rule " (rule) } }
            @if let Some((_, evidence)) = group.detail.split_once('\n') { pre.result tabindex="0" { (plain_lines(evidence, "")) } }
            @if let Some(file) = &group.file {
                p.muted { "The smallest case (" (group.shrinkage()) "):" }
                ul { @for fault in &group.faults { li { (plain(fault)) } } }
                (frame::command(&replay(file)))
            }
            p.muted { "As it was found:" }
            (frame::command(&group.command))
        }
    }
}

fn modes(overview: &Overview) -> Markup {
    let rows = html! {
        @for mode in &overview.modes {
            tr {
                th scope="row" { (mode.name) small { (mode.summary) } }
                td.number { (mode.count) }
                td { span.bar style={ "--share:" (percent(mode.share)) } { (percent(mode.share)) } }
                td.number title=(mode.command) { (mode.seed) }
                td { @for cause in &mode.causes { span.chip { (cause.name) " " b { (format!("{:.0}%", 100.0 * cause.share)) } } " " } }
            }
        }
    };
    html! {
        section {
            h2 { "Failure modes" }
            @if let Some(first) = overview.modes.first() {
                (table("Failure modes", &["How runs degraded", ">Runs", "Share", ">Seed", "Most tied to (share of its runs)"], &rows))
                p.muted { "To see one, run its seed:" }
                (frame::command(&first.command))
            } @else { p { "No run degraded." } }
        }
    }
}

fn coverage(group: &Coverage) -> Markup {
    html! {
        h3 { (group.group) ": " (group.reached.len()) " of " (group.reached.len() + group.never.len()) }
        p {
            @for name in &group.never { span.chip.never { (name) " " b { "never" } } " " }
            @for (name, seeds) in &group.reached { span.chip { (name) " " b { (seeds) } } " " }
        }
    }
}
