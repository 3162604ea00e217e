//! `tune`: better weights for a strategy file, and a check that they are.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use clap::value_parser;

use crate::Seed;
use crate::arena::stats::Estimate;
use crate::arena::tune::{
    Check, ELITE_ONE_IN, PIECE_CAP, SUDDEN_DEATH, Template, Trial, Tuning, Verdict,
};
use crate::bot::{BotSpec, solo};
use crate::cli::flags::{RULES_HELP, command_line, rule_set, solo_height};
use crate::cli::progress::{self, Progress};
use crate::cli::{Error, Exit, Output, files};
use crate::tetris::{RuleSet, Rules};
use crate::text::{BAD, GOOD, WARNING, count, plain, table};

/// The version of the JSON report.
const FORMAT: u32 = 1;

/// Search for better weights for a strategy, and check them on fresh games
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  mindtris-sim tune dellacherie --solo --height 8 --out mine.toml\n  mindtris-sim tune mine.toml --against bcts,dt-20 --out better.toml"
)]
pub(in crate::cli) struct Args {
    /// A strategy file, or the name of a built-in bot
    #[arg(value_name = "FILE|NAME")]
    bot: String,
    /// Where the new strategy file goes
    #[arg(long, value_name = "F")]
    out: PathBuf,
    /// Tune for lines cleared alone, with no preview and straight drops
    #[arg(long, conflicts_with_all = ["against", "hold", "rules"])]
    solo: bool,
    /// The rows of the solo board [default: 10]
    #[arg(long, value_name = "N", requires = "solo", conflicts_with_all = ["against", "hold", "rules"])]
    #[arg(value_parser = solo_height)]
    height: Option<u32>,
    /// The opponents, by name or file [default: candidates meet each other]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    against: Vec<String>,
    #[arg(long, value_parser = rule_set, help = RULES_HELP)]
    rules: Option<RuleSet>,
    /// Play with the hold rule
    #[arg(long)]
    hold: bool,
    /// How many times to draw candidates and move towards the best
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = value_parser!(u32).range(1..=100_000))]
    generations: u32,
    /// The candidates in a generation [default: 160, or 40 with --solo]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(i64::from(ELITE_ONE_IN)..=1000))]
    population: Option<u32>,
    /// The games that each candidate plays [default: 2 for each opponent, or 8 with --solo]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=10_000))]
    games: Option<u32>,
    /// The fresh games that the old and the new weights each play at the end
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = value_parser!(u32).range(10..=1_000_000))]
    check_games: u32,
    /// The number that decides the whole search
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// How many threads to use; the result is the same for any [default: one a core]
    #[arg(long, value_name = "N", value_parser = progress::jobs)]
    jobs: Option<usize>,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

#[derive(serde::Serialize)]
struct Report {
    format: u32,
    file: String,
    command: String,
    generations: u32,
    measure: &'static str,
    weights: toml::Table,
    /// `None` after Ctrl-C.
    check: Option<Check>,
}

pub(in crate::cli) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    let bot = BotSpec::find(&args.bot)?;
    let template = Template::of(&bot, args.solo)?;
    let trial = args.trial(bot)?;
    files::check([&Some(args.out.clone())])?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(args.jobs.unwrap_or(0)).build()?;

    let training = u64::from(args.generations) * u64::from(args.population() * args.games());
    let progress = Progress::new(Some(training + 2 * u64::from(args.check_games)), "game");
    let played = AtomicU64::new(0);
    let tuning = Tuning {
        template: &template,
        trial: &trial,
        generations: args.generations,
        population: args.population(),
        games: args.games(),
        seed: Seed(args.seed),
        played: &|| {
            let done = played.fetch_add(1, Ordering::Relaxed) + 1;
            progress.show(done, || if done < training { "tuning" } else { "checking" }.to_owned());
        },
    };
    let tuned = pool.install(|| tuning.search())?;
    if tuned.generations == 0 {
        return Err(Error::new("stopped within the first generation, so nothing was written"));
    }
    let command = args.command();
    let (generations, strategy) = (tuned.generations, template.bot(&tuned.weights));
    let origin = format!("# From {} of: {}", count(generations, "generation"), plain(&command));
    files::save(&args.out, format!("{origin}\n{}", strategy.text()))?;
    let check = pool.install(|| tuning.check(&tuned, args.check_games))?;
    progress.finish(played.load(Ordering::Relaxed));

    let report = Report {
        format: FORMAT,
        file: args.out.display().to_string(),
        command,
        generations,
        measure: if args.solo { "lines" } else { "points" },
        weights: template.table(&tuned.weights),
        check,
    };
    if args.json { out.json_line(&report) } else { tell(&report, out) }?;
    Ok(Exit::Success)
}

