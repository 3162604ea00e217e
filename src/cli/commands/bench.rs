//! `bench`: how strong bots are, against each other or alone.

use std::path::{Path, PathBuf};

use crate::cli::flags::{Flags, draw_seed, solo_height};
use crate::cli::output::aside;
use crate::cli::progress::{self, Progress};
use crate::cli::protocols::ProtocolName;
use crate::cli::view::bench::View;
use crate::explore::{Divergence, Runner, run_twice};
use crate::input::Source;
use crate::sim::scenario::ScenarioFile;

use crate::arena::network::Breach;
use crate::arena::solo::{SoloResults, Trial};
use crate::arena::standings::{Standings, distinct_names};
use crate::arena::stats::Sprt;
use crate::arena::tournament::{Tournament, Venue};
use crate::bot::{self, BotSpec};
use crate::cli::{Error, Exit, Output, files, interrupt, stories};
use crate::dgmt::Dgmt;
use crate::dgmt::scenario::entrant::Entrant;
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
pub(in crate::cli) struct Args {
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
    /// With two bots, stop once it is decided whether the first is ELO1 above the second or only ELO0. Write a negative one as --sprt=-10,10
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
    #[arg(long, value_name = "N", requires = "solo", value_parser = solo_height)]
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

pub(in crate::cli) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    let named = args.bots.iter().map(|word| contestant(word.trim()));
    let bots: Vec<BotSpec> = if args.bots.is_empty() {
        bot::built_in().to_vec()
    } else {
        named.collect::<Result<_, _>>()?
    };
    let seed = Seed(args.seed.map_or_else(draw_seed, Ok)?);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(args.jobs.unwrap_or(0)).build()?;
    interrupt::listen();
    if args.solo {
        args.view.check()?;
        let results = pool.install(|| solo(args, &bots, seed));
        return out.conclude(Exit::Success, |out| args.view.show_solo(&results, out));
    }
    let tournament = tournament(args, bots, seed)?;
    args.view.check()?;
    let progress = Progress::new(args.sprt.is_none().then(|| tournament.games()), "game");
    let mut results =
        pool.install(|| tournament.play(&|| !interrupt::was_raised(), &|| progress.advance(2)))?;
    progress.finish(results.games);
    for (name, effort) in distinct_names(&tournament.bots)
        .iter()
        .zip(&results.efforts)
        .filter(|(_, it)| it.pieces > 0)
    {
        let micros = effort.thinking.as_secs_f64() * 1e6 / effort.pieces as f64;
        aside(format_args!("{name} thinks for {micros:.2} us a piece"));
    }
    let exit = results.first_breach.as_ref().map_or(Ok(Exit::Success), confirm)?;
    // The result is printed even if the find cannot be written.
    let kept = results.first_breach.as_mut().map_or(Ok(()), keep);
    let exit =
        out.conclude(exit, |out| args.view.show(&Standings::new(&tournament, &results), out))?;
    kept.map(|()| exit)
}

/// Runs a violation again, on both wires.
fn confirm(breach: &Breach) -> Result<Exit, Error> {
    let file = ScenarioFile::<Dgmt>::parse(&Source::new("the find", &breach.scenario))?;
    let parted = run_twice(&mut Runner::new(Runner::PATIENCE), &file.scenario.for_many_runs())?;
    let Some(Divergence { seed, first, second, .. }) = parted else { return Ok(Exit::Violation) };
    aside(format_args!("Not deterministic: seed {seed} has `{first}`, but on turmoil `{second}`"));
    Ok(Exit::Mismatch)
}

fn keep(breach: &mut Breach) -> Result<(), Error> {
    let folder = Path::new(files::FINDS);
    files::check_folder(folder)?;
    let name = format!("{}-{}.toml", breach.invariant, breach.seed);
    let name = files::save_find(folder, &name, breach.scenario.as_bytes())?;
    breach.file = Some(folder.join(name).display().to_string());
    Ok(())
}

fn contestant(word: &str) -> Result<BotSpec, Error> {
    BotSpec::find(word).map_err(|error| match Entrant::find(word) {
        Ok(Entrant::Cheat(_)) => {
            Error::new(format!("{word} is a cheat, not a strategy; seat it with `run --bots`"))
        }
        _ => error.into(),
    })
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
            let source = stories::find(path)?;
            if stories::protocol(Some(&source), None)? != ProtocolName::Dgmt {
                return Err(Error::new(format!(
                    "bench plays over DGMT only, and {} is for another protocol",
                    source.name()
                )));
            }
            let mut scenario = flags.load::<Dgmt>(Some(&source))?.scenario;
            if args.sudden_death.is_some() {
                scenario.protocol = scenario.protocol.sudden_death(args.sudden_death);
            }
            Venue::Network(Box::new(scenario.for_many_runs()))
        }
    };
    let games = args.games.unwrap_or(if args.sprt.is_some() { MOST_SPRT_GAMES } else { GAMES });
    Ok(Tournament { bots, venue, seed, pairs: games.div_ceil(2), sprt: args.sprt })
}

fn solo(args: &Args, bots: &[BotSpec], seed: Seed) -> SoloResults {
    let (games, height) =
        (args.games.unwrap_or(GAMES), args.height.unwrap_or(bot::solo::USUAL_HEIGHT));
    let trial = Trial { seed, games, height, max_pieces: args.max_pieces.unwrap_or(500_000) };
    let play = |(name, bot): (String, &BotSpec)| {
        let progress = Progress::new(Some(games), "game");
        progress.show(0, || plain(&name));
        let soloist = trial.play(name, bot, &|| !interrupt::was_raised(), &|| progress.advance(1));
        let rate = soloist.pieces as f64 / progress.elapsed().as_secs_f64();
        drop(progress);
        aside(format_args!("{} places {rate:.0} pieces a second", soloist.name));
        soloist
    };
    let bots: Vec<_> = distinct_names(bots).into_iter().zip(bots).map(play).collect();
    let interrupted = bots.iter().any(|bot| bot.games < games);
    SoloResults { trial, interrupted, bots: bots.into_iter().filter(|bot| bot.games > 0).collect() }
}
