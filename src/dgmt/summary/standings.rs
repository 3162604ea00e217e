//! The games of a run as text: standings, cheats and final boards.

use std::fmt;

use crate::dgmt::summary::{GameSummary, Ground, PlayerSummary, Summary};
use crate::text::{BAD, DIM, GOOD, HEADING, WARNING, plain, table};

const BOARDS_ACROSS: usize = 5;
/// A board is ten cells and two walls wide, and has this much room.
const BOARD_PITCH: usize = 15;
/// More boards than this would bury the rest of the summary.
const MOST_BOARDS: usize = 10;
const MOST_GROUNDS: usize = 12;

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.games.is_empty() {
            writeln!(f, "{HEADING}No game began{HEADING:#}\n")?;
        }
        for (index, game) in self.games.iter().enumerate() {
            let colour = if game.outcome == crate::dgmt::Outcome::Agreed { GOOD } else { WARNING };
            writeln!(
                f,
                "{HEADING}Game {}{HEADING:#}  {colour}{}{colour:#} after {} rounds on a {}, {} of {} reported",
                index + 1,
                game.outcome,
                game.rounds,
                self.topology,
                game.reports.len(),
                game.players.len(),
            )?;
            if game.minority {
                writeln!(
                    f,
                    "  {WARNING}This result rests on no majority of its players{WARNING:#}"
                )?;
            }
            write_game(f, game)?;
        }
        write_grounds(f, self)
    }
}

fn write_grounds(f: &mut fmt::Formatter<'_>, summary: &Summary) -> fmt::Result {
    if !summary.grounds.is_empty() {
        writeln!(f, "{HEADING}Grounds{HEADING:#}")?;
        for Ground { at, host, deed, ground } in summary.grounds.iter().take(MOST_GROUNDS) {
            writeln!(f, "{DIM}{at:>10}{DIM:#}  {host} {deed}: {}", plain(ground))?;
        }
        if let Some(more @ 1..) = summary.grounds.len().checked_sub(MOST_GROUNDS) {
            writeln!(f, "{DIM}{:>10}  {more} more; --json has them all{DIM:#}", "...")?;
        }
        writeln!(f)?;
    }
    Ok(())
}

fn write_game(f: &mut fmt::Formatter<'_>, game: &GameSummary) -> fmt::Result {
    let mut players: Vec<&PlayerSummary> = game.players.iter().collect();
    players.sort_by_key(|player| (player.rank == 0, player.rank));
    let rows = players.iter().map(|player| {
        let known =
            |number: u32| if player.rank == 0 { "?".to_owned() } else { number.to_string() };
        let fate = match (player.out_reason, player.out_round) {
            (Some(reason), Some(round)) => format!("{} in round {round}", reason.replace('-', " ")),
            _ if player.rank == 1 => "last one standing".to_owned(),
            _ => String::new(),
        };
        [
            known(player.rank.into()),
            player.host.clone(),
            plain(&player.bot),
            known(player.score),
            fate,
        ]
    });
    writeln!(f, "{}", table([">rank", "host", "bot", ">lines", ""], rows))?;
    for cheat in &game.cheats {
        let (host, accusers) = (&cheat.host, cheat.caught_by.join(", "));
        writeln!(f, "  {BAD}{host} cheated{BAD:#}: {} (proved by {accusers})\n", cheat.evidence)?;
    }
    for PlayerSummary { host, forfeit, .. } in &game.players {
        if let Some(why) = forfeit {
            writeln!(f, "  {WARNING}{host} forfeited{WARNING:#}: {}\n", plain(why))?;
        }
    }
    players.retain(|player| !player.board.is_empty());
    players.truncate(MOST_BOARDS);
    players.chunks(BOARDS_ACROSS).try_for_each(|players| write_boards(f, players))
}

/// Two rows go in each line, which makes the cells about square.
fn write_boards(f: &mut fmt::Formatter<'_>, players: &[&PlayerSummary]) -> fmt::Result {
    let mut line = |cell: &dyn Fn(&PlayerSummary) -> String, width: usize| {
        let gap = " ".repeat(BOARD_PITCH - width);
        let cells: Vec<String> = players.iter().map(|player| cell(player)).collect();
        writeln!(f, "  {}", cells.join(&gap).trim_end())
    };
    line(&|player| format!("{:12}", player.host), 12)?;
    for row in (0..players[0].board.len()).step_by(2) {
        let cells = |player: &PlayerSummary| {
            let pairs = player.board[row].chars().zip(player.board[row + 1].chars());
            let glyph = |pair| match pair {
                ('#', '#') => '█',
                ('#', _) => '▀',
                (_, '#') => '▄',
                _ => ' ',
            };
            format!("{DIM}│{DIM:#}{}{DIM}│{DIM:#}", pairs.map(glyph).collect::<String>())
        };
        line(&cells, 12)?;
    }
    line(&|_| format!("{DIM}└──────────┘{DIM:#}"), 12)?;
    writeln!(f)
}
