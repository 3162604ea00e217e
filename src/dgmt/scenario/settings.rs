//! The settings that DGMT adds to a scenario.

use std::net::SocketAddr;
use std::ops::RangeInclusive;

use crate::bot::{BotSpec, Pace};
use crate::dgmt::client::Plan;
use crate::dgmt::crowd::Request;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::peer::Topology;
use crate::dgmt::scenario::entrant::Entrant;
use crate::dgmt::scenario::guest::Guest;
use crate::dgmt::scenario::hosting::Hosting;
use crate::dgmt::scenario::seating::Seating;
use crate::dgmt::server::{self, Ids, is_password, password_rule};
use crate::dgmt::wire::Revision;
use crate::node::Node;
use crate::sim::crowd::Crowd;
use crate::sim::{HostId, ScenarioError};
use crate::tetris::{Guideline, Round, Rules};

pub(crate) const PLAYERS: RangeInclusive<usize> = 2..=128;
pub(crate) const GAMES: RangeInclusive<u32> = 1..=100;
/// Four hours' worth, which is the longest run.
pub(crate) const LAST_ROUND: u32 = 144_000;
/// What one OAEP block holds under the smallest key.
pub(crate) const LONGEST_PASSWORD: usize = 86;
const DEFAULT_BOTS: [&str; 5] = ["dellacherie", "el-tetris", "bcts", "dt-10", "dt-20"];

/// A DGMT match: one server, and bots that play in its lobbies.
///
/// A setting that is not given has its default, unless a fault preset draws it from the seed.
#[derive(Clone, Debug, Default)]
pub struct Dgmt {
    pub(crate) players: Option<usize>,
    /// Dealt round the table, again and again if there are more players.
    pub(crate) bots: Vec<Entrant>,
    pub(crate) topology: Option<Topology>,
    pub(crate) games: Option<u32>,
    pub(crate) lobbies: Option<usize>,
    pub(crate) lobby_size: Option<usize>,
    pub(crate) lobby_password: Option<String>,
    /// `Some(None)` turns it off.
    pub(crate) sudden_death: Option<Option<Round>>,
    pub(crate) hold: bool,
    pub(crate) guideline: Option<Guideline>,
    pub(crate) key_bits: Option<usize>,
    pub(crate) revision: Revision,
    /// Every bot's, in place of its strategy's own.
    pub(crate) pace: Option<Pace>,
    pub(crate) ids: Ids,
    /// Whether the bots count on nothing that only our server does, even on ours. `join` runs them so.
    pub(crate) wary: bool,
    /// In place of ours.
    pub(crate) server: Option<Guest<Hosting>>,
    pub(crate) crowd: Crowd<Request>,
    /// Keys that were given, where the value may not show it. A preset draws none of them.
    pub(crate) pinned: Vec<&'static str>,
}

impl Dgmt {
    /// Sets the number of bots, from 2 to 128.
    #[must_use]
    pub fn players(self, players: usize) -> Self {
        Self { players: Some(players), ..self }
    }

    /// Sets the revision that the bots speak.
    #[must_use]
    pub fn revision(self, revision: Revision) -> Self {
        Self { revision, ..self }.pinning("revision")
    }

    /// Sets the shape of the peer links.
    #[must_use]
    pub fn topology(self, topology: Topology) -> Self {
        Self { topology: Some(topology), ..self }
    }

    /// Sets how many games each bot wants to play.
    #[must_use]
    pub fn games(self, games: u32) -> Self {
        Self { games: Some(games), ..self }
    }

    /// Sets the round in which sudden death starts, or turns it off.
    #[must_use]
    pub fn sudden_death(self, round: Option<u32>) -> Self {
        Self { sudden_death: Some(round.map(Round)), ..self }
    }

    /// Sets whether a player may put a piece aside.
    #[must_use]
    pub fn hold(self, hold: bool) -> Self {
        Self { hold, ..self }.pinning("hold")
    }

    /// Seats strategies and cheats by name or by the path of a strategy file. An external bot,
    /// such as `tbp:COMMAND`, is a program that each run starts.
    pub fn bots<S: AsRef<str>>(self, names: &[S]) -> Result<Self, ScenarioError> {
        let bots = names.iter().map(|name| Entrant::find(name.as_ref().trim()));
        let bots =
            bots.collect::<Result<_, _>>().map_err(|error| ScenarioError(error.to_string()))?;
        Ok(Self { bots, ..self })
    }

