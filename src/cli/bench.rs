//! `bench`: how strong bots are, against each other or alone.

use std::io::Write;
use std::path::PathBuf;

use super::bench_view::View;
use super::flags::Flags;
use super::progress::{self, Progress};
use super::run::draw_seed;
use super::{Error, Exit, Output, interrupt, stories};
use crate::arena::solo::{SoloResults, Trial};
use crate::arena::standings::{Standings, distinct_names};
use crate::arena::stats::Sprt;
use crate::arena::tournament::{Tournament, Venue};
use crate::bot::{self, BotSpec};
use crate::dgmt::Dgmt;
use crate::seed::Seed;
use crate::sim::CryptoMode;
use crate::tetris::{Round, Rules};
use crate::text::plain;

/// Late enough that play decides most games between the built-in bots.
const SUDDEN_DEATH: u32 = 30_000;
const GAMES: u64 = 100;
const MOST_SPRT_GAMES: u64 = 100_000;
const MOST_BOTS: usize = 64;

/// Rate bots in a round-robin with no network, or alone in the research setting
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  mindtris-sim bench --bots mine.toml,bcts --sprt\n  mindtris-sim bench --solo --games 1000"
)]
pub(super) struct Args {
    /// Strategies by name or file, or tbp:COMMAND [default: all that are built in]
    #[arg(long, value_name = "A,B,..", value_delimiter = ',')]
    bots: Vec<String>,
    /// Games for each two bots, rounded up to whole pairs; with --solo, for each bot [default: 100]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=100_000_000))]
    games: Option<u64>,
    /// The number that decides all pieces [default: drawn, and printed]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// How many threads to use; the result is the same for any [default: one a core]
    #[arg(long, value_name = "N", value_parser = progress::jobs)]
    jobs: Option<usize>,
    /// Let players hold a piece
    #[arg(long)]
    hold: bool,
    /// The round in which sudden death starts [default: 30000, or the scenario's]
    #[arg(long, value_name = "ROUND", value_parser = clap::value_parser!(u32).range(0..=100_000_000))]
    sudden_death: Option<u32>,
    /// With two bots, stop once it is decided whether the first is ELO1 above the second or only ELO0
    #[arg(long, value_name = "ELO0,ELO1", num_args = 0..=1, default_missing_value = "0,30", value_parser = sprt)]
    sprt: Option<Sprt>,
    /// Play through the full simulator, under this scenario's network and faults
    #[arg(long, value_name = "SCENARIO")]
    network: Option<PathBuf>,
    /// Let the --network scenario name external bots
    #[arg(long, requires = "network")]
    allow_programs: bool,
    /// Play alone: uniform pieces, no preview, straight drops
    #[arg(long, conflicts_with_all = ["hold", "sudden_death", "sprt", "network"])]
    solo: bool,
    /// The height of the solo board [default: 10]
    #[arg(long, value_name = "N", requires = "solo", value_parser = height)]
    height: Option<u32>,
    /// Stop a solo game after this many pieces [default: 500000]
    #[arg(long, value_name = "N", requires = "solo", value_parser = clap::value_parser!(u64).range(1..))]
    max_pieces: Option<u64>,
    #[command(flatten)]
    view: View,
}

fn sprt(text: &str) -> Result<Sprt, &'static str> {
    let elo = |text: &str| text.trim().parse::<f64>().ok().filter(|elo| elo.abs() <= 1000.0);
    match text.split_once(',').map(|(low, high)| (elo(low), elo(high))) {
        Some((Some(elo0), Some(elo1))) if elo0 < elo1 => Ok(Sprt { elo0, elo1 }),
        _ => Err("write two Elo differences from -1000 to 1000, the smaller first, such as 0,30"),
    }
}

fn height(text: &str) -> Result<u32, String> {
    let allowed = bot::solo::HEIGHTS;
    text.parse().ok().filter(|height| allowed.contains(height)).ok_or(format!(
        "a board is {} to {} rows high",
        allowed.start(),
        allowed.end()
    ))
}

