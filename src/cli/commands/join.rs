//! `join`: bots that play on a real server.

use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::thread;

use clap::value_parser;

use crate::bot::BotSpec;
use crate::cli::progress::Progress;
use crate::cli::{Error, Exit, Output, flags, logging};
use crate::dgmt::Topology;
use crate::dgmt::client::Plan;
use crate::dgmt::scenario::settings::{PLAYERS, check_lobby_password};
use crate::dgmt::server::{PORT, is_password, is_username, password_rule};
use crate::dgmt::wire::{PlayerResult, Revision};
use crate::input::choose_variant;
use crate::live::os_random;
use crate::live::player::{Player, Record};
use crate::tetris::{Round, RuleSet, Rules};
use crate::text::{WARNING, count, plain, table};

const PASSWORD_VARIABLE: &str = "MINDTRIS_PASSWORD";
const COMPARE_RULES: &str = "Players whose rules differ see fouls and early ends. Compare your --rules, --hold and --sudden-death.";
/// What a name's length byte can say.
const LONGEST_NAME: usize = u8::MAX as usize;

/// Play bots on a real DGMT server
///
/// The accounts' password comes from MINDTRIS_PASSWORD or --password-file. All players of a lobby
/// must give the same --topology, --rules, --sudden-death and --hold.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  mindtris-sim join 127.0.0.1 --bot bcts,beam --password-file password.txt"
)]
pub(in crate::cli) struct Args {
    /// The server, as HOST or HOST:PORT
    #[arg(value_name = "ADDR")]
    server: String,
    /// Strategies, strategy files or tbp:COMMAND, one for each bot; see `list bots`
    #[arg(long, value_name = "NAME,..", value_delimiter = ',', default_value = "dellacherie")]
    bot: Vec<String>,
    /// The account, registered if it is new; several bots are NAME-1, NAME-2, .. [default: a new one]
    #[arg(long, value_name = "NAME")]
    user: Option<String>,
    /// The lobby to join, or to create if there is none
    #[arg(long, value_name = "NAME", default_value = "mindtris")]
    lobby: String,
    /// The seats of a lobby that these bots create [default: one for each bot, and at least 2]
    #[arg(long, value_name = "N", value_parser = flags::players)]
    players: Option<usize>,
    /// How many games each bot plays
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..=100))]
    games: u32,
    /// The shape of the peer links: mesh, ring, star or tree [default: mesh]
    #[arg(long, value_parser = |word: &str| choose_variant::<Topology>("topology", word))]
    topology: Option<Topology>,
    /// The round from which rows rise on every board [default: 600]
    #[arg(long, value_name = "ROUND", value_parser = value_parser!(u32).range(..=1_000_000))]
    sudden_death: Option<u32>,
    #[arg(long, value_parser = flags::rule_set, help = flags::RULES_HELP)]
    rules: Option<RuleSet>,
    /// Let players put a piece aside
    #[arg(long)]
    hold: bool,
    /// The revision to speak: 1.2.0.1 or 1.1.0.1
    #[arg(long, default_value_t)]
    revision: Revision,
    /// A file whose first line is the accounts' password
    #[arg(long, value_name = "FILE")]
    password_file: Option<PathBuf>,
    /// A file whose first line is the lobby's password
    #[arg(long, value_name = "FILE")]
    lobby_password_file: Option<PathBuf>,
    /// Where to listen for peers; further bots take the next ports [default: a free port, on
    /// loopback if the server is]
    #[arg(long, value_name = "ADDR")]
    listen: Option<SocketAddrV4>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

pub(in crate::cli) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    logging::show_warnings();
    let records = play(args.players()?)?;
    let is_complete = |record: &Record| {
        let mut results = record.games.iter().flat_map(|game| &game.results);
        record.games.len() == args.games as usize
            && results.all(|result| result.rank != 0)
            && record.games.iter().all(|game| game.accusations.is_empty())
    };
    let exit = if records.iter().all(is_complete) { Exit::Success } else { Exit::Violation };
    out.conclude(exit, |out| {
        if args.json {
            return out.json_line(&serde_json::json!({ "bots": records }));
        }
        records.iter().try_for_each(|record| print(record, args.games, out))
    })
}

/// Gives each bot a thread. The first error ends the command, and the other bots with it.
fn play(players: Vec<Player>) -> Result<Vec<Record>, Error> {
    let (finish, finished) = mpsc::channel();
    let (expected, progress) = (players.len(), Progress::waiting("making a key"));
    for (place, player) in players.into_iter().enumerate() {
        let (finish, bar) = (finish.clone(), progress.handle());
        let tell = move |doing: String| {
            if place == 0 {
                bar.set_message(plain(&doing))
            }
        };
        thread::Builder::new().spawn(move || {
            let _ = finish.send(player.play(&tell).map(|record| (place, record)));
        })?;
    }
    drop(finish);
    let mut records = finished.into_iter().collect::<Result<Vec<_>, _>>()?;
    if records.len() < expected {
        return Err(Error::new("a bot crashed"));
    }
    records.sort_by_key(|(place, _)| *place);
    Ok(records.into_iter().map(|(_, record)| record).collect())
}

