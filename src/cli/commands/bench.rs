//! `bench`: how strong bots are, against each other or alone.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::cli::flags::{Flags, RULES_HELP, draw_seed, rule_set, solo_height};
use crate::cli::match_folder::{Charter, MatchFolder};
use crate::cli::output::aside;
use crate::cli::progress::{self, Progress};
use crate::cli::protocols::ProtocolName;
use crate::cli::view::bench::View;
use crate::explore::{Divergence, Runner, run_twice};
use crate::input::{Source, parse_duration};
use crate::sim::scenario::ScenarioFile;

use crate::arena::network::Breach;
use crate::arena::solo::{SoloResults, Trial};
use crate::arena::standings::{Standings, distinct_names};
use crate::arena::stats::Sprt;
use crate::arena::tournament::{Pair, Results, Tournament, Venue};
use crate::bot::{self, BotSpec};
use crate::cli::{Error, Exit, Output, files, stories};
use crate::dgmt::Dgmt;
use crate::dgmt::scenario::entrant::Entrant;
use crate::seed::Seed;
use crate::sim::CryptoMode;
use crate::stop;
use crate::tetris::{Round, RuleSet, Rules};
use crate::text::{count, plain};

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
    #[command(flatten)]
    terms: Terms,
    /// How many threads to use; the result is the same for any [default: one a core]
    #[arg(long, value_name = "N", value_parser = progress::jobs)]
    jobs: Option<usize>,
    /// Keep each game in this folder, for `replay` and --resume
    #[arg(long, value_name = "DIR")]
    save: Option<PathBuf>,
    /// Go on with the match in the --save folder
    #[arg(long, requires = "save")]
    resume: bool,
    /// Let the --network scenario, or the resumed match, name external bots
    #[arg(long)]
    allow_programs: bool,
    /// Play alone: uniform pieces, no preview, straight drops
    #[arg(long, conflicts_with_all = ["hold", "rules", "sudden_death", "sprt", "network", "gauntlet", "save"])]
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

/// The flags that a saved match remembers.
#[derive(clap::Args, Clone, serde::Serialize, serde::Deserialize)]
struct Terms {
    /// Strategies by name or file, or tbp:COMMAND [default: all that are built in]
    #[arg(long, value_name = "A,B,..", value_delimiter = ',')]
    bots: Vec<String>,
    /// Games for each two bots, rounded up to whole pairs; with --solo, for each bot [default: 100]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=100_000_000))]
    games: Option<u64>,
    /// The number that decides all pieces [default: drawn, and printed]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Play the first bot against each of the others, and no other games
    #[arg(long)]
    gauntlet: bool,
    #[arg(long, value_parser = rule_set, help = RULES_HELP)]
    rules: Option<RuleSet>,
    /// The real time in which an external bot must give each move once asked, or lose the game
    #[arg(long, value_name = "TIME", value_parser = clock)]
    clock: Option<Duration>,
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
}

impl Terms {
    /// With what is not given taken from `earlier`.
    fn or(self, earlier: &Self) -> Self {
        let earlier = earlier.clone();
        Self {
            bots: if self.bots.is_empty() { earlier.bots } else { self.bots },
            games: self.games.or(earlier.games),
            seed: self.seed.or(earlier.seed),
            gauntlet: self.gauntlet || earlier.gauntlet,
            rules: self.rules.or(earlier.rules),
            clock: self.clock.or(earlier.clock),
            hold: self.hold || earlier.hold,
            sudden_death: self.sudden_death.or(earlier.sudden_death),
            sprt: self.sprt.or(earlier.sprt),
            network: self.network.or(earlier.network),
        }
    }
}

fn clock(text: &str) -> Result<Duration, String> {
    let allowed = Duration::from_millis(1)..=Duration::from_secs(600);
    Some(parse_duration(text)?)
        .filter(|it| allowed.contains(it))
        .ok_or("a clock is from 1ms to 10m".to_owned())
}

fn sprt(text: &str) -> Result<Sprt, &'static str> {
    let elo = |text: &str| text.trim().parse::<f64>().ok().filter(|elo| elo.abs() <= 1000.0);
    match text.split_once(',').map(|(low, high)| (elo(low), elo(high))) {
        Some((Some(elo0), Some(elo1))) if elo0 < elo1 => Ok(Sprt { elo0, elo1 }),
        _ => Err("write two Elo differences from -1000 to 1000, the smaller first, such as 0,30"),
    }
}

