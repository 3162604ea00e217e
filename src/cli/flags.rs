//! The flags that shape a scenario. They override its file.

use std::time::Duration;

use strum::VariantArray;

use super::Error;
use super::output::aside;
use super::protocols::{Frontend, ProtocolName};
use crate::child::CommandLine;
use crate::dgmt::Topology;
use crate::dgmt::scenario::settings::{GAMES, LAST_ROUND};
use crate::dgmt::wire::Revision;
use crate::input::{Source, choose_variant, parse_duration, same_name};
use crate::program;
use crate::sim::scenario::{ScenarioFile, check_time_limit, defence_named};
use crate::sim::{CryptoMode, Preset, Scenario, Wire};
use crate::tetris::RuleSet;

const FOR_EVERY_PROTOCOL: [&str; 8] = [
    "--protocol",
    "--wire",
    "--faults",
    "--fault-kinds",
    "--crypto",
    "--without",
    "--with",
    "--time-limit",
];

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Scenario")]
pub(super) struct Flags {
    /// How many bots play, from 2 to 128 [default: 4, or one for each of --bots]
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = any_players)]
    pub(super) players: Option<usize>,
    /// Strategies, strategy files, tbp:COMMAND, node:COMMAND or cheats, dealt round the table; see `list bots`
    #[arg(long, value_name = "A,B,..", value_delimiter = ',')]
    pub(super) bots: Vec<String>,
    /// A server of your own in place of ours; see `starter`
    #[arg(long, value_name = "node:COMMAND")]
    pub(super) server: Option<String>,
    /// The shape of the peer links: mesh, ring, star or tree [default: mesh]
    #[arg(long, value_parser = |word: &str| choose_variant::<Topology>("topology", word))]
    pub(super) topology: Option<Topology>,
    /// The revision that the bots speak: 1.2.0.1 or 1.1.0.1 [default: 1.2.0.1]
    #[arg(long)]
    pub(super) revision: Option<Revision>,
    #[arg(long, value_parser = rule_set, help = RULES_HELP)]
    pub(super) rules: Option<RuleSet>,
    /// Let players put a piece aside
    #[arg(long)]
    pub(super) hold: bool,
    /// How many games each bot plays [default: 1]
    #[arg(long, value_name = "N", value_parser = games)]
    pub(super) games: Option<u32>,
    /// The round from which rows rise on every board, or off [default: 600]
    #[arg(long, value_name = "ROUND", value_parser = sudden_death)]
    pub(super) sudden_death: Option<SuddenDeath>,
    /// Stop the run at this simulated time, such as 90s
    #[arg(long, value_name = "TIME", value_parser = time_limit)]
    pub(super) time_limit: Option<Duration>,
    /// The faults to draw from the seed: none, mild, chaos, swarm or deep [default: mild]
    #[arg(long, value_parser = preset)]
    pub(super) faults: Option<Preset>,
    /// The only kinds of fault that chaos, swarm and deep may draw; see `list faults`
    #[arg(long, value_name = "KIND,..", value_delimiter = ',')]
    pub(super) fault_kinds: Vec<String>,
    /// real, or model: a fast stand-in that gives the same digest [default: real]
    #[arg(long, value_parser = crypto_mode)]
    pub(super) crypto: Option<CryptoMode>,
    /// turmoil, or direct: a fast stand-in that gives the same digest [default: turmoil]
    #[arg(long, value_parser = wire)]
    pub(super) wire: Option<Wire>,
    /// Defences to turn off; see `list defences`
    #[arg(long, value_name = "DEFENCE,..", value_delimiter = ',')]
    pub(super) without: Vec<String>,
    /// Defences to turn on again, which the file turns off
    #[arg(long, value_name = "DEFENCE,..", value_delimiter = ',')]
    pub(super) with: Vec<String>,
    /// Let the scenario file start the programs that it names
    #[arg(long)]
    pub(super) allow_programs: bool,
    #[arg(long, value_name = "P", value_parser = protocol_name, help = protocol_help("The protocol to simulate"))]
    pub(super) protocol: Option<ProtocolName>,
}

#[derive(Clone, Copy)]
pub(super) struct SuddenDeath(pub(super) Option<u32>);

pub(super) fn sudden_death(text: &str) -> Result<SuddenDeath, String> {
    let round = text.trim().parse().ok().filter(|round| *round <= LAST_ROUND);
    (round.is_some() || same_name(text, "off"))
        .then_some(SuddenDeath(round))
        .ok_or(format!("give a round up to {LAST_ROUND}, or off"))
}

pub(super) fn games(text: &str) -> Result<u32, String> {
    text.trim().parse().ok().filter(|games| GAMES.contains(games)).ok_or(format!(
        "a bot plays {} to {} games",
        GAMES.start(),
        GAMES.end()
    ))
}

pub(super) fn time_limit(text: &str) -> Result<Duration, String> {
    let limit = parse_duration(text)?;
    check_time_limit(limit).map(|()| limit)
}