impl Args {
    fn population(&self) -> u32 {
        self.population.unwrap_or(if self.solo { 40 } else { 160 })
    }

    fn games(&self) -> u32 {
        self.games.unwrap_or(if self.solo { 8 } else { 2 * self.against.len().max(1) as u32 })
    }

    fn trial(&self, bot: BotSpec) -> Result<Trial, Error> {
        if self.solo {
            return Ok(Trial::Solo { height: self.height.unwrap_or(solo::USUAL_HEIGHT) });
        }
        let named: Result<Vec<_>, _> =
            self.against.iter().map(|name| BotSpec::find(name)).collect();
        let opponents = if self.against.is_empty() { vec![bot] } else { named? };
        if (self.games() as usize) < 2 * opponents.len() {
            return Err(Error::new(format_args!(
                "--games must be at least {}, to meet each opponent from both seats",
                2 * opponents.len()
            )));
        }
        let rules = Rules::new(Some(SUDDEN_DEATH), self.hold, self.rules.and_then(RuleSet::tables));
        Ok(Trial::Versus { opponents, is_self_play: self.against.is_empty(), rules })
    }

    /// All that decides the weights.
    fn command(&self) -> String {
        let (generations, population, games, seed) =
            (self.generations, self.population(), self.games(), self.seed);
        let mut words = vec!["tune".to_owned(), self.bot.clone()];
        words.extend(self.solo.then(|| "--solo".to_owned()));
        words.extend(self.height.iter().flat_map(|rows| ["--height".to_owned(), rows.to_string()]));
        if !self.against.is_empty() {
            words.extend(["--against".to_owned(), self.against.join(",")]);
        }
        words.extend(
            self.rules.iter().flat_map(|rules| ["--rules", rules.into()]).map(str::to_owned),
        );
        words.extend(self.hold.then(|| "--hold".to_owned()));
        format!(
            "{} --generations {generations} --population {population} --games {games} --seed {seed}",
            command_line(&words)
        )
    }
}

fn tell(report: &Report, out: &mut Output) -> Result<(), Error> {
    let generations = count(report.generations, "generation");
    writeln!(out, "Wrote {} after {generations}.", plain(&report.file))?;
    let Some(check) = &report.check else {
        return writeln!(out, "{WARNING}Interrupted: the new weights are not checked.{WARNING:#}");
    };
    let row = |(name, Estimate { value, low, high }): (&str, Estimate)| {
        [name.to_owned(), format!("{value:.2}"), format!("{low:.2} to {high:.2}")]
    };
    let rows = [("old", check.old), ("new", check.new), ("gain", check.gain)].map(row);
    let headings = ["", &format!(">{} a game", report.measure), ">95% interval"];
    writeln!(out, "\nOn {} games that it did not train on:", check.games)?;
    writeln!(out, "{}", table(headings, rows))?;
    if check.capped > 0 {
        let games = count(check.capped, "game");
        writeln!(
            out,
            "{games} reached the cap of {PIECE_CAP} pieces; a lower --height tells more."
        )?;
    }
    let (style, verdict) = match check.verdict {
        Verdict::Better => (GOOD, "The new weights are better."),
        Verdict::Unclear => (WARNING, "The new weights are not shown to be better."),
        Verdict::Worse => (BAD, "The new weights are worse. Keep the old ones."),
    };
    writeln!(out, "{style}{verdict}{style:#}")
}
