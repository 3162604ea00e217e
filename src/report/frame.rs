//! What all pages share: one file, which asks the network for nothing.

use maud::{DOCTYPE, Markup, PreEscaped, html};

const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

#[derive(Clone, Copy, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub(super) enum Tone {
    Good,
    Warning,
    Bad,
}

/// The top of a page.
pub(super) struct Heading<'a> {
    pub(super) about: String,
    pub(super) tone: Tone,
    pub(super) verdict: String,
    pub(super) command: &'a str,
}

pub(super) fn page(heading: &Heading<'_>, body: &Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                link rel="icon" href="data:,";
                title { (heading.about) " · mindtris-sim" }
                style { (PreEscaped(include_str!("assets/page.css"))) }
            }
            body {
                header class=(<&str>::from(heading.tone)) {
                    p.muted { "mindtris-sim · " (heading.about) }
                    h1 #verdict { (heading.verdict) }
                    (command(heading.command))
                }
                main { (body) }
            }
        }
    };
    page.into_string()
}

pub(super) fn command(line: &str) -> Markup {
    html! { p { code.command { (line) } } }
}

/// A wide table scrolls by itself, by keyboard too, and not with the page.
pub(super) fn table(label: &str, headings: &[&str], rows: &Markup) -> Markup {
    html! {
        div.scroll tabindex="0" role="region" aria-label=(label) {
            table {
                thead { tr { @for heading in headings {
                    @match heading.strip_prefix('>') {
                        Some(heading) => th.number scope="col" { (heading) },
                        None => th scope="col" { (heading) },
                    }
                } } }
                tbody { (rows) }
            }
        }
    }
}

pub(super) fn controls() -> Markup {
    html! {
        nav #controls aria-label="Playback" {
            button #back type="button" title="Step back (←)" aria-label="Step back" { "‹" }
            button #play type="button" title="Play or pause (space)" { "Play" }
            button #forward type="button" title="Step forward (→)" aria-label="Step forward" { "›" }
            select #speed aria-label="Speed" { @for speed in [1, 4, 16] { option value=(speed) { (speed) "×" } } }
            input #scrubber type="range" min="0" step="1" aria-label="Simulated time";
            output #clock for="scrubber" {}
        }
    }
}

pub(super) fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

pub(super) fn crypto(mode: &str) -> String {
    if mode == "model" {
        "model crypto (a stand-in for the real algorithms)".to_owned()
    } else {
        format!("{mode} crypto")
    }
}