pub(in crate::cli) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    let earlier =
        args.save.as_deref().filter(|_| args.resume).map(Charter::<Terms>::read).transpose()?;
    let mut terms = earlier.iter().fold(args.terms.clone(), |terms, it| terms.or(&it.flags));
    let bots = contestants(args, &terms)?;
    let seed = Seed(terms.seed.map_or_else(draw_seed, Ok)?);
    terms.seed = Some(seed.0);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(args.jobs.unwrap_or(0)).build()?;
    if args.solo {
        args.view.check()?;
        let results = pool.install(|| solo(args, &bots, seed));
        let exit = if results.has_verdict() { Exit::Success } else { Exit::Violation };
        return out.conclude(exit, |out| args.view.show_solo(&results, out));
    }
    let tournament = tournament(args, &terms, bots, seed)?;
    args.view.check()?;
    let charter = Charter::new(terms, grounds(&tournament));
    let open = |path| MatchFolder::open(path, &charter, earlier.as_ref());
    let folder = args.save.as_deref().map(open).transpose()?;
    let (mut results, played) = pool.install(|| play(&tournament, folder.as_ref()));
    if results.games == 0 && played.is_err() {
        return played.map(|()| Exit::BadInput);
    }
    tell_thinking(&tournament, &results);
    let exit = results.first_breach.as_ref().map_or(Ok(Exit::Success), confirm)?;
    // The result is printed even if a file cannot be written.
    let kept = results.first_breach.as_mut().map_or(Ok(()), keep);
    let standings = Standings::new(&tournament, &results);
    let exit =
        exit.max(if standings.no_verdict.is_some() { Exit::Violation } else { Exit::Success });
    let exit = out.conclude(exit, |out| args.view.show(&standings, out))?;
    match &args.save {
        Some(path) if results.interrupted => {
            aside(format_args!("To go on, add --resume. The games are in {}", path.display()))
        }
        Some(path) => aside(format_args!(
            "The games are in {}. To watch one: replay FILE --report game.html",
            path.display()
        )),
        None if results.efforts.iter().any(|it| it.forfeits > 0) => {
            aside("--save DIR keeps a bot's stderr and last lines for each forfeit")
        }
        None => {}
    }
    played.and(kept).map(|()| exit)
}

fn play(tournament: &Tournament, folder: Option<&MatchFolder>) -> (Results, Result<(), Error>) {
    let known = folder.map_or(0, MatchFolder::known_games);
    if known > 0 {
        aside(format_args!("Resuming after {}", count(known, "game")));
    }
    let progress = Progress::new(
        tournament.sprt.is_none().then(|| tournament.games().saturating_sub(known)),
        "game",
    );
    let played = |number: u64, bots: [usize; 2], pair: &Pair| {
        progress.advance(2);
        folder
            .map_or(Ok(()), |it| it.keep(number, bots.map(|bot| tournament.bots[bot].name()), pair))
    };
    let (results, ending) = tournament.play(&|number| folder?.known(number), &played);
    progress.finish(results.games.saturating_sub(known));
    (results, ending)
}

fn tell_thinking(tournament: &Tournament, results: &Results) {
    let efforts = distinct_names(&tournament.bots)
        .into_iter()
        .zip(&results.efforts)
        .filter(|(_, it)| it.pieces > 0);
    let mut times: Vec<(String, f64)> = efforts
        .map(|(name, it)| (name, it.thinking.as_secs_f64() * 1e6 / it.pieces as f64))
        .collect();
    for (name, micros) in &times {
        aside(format_args!("{name} thinks for {micros:.2} us a piece"));
    }
    times.sort_by(|one, other| one.1.total_cmp(&other.1));
    if let [(quick, least), .., (slow, most)] = &times[..]
        && *most > 2.0 * least
        && tournament.bots.iter().any(|bot| bot.program().is_some())
    {
        aside(format_args!(
            "Unequal terms: {slow} thinks {:.0} times as long as {quick}",
            most / least
        ));
    }
}

fn grounds(tournament: &Tournament) -> BTreeMap<String, String> {
    let venue = match &tournament.venue {
        Venue::Offline(rules) => format!(
            "{}, hold {}, sudden death {}",
            <&str>::from(rules.set()),
            rules.hold,
            rules.sudden_death.unwrap_or_default()
        ),
        Venue::Network(scenario) => {
            ScenarioFile::repeating((**scenario).clone(), Default::default(), None).to_toml()
        }
    };
    let bot = |(number, bot): (u32, &BotSpec)| {
        let program = bot.program().map(|it| format!("{:?} {:?}", it.identity.get(), it.clock()));
        (
            format!("bot {number}: its file, its version or its clock"),
            [bot.text(), &program.unwrap_or_default()].concat(),
        )
    };
    let flags = [
        ("the rules or the scenario", venue),
        ("--seed", tournament.seed.to_string()),
        ("--gauntlet", tournament.is_gauntlet.to_string()),
    ];
    flags
        .map(|(name, value)| (name.to_owned(), value))
        .into_iter()
        .chain((1..).zip(&tournament.bots).map(bot))
        .collect()
}