fn print(record: &Record, wanted: u32, out: &mut Output) -> Result<(), Error> {
    let Record { user, bot, games, gave_up } = record;
    for game in games {
        let row = |result: &PlayerResult| {
            [
                if result.rank == 0 { "?".to_owned() } else { result.rank.to_string() },
                result.peer_id.to_string(),
                result.score.to_string(),
                game.names.get(&result.peer_id.0).map(|name| plain(name)).unwrap_or_default(),
            ]
        };
        let mut results = game.results.clone();
        results.sort_by_key(|result| (result.rank == 0, result.rank));
        let rounds = count(game.rounds, "round");
        writeln!(out, "{user} ({bot}) reports game {}, of {rounds}", game.session)?;
        write!(out, "{}", table([">rank", ">peer", ">score", "user"], results.iter().map(row)))?;
        for incident in game.accusations.iter().chain(&game.departures) {
            writeln!(out, "{WARNING}{}{WARNING:#}", plain(incident))?;
        }
        if !game.accusations.is_empty() || !game.departures.is_empty() {
            writeln!(out, "{COMPARE_RULES}")?;
        }
    }
    if games.len() < wanted as usize {
        let reason = gave_up.as_deref().unwrap_or("it forfeited");
        writeln!(
            out,
            "{user} ({bot}) finished {} of {}: {reason}",
            games.len(),
            count(wanted, "game")
        )?;
    }
    Ok(())
}

impl Args {
    fn players(&self) -> Result<Vec<Player>, Error> {
        let bots = self.bot.len();
        let seats = self.players.unwrap_or(bots.clamp(*PLAYERS.start(), *PLAYERS.end()));
        if bots > seats {
            return Err(Error::new(format!("{bots} bots do not fit a lobby of {seats}")));
        }
        if self.lobby.len() > LONGEST_NAME {
            return Err(Error::new(format!("a lobby name has at most {LONGEST_NAME} bytes")));
        }
        let password = self.password()?;
        let lobby_password = self.lobby_password_file.as_deref().map(first_line).transpose()?;
        if let Some(password) = &lobby_password {
            check_lobby_password(password, self.revision).map_err(Error::new)?;
        }
        let server = resolve(&self.server)?;
        let name = match &self.user {
            Some(name) => name.clone(),
            None => format!("bot-{}", hex::encode(os_random::<4>()?)),
        };
        let sudden_death = self.sudden_death.map(Round).or(Rules::default().sudden_death);
        let player = |(place, bot): (u16, &String)| {
            let user = if bots == 1 { name.clone() } else { format!("{name}-{}", place + 1) };
            let plan = Plan {
                server,
                user: check_user(user)?,
                password: password.clone(),
                lobby: self.lobby.clone(),
                lobby_password: lobby_password.clone(),
                lobby_size: seats as u8,
                place: place.into(),
                games: self.games,
                knows_the_server: false,
            };
            Ok(Player {
                plan,
                strategy: BotSpec::find(bot.trim())?,
                topology: self.topology.unwrap_or_default(),
                rules: Rules::new(sudden_death, self.hold, self.rules.and_then(RuleSet::tables)),
                revision: self.revision,
                listen: self.peer_address(server, place)?,
            })
        };
        (0..).zip(&self.bot).map(player).collect()
    }

    fn password(&self) -> Result<String, Error> {
        let password = match (&self.password_file, std::env::var_os(PASSWORD_VARIABLE)) {
            (Some(file), _) => first_line(file)?,
            (None, Some(password)) => password.to_string_lossy().into_owned(),
            (None, None) => {
                return Err(Error::new(format!(
                    "a password is needed: set {PASSWORD_VARIABLE} or give --password-file"
                )));
            }
        };
        is_password(&password, self.revision).then_some(password).ok_or_else(|| {
            let rule = password_rule(self.revision);
            Error::new(format!("a password needs 6 to 255 ASCII characters, with {rule}"))
        })
    }

    fn peer_address(&self, server: SocketAddr, place: u16) -> Result<SocketAddr, Error> {
        let is_local = server.ip().is_loopback() || server.ip().is_unspecified();
        let usual = if is_local { Ipv4Addr::LOCALHOST } else { Ipv4Addr::UNSPECIFIED };
        let first = self.listen.unwrap_or(SocketAddrV4::new(usual, 0));
        let port = if first.port() == 0 { Some(0) } else { first.port().checked_add(place) };
        let port = port.ok_or_else(|| Error::new("--listen leaves too few ports for the bots"))?;
        Ok((*first.ip(), port).into())
    }
}

fn check_user(name: String) -> Result<String, Error> {
    if is_username(&name) && name.len() <= LONGEST_NAME {
        return Ok(name);
    }
    Err(Error::new(format!(
        "`{name}` is not a user name: that is a letter, then letters, digits, `_`, `.` and `-`, {LONGEST_NAME} at most"
    )))
}

fn resolve(server: &str) -> Result<SocketAddr, Error> {
    let found = if server.contains(':') {
        server.to_socket_addrs()
    } else {
        (server, PORT).to_socket_addrs()
    };
    let mut found = found.map_err(|error| Error::new(format!("cannot find {server}: {error}")))?;
    let found = found.find(SocketAddr::is_ipv4);
    found.ok_or_else(|| Error::new(format!("{server} has no IPv4 address, and DGMT needs one")))
}

fn first_line(file: &Path) -> Result<String, Error> {
    let text = std::fs::read_to_string(file)
        .map_err(|error| Error::new(format!("cannot read {}: {error}", file.display())))?;
    Ok(text.lines().next().unwrap_or_default().to_owned())
}