/// Each protocol has a range of its own, and checks it later.
fn any_players(text: &str) -> Result<usize, String> {
    text.parse::<u16>().map(usize::from).or_else(|_| players(text))
}

fn preset(word: &str) -> Result<Preset, String> {
    choose_variant("fault preset", word)
        .map_err(|error| format!("{error}. Kinds of fault go in --fault-kinds"))
}

pub(super) fn crypto_mode(word: &str) -> Result<CryptoMode, String> {
    choose_variant("crypto mode", word)
}

pub(super) const RULES_HELP: &str =
    "classic, or guideline: hold, T-spins, combos and cancelling [default: classic]";

pub(super) fn rule_set(word: &str) -> Result<RuleSet, String> {
    choose_variant("rules", word)
}

pub(super) fn wire(word: &str) -> Result<Wire, String> {
    choose_variant("wire", word)
}

/// The help of `--wire` in a command that makes many runs.
pub(super) const WIRE_FOR_MANY_RUNS: &str =
    "turmoil, or direct: a fast stand-in that gives the same digest [default: direct]";

pub(super) fn protocol_name(word: &str) -> Result<ProtocolName, String> {
    choose_variant("protocol", word)
}

/// The help of a `--protocol` flag, with the choices.
pub(super) fn protocol_help(purpose: &str) -> String {
    let names: Vec<&str> = ProtocolName::VARIANTS.iter().map(Into::into).collect();
    format!("{purpose}: {} [default: {}]", names.join(", "), <&str>::from(ProtocolName::default()))
}

pub(super) fn players(text: &str) -> Result<usize, String> {
    let allowed = crate::dgmt::scenario::settings::PLAYERS;
    let players = text.parse().ok().filter(|players| allowed.contains(players));
    players.ok_or_else(|| format!("a match needs {} to {} players", allowed.start(), allowed.end()))
}

pub(super) fn solo_height(text: &str) -> Result<u32, String> {
    let allowed = crate::bot::solo::HEIGHTS;
    text.parse().ok().filter(|height| allowed.contains(height)).ok_or(format!(
        "a board is {} to {} rows high",
        allowed.start(),
        allowed.end()
    ))
}

impl Flags {
    /// The scenario in `source`, or the default one, with these flags on top. Its external bots
    /// have the user's leave to run, and have shown that they start.
    pub(super) fn load<P: Frontend>(
        &self,
        source: Option<&Source>,
    ) -> Result<ScenarioFile<P>, Error> {
        let file = self.read::<P>(source)?;
        for bot in file.scenario.protocol.external_bots() {
            bot.program()
                .into_iter()
                .try_for_each(|program| self.allow(program, !self.bots.is_empty(), source))?;
            bot.probe(false)?;
        }
        self.probe_nodes(&file, source)?;
        Ok(file)
    }

    /// [`Self::load`] for a `command` that needs each run to follow from its seed.
    pub(super) fn load_seeded<P: Frontend>(
        &self,
        source: Option<&Source>,
        command: &str,
    ) -> Result<ScenarioFile<P>, Error> {
        let file = self.read::<P>(source)?;
        if let Some(program) =
            file.scenario.protocol.external_bots().iter().find_map(|bot| bot.program())
        {
            return Err(Error::new(format!(
                "{command} needs runs that repeat, so it cannot use the external bot {program}; `run --save` records a bot's moves"
            )));
        }
        self.probe_nodes(&file, source)?;
        // Searches run on threads of their own.
        program::retire_all();
        Ok(file)
    }

    fn probe_nodes<P: Frontend>(
        &self,
        file: &ScenarioFile<P>,
        source: Option<&Source>,
    ) -> Result<(), Error> {
        let programs = file.scenario.protocol.node_programs();
        let is_typed = |command: &CommandLine| {
            self.bots
                .iter()
                .chain(&self.server)
                .any(|word| word.trim().strip_prefix(program::PREFIX) == Some(command.as_str()))
        };
        programs.iter().try_for_each(|command| self.allow(command, is_typed(command), source))?;
        programs.into_iter().try_for_each(program::probe).map_err(Error::new)
    }

    /// A program needs the user's leave, unless the user has typed it.
    fn allow(
        &self,
        program: impl std::fmt::Display,
        is_typed: bool,
        source: Option<&Source>,
    ) -> Result<(), Error> {
        if self.allow_programs || is_typed {
            return Ok(());
        }
        let name = source.map_or("the scenario", Source::name);
        Err(Error::new(format!(
            "{name} would start the program {program}; if you trust it, add --allow-programs"
        )))
    }