    /// Adds a node of one's own to the list of bots. `boot` builds it, at the start and after each
    /// restart. It counts as honest, so the invariants hold it to the protocol.
    #[must_use]
    pub fn seat(
        mut self,
        name: &str,
        boot: impl Fn(Seating) -> Box<dyn Node> + Send + Sync + 'static,
    ) -> Self {
        self.bots.push(Entrant::Guest(Guest::new(name, boot)));
        self
    }

    /// Puts a server of one's own in place of ours. `boot` builds it, at the start and after each restart.
    /// It is held to the specification alone.
    #[must_use]
    pub fn server(
        self,
        name: &str,
        boot: impl Fn(Hosting) -> Box<dyn Node> + Send + Sync + 'static,
    ) -> Self {
        Self { server: Some(Guest::new(name, boot)), ..self }
    }

    fn pinning(mut self, key: &'static str) -> Self {
        self.pinned.push(key);
        self
    }

    pub(crate) fn is_open(&self, key: &str) -> bool {
        !self.pinned.contains(&key)
    }

    /// The hosts on which a node of the user's own runs.
    pub(crate) fn guests(&self) -> Vec<HostId> {
        let is_guest =
            |host: &HostId| self.bots.iter().cycle().nth(host.0 - 1).is_some_and(Entrant::is_guest);
        self.server.iter().map(|_| SERVER).chain(self.bot_hosts().filter(is_guest)).collect()
    }

    pub(crate) fn rules(&self) -> Rules {
        let sudden_death = self.sudden_death.unwrap_or(Rules::default().sudden_death);
        Rules::new(sudden_death, self.hold, self.guideline)
    }

    pub(crate) fn player_count(&self) -> usize {
        self.players.unwrap_or(if self.bots.len() < *PLAYERS.start() { 4 } else { self.bots.len() })
    }

    pub(crate) fn bot_hosts(&self) -> impl DoubleEndedIterator<Item = HostId> + Clone + use<> {
        (1..=self.player_count()).map(HostId)
    }

    pub(crate) fn entrant_on(&self, host: HostId) -> Entrant {
        let index = host.0 - 1;
        match self.bots.len() {
            0 => Entrant::find(DEFAULT_BOTS[index % DEFAULT_BOTS.len()]).expect("it is built in"),
            count => self.bots[index % count].clone(),
        }
    }

    pub(crate) fn strategy_on(&self, host: HostId) -> BotSpec {
        self.entrant_on(host).strategy().at_pace(self.pace)
    }

    /// Who sits on each bot host, in order.
    pub(crate) fn entrants(&self) -> Vec<Entrant> {
        self.bot_hosts().map(|host| self.entrant_on(host)).collect()
    }

    /// Which of the lobbies a bot is dealt into.
    pub(crate) fn table_of(&self, host: HostId) -> usize {
        (host.0 - 1) % self.lobbies.unwrap_or(1)
    }

    pub(crate) fn plan_for(&self, host: HostId) -> Plan {
        let (index, lobbies) = (host.0 - 1, self.lobbies.unwrap_or(1));
        let table = self.table_of(host);
        let candidates = (self.player_count() - table).div_ceil(lobbies);
        Plan {
            server: SocketAddr::from((SERVER.ip(), server::PORT)),
            user: host_name(host),
            password: match self.revision {
                Revision::V1_2_0_1 => format!("secret-of-bot{index}"),
                Revision::V1_1_0_1 => format!("Secret+of+bot{index}"),
            },
            lobby: format!("table {table}"),
            lobby_password: self.lobby_password.clone(),
            lobby_size: self.lobby_size.map_or(candidates, |size| size.min(candidates)) as u8,
            place: (index / lobbies) as u32,
            games: self.games.unwrap_or(1),
            knows_the_server: self.server.is_none() && !self.wary,
        }
    }
}

pub(crate) fn check_lobby_password(password: &str, revision: Revision) -> Result<(), String> {
    // In 1.1.0.1 the block also holds its length.
    let longest = LONGEST_PASSWORD - usize::from(revision.seals_names());
    if is_password(password, revision) && password.len() <= longest {
        return Ok(());
    }
    Err(format!(
        "a lobby password needs 6 to {longest} ASCII characters, with {}",
        password_rule(revision)
    ))
}