pub(super) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    let named = args.bots.iter().map(|word| BotSpec::find(word.trim()));
    let bots: Vec<BotSpec> = if args.bots.is_empty() {
        bot::built_in().to_vec()
    } else {
        named.collect::<Result<_, _>>()?
    };
    args.view.check(&args.bots)?;
    let seed = Seed(args.seed.map_or_else(draw_seed, Ok)?);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(args.jobs.unwrap_or(0)).build()?;
    interrupt::listen();
    if args.solo {
        let results = pool.install(|| solo(args, &bots, seed));
        return out.conclude(Exit::Success, |out| args.view.show_solo(&results, out));
    }
    let tournament = tournament(args, bots, seed)?;
    let progress = Progress::new(args.sprt.is_none().then(|| tournament.games()), "game");
    let results =
        pool.install(|| tournament.play(&|| !interrupt::was_raised(), &|| progress.advance(2)))?;
    progress.finish(results.games);
    for (name, effort) in distinct_names(&tournament.bots)
        .iter()
        .zip(&results.efforts)
        .filter(|(_, it)| it.pieces > 0)
    {
        let micros = effort.thinking.as_secs_f64() * 1e6 / effort.pieces as f64;
        let _ = writeln!(std::io::stderr(), "{} thinks for {micros:.2} us a piece", plain(name));
    }
    let exit = if results.violations == 0 { Exit::Success } else { Exit::Violation };
    out.conclude(exit, |out| args.view.show(&Standings::new(&tournament, &results), out))
}

fn tournament(args: &Args, bots: Vec<BotSpec>, seed: Seed) -> Result<Tournament, Error> {
    if args.sprt.is_some() && bots.len() != 2 {
        return Err(Error::new(
            "--sprt compares two bots: name the new one and then the old one in --bots",
        ));
    }
    if !(2..=MOST_BOTS).contains(&bots.len()) {
        return Err(Error::new(format!(
            "a round-robin needs 2 to {MOST_BOTS} bots; for one alone, use --solo"
        )));
    }
    let venue = match &args.network {
        None => Venue::Offline(Rules {
            sudden_death: Some(Round(args.sudden_death.unwrap_or(SUDDEN_DEATH))),
            hold: args.hold,
        }),
        Some(path) => {
            let (crypto, hold, allow_programs) =
                (Some(CryptoMode::Model), args.hold, args.allow_programs);
            let flags = Flags { crypto, hold, allow_programs, ..Flags::default() };
            let mut scenario = flags.load::<Dgmt>(Some(&stories::find(path)?))?.scenario;
            if args.sudden_death.is_some() {
                scenario.protocol = scenario.protocol.sudden_death(args.sudden_death);
            }
            Venue::Network(Box::new(scenario))
        }
    };
    let games = args.games.unwrap_or(if args.sprt.is_some() { MOST_SPRT_GAMES } else { GAMES });
    Ok(Tournament { bots, venue, seed, pairs: games.div_ceil(2), sprt: args.sprt })
}

fn solo(args: &Args, bots: &[BotSpec], seed: Seed) -> SoloResults {
    let (games, height) = (args.games.unwrap_or(GAMES), args.height.unwrap_or(10));
    let trial = Trial { seed, games, height, max_pieces: args.max_pieces.unwrap_or(500_000) };
    let play = |(name, bot): (String, &BotSpec)| {
        let progress = Progress::new(Some(games), "game");
        progress.show(0, || plain(&name));
        let soloist = trial.play(name, bot, &|| !interrupt::was_raised(), &|| progress.advance(1));
        let rate = soloist.pieces as f64 / progress.elapsed().as_secs_f64();
        drop(progress);
        let _ = writeln!(
            std::io::stderr(),
            "{} places {rate:.0} pieces a second",
            plain(&soloist.name)
        );
        soloist
    };
    SoloResults { trial, bots: distinct_names(bots).into_iter().zip(bots).map(play).collect() }
}
