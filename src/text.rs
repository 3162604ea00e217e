//! Text for terminals. The colour codes are dropped when the output is not one.

use anstyle::{AnsiColor, Style};

pub(crate) const HEADING: Style = Style::new().bold();
pub(crate) const DIM: Style = Style::new().dimmed();
pub(crate) const GOOD: Style = AnsiColor::Green.on_default();
pub(crate) const WARNING: Style = AnsiColor::Yellow.on_default();
pub(crate) const BAD: Style = AnsiColor::Red.on_default().bold();

/// Someone else's text with its control characters spelt out, so that it cannot steer a terminal.
pub(crate) fn plain(text: &str) -> String {
    let steers =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.chars()
        .map(|c| if steers(c) { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}

/// "1 fault", "2 faults".
pub(crate) fn count<N: std::fmt::Display>(number: N, noun: &str) -> String {
    let number = number.to_string();
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// Indented columns. A heading that starts with `>` sets its column to the right, and if all are
/// empty there is no row of headings.
pub(crate) fn table<const N: usize>(
    headings: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    grid(&headings.map(str::to_owned), rows.into_iter().map(Vec::from).collect())
}

/// A [`table`] with any number of columns.
pub(crate) fn grid(headings: &[String], mut rows: Vec<Vec<String>>) -> String {
    let titles: Vec<String> = headings
        .iter()
        .map(|heading| heading.strip_prefix('>').unwrap_or(heading).to_owned())
        .collect();
    let has_titles = titles.iter().any(|title| !title.is_empty());
    if has_titles {
        rows.insert(0, titles);
    }
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..headings.len()).map(width).collect();
    let line = |(index, row): (usize, &Vec<String>)| {
        let cell = |((cell, &width), heading): ((&String, &usize), &String)| {
            if heading.starts_with('>') {
                format!("  {cell:>width$}")
            } else {
                format!("  {cell:width$}")
            }
        };
        let line: String = row.iter().zip(&widths).zip(headings).map(cell).collect();
        let style = if has_titles && index == 0 { DIM } else { Style::new() };
        format!("{style}{}{style:#}\n", line.trim_end())
    };
    rows.iter().enumerate().map(line).collect()
}

/// [`plain`] for text of several lines, of which all but the first are indented.
pub(crate) fn plain_lines(text: &str, indent: &str) -> String {
    text.lines().map(plain).collect::<Vec<_>>().join(&format!("\n{indent}"))
}

/// The first line of a text.
pub(crate) fn headline(text: &str) -> &str {
    text.lines().next().unwrap_or_default()
}

/// The first few names of a list, and how many more it has.
pub(crate) fn some_of<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 5;
    let names: Vec<&str> = names.into_iter().collect();
    match names.split_at_checked(SHOWN) {
        Some((first, rest)) if rest.len() > 1 => {
            format!("{} and {} more", first.join(", "), rest.len())
        }
        _ => names.join(", "),
    }
}

/// A violation's detail, with its rule unless it names that itself.
pub(crate) fn with_rule(detail: &str, rule: &str) -> String {
    if detail.contains(&format!("(rule {rule}")) {
        detail.to_owned()
    } else {
        format!("{detail} (rule {rule})")
    }
}
