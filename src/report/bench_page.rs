//! The page of a benchmark: ratings with their intervals, and the head-to-head grid.

use maud::{Markup, html};

use super::frame::{self, Heading, Tone, percent, table};
use crate::arena::solo::SoloResults;
use crate::arena::standings::{Rated, Standings};
use crate::arena::wording::NO_VERDICT;
use crate::text::{count, plain};

/// Draws intervals on one scale, which takes in zero.
struct Scale {
    low: f64,
    high: f64,
}

impl Scale {
    fn over(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) =
            values.fold((0.0, 1.0), |(low, high), value: f64| (value.min(low), value.max(high)));
        Self { low, high }
    }

    fn draw(&self, low: f64, value: f64, high: f64) -> Markup {
        let [zero, low, value, high] =
            [0.0, low, value, high].map(|at| percent((at - self.low) / (self.high - self.low)));
        html! { td.plot { span.interval aria-hidden="true" style={ "--zero:" (zero) ";--low:" (low) ";--value:" (value) ";--high:" (high) } { i {} } } }
    }
}

pub(crate) fn render(standings: &Standings, command: &str) -> String {
    let [first, second] = [0, 1].map(|place| &standings.bots[place]);
    let (best, next) = (plain(&first.name), plain(&second.name));
    let (tone, verdict) = match first.elo.span().zip(second.elo.span()) {
        _ if let Some(cause) = &standings.no_verdict => {
            (Tone::Bad, format!("{NO_VERDICT} {cause}"))
        }
        Some(([low, ..], [.., high])) if low > high && first.elo.elo_high.is_none() => (
            Tone::Good,
            format!("{best} won every game, and is at least {:.0} Elo above {next}.", low - high),
        ),
        Some(([low, one, _], [_, other, high])) if low > high => {
            (Tone::Good, format!("{best} is the strongest, {:.0} Elo above {next}.", one - other))
        }
        Some(([_, one, _], [_, other, _])) => (
            Tone::Warning,
            format!("{best} leads {next} by {:.0} Elo, but their intervals overlap.", one - other),
        ),
        None => (Tone::Warning, "No pair of games was finished, so nobody is rated.".to_owned()),
    };
    let about = format!(
        "{} · seed {} · {}",
        count(standings.games, "game"),
        standings.seed,
        standings.setting()
    );
    let body = html! {
        section {
            h2 { "Elo, with 95% intervals" }
            (ratings(standings))
            @for remark in standings.remarks() { p.muted { (remark) } }
        }
        section { h2 { "Head to head" } (grid(standings)) p.muted { "Each row's share of the points, then its wins, losses and draws." } }
    };
    frame::page(&Heading { about, tone, verdict, command }, &body)
}

fn ratings(standings: &Standings) -> Markup {
    let scale = Scale::over(standings.bots.iter().filter_map(|bot| bot.elo.span()).flatten());
    let rows = html! {
        @for bot in &standings.bots {
            @let [name, elo, figures @ ..] = bot.cells();
            tr {
                th scope="row" { (name) }
                td.number { b { (elo) } }
                @if let Some([low, elo, high]) = bot.elo.span() { (scale.draw(low, elo, high)) } @else { td {} }
                @for figure in figures { td.number { (figure) } }
            }
        }
    };
    let [name, elo, figures @ ..] = Rated::HEADINGS;
    table("Ratings", &[&[name, elo, ""], &figures[..]].concat(), &rows)
}

fn grid(standings: &Standings) -> Markup {
    let names: Vec<String> =
        standings.bots.iter().map(|bot| format!(">{}", plain(&bot.name))).collect();
    let rows = html! {
        @for bot in &standings.bots {
            tr {
                th scope="row" { (plain(&bot.name)) }
                @for opponent in &standings.bots {
                    @if let Some((met, score)) = standings.between(bot, opponent).and_then(|met| Some((met, met.score()?))) {
                        td.number.score.ahead[score > 0.5] style={ "--share:" (percent((score - 0.5).abs() * 0.9)) } {
                            b { (format!("{:.0}%", 100.0 * score)) } small { (met.wins) "–" (met.losses) "–" (met.draws) }
                        }
                    } @else { td {} }
                }
            }
        }
    };
    table(
        "Head to head",
        &["against"].into_iter().chain(names.iter().map(String::as_str)).collect::<Vec<_>>(),
        &rows,
    )
}

pub(crate) fn render_solo(results: &SoloResults, command: &str) -> String {
    let trial = results.trial;
    let scale =
        Scale::over(results.bots.iter().map(|bot| bot.lines_high.unwrap_or(bot.mean_lines)));
    let rows = html! {
        @for bot in &results.bots {
            @let [name, mean, figures @ ..] = bot.cells();
            tr {
                th scope="row" { (name) }
                td.number { b { (mean) } }
                (scale.draw(bot.lines_low.unwrap_or(bot.mean_lines), bot.mean_lines, bot.lines_high.unwrap_or(bot.mean_lines)))
                @for figure in figures { td.number { (figure) } }
            }
        }
    };
    let best = results.bots.iter().max_by(|one, other| one.mean_lines.total_cmp(&other.mean_lines));
    let verdict = best
        .map(|bot| {
            format!("{} cleared the most lines, {} a game.", plain(&bot.name), bot.cells()[1])
        })
        .unwrap_or_default();
    let about = format!("solo on 10x{} · seed {}", trial.height, trial.seed);
    let [name, mean, figures @ ..] = crate::arena::solo::Soloist::HEADINGS;
    let body = html! { section { h2 { "Mean lines, with 95% intervals" } (table("Mean lines", &[&[name, mean, ""], &figures[..]].concat(), &rows)) @for remark in results.remarks() { p { (remark) } } } };
    frame::page(&Heading { about, tone: Tone::Good, verdict, command }, &body)
}