    fn read<P: Frontend>(&self, source: Option<&Source>) -> Result<ScenarioFile<P>, Error> {
        let applies = |flag: &&str| FOR_EVERY_PROTOCOL.contains(flag) || P::FLAGS.contains(flag);
        if let Some((flag, _)) = self.given().find(|(flag, _)| !applies(flag)) {
            return Err(Error::new(format!("{flag} does not apply to {}", P::catalogue().name)));
        }
        let mut file = source.map(ScenarioFile::<P>::parse).transpose()?.unwrap_or_default();
        let mut scenario = self.faults.into_iter().fold(file.scenario, Scenario::faults);
        if self.faults.is_some() && !scenario.draws_any_kind() {
            scenario.setup.kinds.clear();
        }
        scenario.protocol.apply(self)?;
        scenario.setup.crypto = self.crypto.unwrap_or(scenario.setup.crypto);
        scenario.setup.wire = self.wire;
        scenario.setup.time_limit = self.time_limit.or(scenario.setup.time_limit);
        for word in &self.with {
            let defence = defence_named::<P>(word.trim()).map_err(Error::new)?;
            if self.without.iter().any(|other| same_name(other.trim(), defence)) {
                return Err(Error::new(format!("{defence} is in both --with and --without")));
            }
            scenario.setup.without.retain(|off| *off != defence);
        }
        for word in &self.without {
            scenario = scenario.without(defence_named::<P>(word.trim()).map_err(Error::new)?);
        }
        if !self.fault_kinds.is_empty() {
            let kinds = self.fault_kinds.iter().map(|word| P::catalogue().fault_kind(word.trim()));
            scenario.setup.kinds = kinds.collect::<Result<_, _>>().map_err(Error::new)?;
        }
        file.scenario = scenario;
        file.has_crypto |= self.crypto.is_some();
        file.has_faults |= self.faults.is_some();
        Ok(file)
    }

    /// Whether a game would go the same way with these flags as without.
    pub(super) fn changes_nothing(&self) -> bool {
        self.given().all(|(flag, _)| ["--crypto", "--wire", "--allow-programs"].contains(&flag))
    }

    /// The flags as they would be typed.
    pub(super) fn words(&self) -> Vec<String> {
        self.given().flat_map(|(flag, value)| [Some(flag.to_owned()), value]).flatten().collect()
    }

    fn given(&self) -> impl Iterator<Item = (&'static str, Option<String>)> {
        let name = |name: &'static str| name.to_owned();
        let list = |words: &[String]| (!words.is_empty()).then(|| words.join(","));
        let flags = [
            ("--protocol", self.protocol.map(Into::into).map(name)),
            ("--revision", self.revision.map(|revision| revision.to_string())),
            ("--players", self.players.map(|players| players.to_string())),
            ("--bots", list(&self.bots)),
            ("--server", self.server.clone()),
            ("--topology", self.topology.map(Into::into).map(name)),
            ("--rules", self.rules.map(Into::into).map(name)),
            ("--faults", self.faults.map(Into::into).map(name)),
            ("--fault-kinds", list(&self.fault_kinds)),
            ("--crypto", self.crypto.map(Into::into).map(name)),
            ("--wire", self.wire.map(Into::into).map(name)),
            ("--without", list(&self.without)),
            ("--with", list(&self.with)),
            ("--games", self.games.map(|games| games.to_string())),
            (
                "--sudden-death",
                self.sudden_death.map(|it| it.0.map_or(name("off"), |round| round.to_string())),
            ),
            ("--time-limit", self.time_limit.map(crate::input::format_duration)),
        ];
        let switches = [("--hold", self.hold), ("--allow-programs", self.allow_programs)];
        let switches = switches.into_iter().filter_map(|(flag, on)| on.then_some((flag, None)));
        flags.into_iter().filter(|(_, value)| value.is_some()).chain(switches)
    }
}

/// A command line that a shell reads back as `words`.
pub(super) fn command_line(words: &[String]) -> String {
    let is_safe = |c: char| c.is_alphanumeric() || "-_.,/:=+@".contains(c);
    let quote = |word: &String| {
        let is_bare = word.chars().all(is_safe) && !word.is_empty();
        crate::text::plain(&if is_bare {
            word.clone()
        } else {
            format!("'{}'", word.replace('\'', r"'\''"))
        })
    };
    format!("mindtris-sim {}", words.iter().map(quote).collect::<Vec<_>>().join(" "))
}

/// The command line of this process, with `seed` added if it was drawn.
pub(super) fn this_command(seed: Option<crate::Seed>) -> String {
    let mut words: Vec<String> =
        std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()).collect();
    if let Some(seed) = seed.filter(|_| !words.iter().any(|word| word.starts_with("--seed"))) {
        words.extend(["--seed".to_owned(), seed.to_string()]);
    }
    command_line(&words)
}

/// Nine digits at most, so that it is easy to pass on. It is told at once, in case the run never ends.
#[expect(clippy::disallowed_methods, reason = "this is where a seed comes from")]
pub(super) fn draw_seed() -> Result<u64, Error> {
    let seed = getrandom::u64().map_err(Error::new)? % 1_000_000_000;
    aside(format_args!("Drew seed {seed}"));
    Ok(seed)
}