/// Runs a violation again, on both wires.
fn confirm(breach: &Breach) -> Result<Exit, Error> {
    if stop::is_requested() {
        return Ok(Exit::Violation);
    }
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

fn contestants(args: &Args, terms: &Terms) -> Result<Vec<BotSpec>, Error> {
    if terms.bots.is_empty() {
        let suits =
            |bot: &&BotSpec| terms.rules == Some(RuleSet::Guideline) || !bot.is_for_guideline();
        return Ok(bot::built_in().iter().filter(suits).cloned().collect());
    }
    let seat = |word: &String| {
        let bot = contestant(word.trim())?;
        if let Some(program) = bot.program() {
            if args.terms.bots.is_empty() && !args.allow_programs {
                return Err(Error::new(format!(
                    "the saved match would start the program {program}; if you trust it, add --allow-programs"
                )));
            }
            terms.clock.into_iter().for_each(|clock| program.impose_clock(clock));
        }
        bot.probe(args.solo)?;
        Ok(bot)
    };
    terms.bots.iter().map(seat).collect()
}

fn contestant(word: &str) -> Result<BotSpec, Error> {
    BotSpec::describe(word).map_err(|error| match Entrant::find(word) {
        Ok(Entrant::Cheat(_)) => {
            Error::new(format!("{word} is a cheat, not a strategy; seat it with `run --bots`"))
        }
        _ => error.into(),
    })
}

fn tournament(
    args: &Args,
    terms: &Terms,
    bots: Vec<BotSpec>,
    seed: Seed,
) -> Result<Tournament, Error> {
    if terms.sprt.is_some() && bots.len() != 2 {
        return Err(Error::new(
            "--sprt compares two bots: name the new one and then the old one in --bots",
        ));
    }
    if !(2..=MOST_BOTS).contains(&bots.len()) {
        return Err(Error::new(format!(
            "a round-robin needs 2 to {MOST_BOTS} bots; for one alone, use --solo"
        )));
    }
    let venue = match &terms.network {
        None => Venue::Offline(Rules::new(
            Some(Round(terms.sudden_death.unwrap_or(SUDDEN_DEATH))),
            terms.hold,
            terms.rules.and_then(RuleSet::tables),
        )),
        Some(path) => {
            let (crypto, hold, allow_programs) =
                (Some(CryptoMode::Model), terms.hold, args.allow_programs);
            let flags =
                Flags { crypto, hold, rules: terms.rules, allow_programs, ..Flags::default() };
            let source = stories::find(path)?;
            if stories::protocol(Some(&source), None)? != ProtocolName::Dgmt {
                return Err(Error::new(format!(
                    "bench plays over DGMT only, and {} is for another protocol",
                    source.name()
                )));
            }
            let mut scenario = flags.load::<Dgmt>(Some(&source))?.scenario;
            if terms.sudden_death.is_some() {
                scenario.protocol = scenario.protocol.sudden_death(terms.sudden_death);
            }
            Venue::Network(Box::new(scenario.for_many_runs()))
        }
    };
    let games = terms.games.unwrap_or(if terms.sprt.is_some() { MOST_SPRT_GAMES } else { GAMES });
    Ok(Tournament {
        bots,
        venue,
        seed,
        pairs: games.div_ceil(2),
        sprt: terms.sprt,
        is_gauntlet: terms.gauntlet,
        keeps_games: args.save.is_some(),
    })
}

fn solo(args: &Args, bots: &[BotSpec], seed: Seed) -> SoloResults {
    let (games, height) =
        (args.terms.games.unwrap_or(GAMES), args.height.unwrap_or(bot::solo::USUAL_HEIGHT));
    let trial = Trial { seed, games, height, max_pieces: args.max_pieces.unwrap_or(500_000) };
    let play = |(name, bot): (String, &BotSpec)| {
        let progress = Progress::new(Some(games), "game");
        progress.show(0, || plain(&name));
        let soloist = trial.play(name, bot, &|| progress.advance(1));
        let rate = soloist.pieces as f64 / progress.elapsed().as_secs_f64();
        drop(progress);
        aside(format_args!("{} places {rate:.0} pieces a second", soloist.name));
        soloist
    };
    let bots: Vec<_> = distinct_names(bots).into_iter().zip(bots).map(play).collect();
    let interrupted = stop::is_requested() && bots.iter().any(|bot| bot.games < games);
    SoloResults { trial, interrupted, bots: bots.into_iter().filter(|bot| bot.games > 0).collect() }
}
