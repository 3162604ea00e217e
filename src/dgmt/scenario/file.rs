//! DGMT's keys in a scenario file.

use super::settings::LAST_ROUND;
use crate::bot::{BotSpec, Tape, read_pace, read_rules, write_rules};
use crate::dgmt::crypto::KEY_BITS;
use crate::dgmt::scenario::entrant::Entrant;
use crate::dgmt::scenario::guest::Guest;
use crate::dgmt::scenario::settings::{Dgmt, GAMES, PLAYERS, check_lobby_password};
use crate::dgmt::server::Ids;
use crate::dgmt::wire::{LobbyId, PeerId, Revision};
use crate::input::{InputError, Source, Table, Value, same_name};
use crate::sim::Protocol;
use crate::sim::crowd::Crowd;
use crate::sim::scenario::Stored;
use crate::tetris::Round;

impl Stored for Dgmt {
    const KEYS: &[&str] = &[
        "players",
        "bots",
        "topology",
        "games",
        "lobbies",
        "lobby_size",
        "lobby_password",
        "sudden_death",
        "hold",
        "key_bits",
        "revision",
        "pace",
        "first_lobby_id",
        "first_peer_id",
        "reuse_ids",
        "wary",
        "server",
        "rules",
        "guideline",
        "crowd",
        "soak",
        "soak_rounds",
    ];

    fn read(table: &Table<'_>) -> Result<Self, InputError> {
        let bots = table.get("bots").map(Value::one_or_many).unwrap_or_default();
        let revision = table.optional("revision", read_revision)?.unwrap_or_default();
        let settings = Self {
            revision,
            pinned: Self::KEYS.iter().copied().filter(|key| table.get(key).is_some()).collect(),
            players: table.optional("players", |value| value.integer(PLAYERS))?,
            bots: bots.into_iter().map(read_bots).collect::<Result<Vec<_>, _>>()?.concat(),
            topology: table.optional("topology", |value| value.variant("topology"))?,
            games: table.optional("games", |value| value.integer(GAMES))?,
            lobbies: table.optional("lobbies", |value| value.integer(1..=PLAYERS.end() / 2))?,
            lobby_size: table.optional("lobby_size", |value| value.integer(PLAYERS))?,
            lobby_password: table
                .optional("lobby_password", |value| read_password(value, revision))?,
            sudden_death: table.optional("sudden_death", read_sudden_death)?,
            hold: table.optional("hold", |value| value.bool())?.unwrap_or(false),
            key_bits: table.optional("key_bits", |value| value.integer(KEY_BITS))?,
            pace: table.optional("pace", read_pace)?,
            ids: read_ids(table)?,
            wary: table.optional("wary", Value::bool)?.unwrap_or(false),
            guideline: read_rules(table)?,
            crowd: Crowd::read(table)?,
            server: table.optional("server", |value| {
                Guest::server(value.string()?.trim()).map_err(|error| value.error(error))
            })?,
        };
        let culprit = table.get("lobbies").or(table.get("bots"));
        settings.check().map_err(|error| {
            culprit.map_or_else(|| table.error(&error), |value| value.error(&error))
        })?;
        Ok(settings)
    }

    fn write(&self, table: &mut toml::Table) {
        let count = |count: Option<usize>| count.map(|count| toml::Value::from(count as u32));
        let sudden_death =
            |start: Option<Round>| start.map_or("off".into(), |round| round.0.into());
        let bots: Vec<toml::Value> = self.bots.iter().map(write_bot).collect();
        let values = [
            count(Some(self.player_count())),
            (!bots.is_empty()).then(|| bots.into()),
            self.topology.map(|topology| <&str>::from(topology).into()),
            self.games.map(Into::into),
            count(self.lobbies),
            count(self.lobby_size),
            self.lobby_password.clone().map(Into::into),
            self.sudden_death.map(sudden_death),
            self.hold.then(|| true.into()),
            count(self.key_bits),
            self.other_revision().map(Into::into),
            self.pace.map(|pace| f64::from(pace).into()),
            (self.ids.first_lobby != Ids::default().first_lobby)
                .then(|| self.ids.first_lobby.0.into()),
            (self.ids.first_peer != Ids::default().first_peer)
                .then(|| self.ids.first_peer.0.into()),
            self.ids.reuse.then(|| true.into()),
            self.wary.then(|| true.into()),
            self.server.as_ref().map(|server| server.word().into()),
        ];
        table.extend(
            Self::KEYS
                .iter()
                .zip(values)
                .filter_map(|(&key, value)| Some((key.to_owned(), value?))),
        );
        self.crowd.write(table);
        write_rules(self.guideline, table);
    }
}

/// One bot, or else several between commas.
fn read_bots(value: Value<'_>) -> Result<Vec<Entrant>, InputError> {
    let whole = read_bot(value).map(|bot| vec![bot]);
    match value.words() {
        Ok(words) if whole.is_err() => {
            words.into_iter().map(|(value, name)| find_bot(value, name)).collect()
        }
        _ => whole,
    }
}

/// A bot is a name, the path of a strategy file, or that file's text under `strategy`. With
/// `moves` beside that, it plays those.
fn read_bot(value: Value<'_>) -> Result<Entrant, InputError> {
    if let Ok(table) = value.table() {
        table.allow(&["strategy", "moves"])?;
        let source = Source::new("strategy", table.require("strategy")?.string()?);
        let bot = BotSpec::parse(&source).map_err(|error| value.error(error))?;
        return Ok(match table.optional("moves", Tape::read)? {
            Some(tape) => Entrant::Recorded(bot, tape.into()),
            None => Entrant::Honest(bot),
        });
    }
    find_bot(value, value.string()?)
}

fn find_bot(value: Value<'_>, name: &str) -> Result<Entrant, InputError> {
    let beside_the_file = value.folder().join(name);
    let path =
        beside_the_file.to_str().filter(|_| beside_the_file.is_file() && name.contains(['.', '/']));
    Entrant::find(path.unwrap_or(name)).map_err(|error| value.error(error))
}

/// A saved scenario carries its strategy files, so that it replays anywhere.
fn write_bot(entrant: &Entrant) -> toml::Value {
    let strategy = |bot: &BotSpec| ("strategy".to_owned(), bot.text().into());
    match entrant {
        Entrant::Recorded(bot, tape) => {
            toml::Table::from_iter([strategy(bot), ("moves".to_owned(), tape.to_toml())]).into()
        }
        Entrant::Honest(bot) if !bot.is_built_in() => {
            toml::Table::from_iter([strategy(bot)]).into()
        }
        Entrant::Guest(guest) => guest.word().into(),
        _ => entrant.name().into(),
    }
}

fn read_ids(table: &Table<'_>) -> Result<Ids, InputError> {
    let usual = Ids::default();
    Ok(Ids {
        first_lobby: table
            .optional("first_lobby_id", |value| value.integer(1..=u32::MAX))?
            .map_or(usual.first_lobby, LobbyId),
        first_peer: table
            .optional("first_peer_id", |value| value.integer(1..=u8::MAX))?
            .map_or(usual.first_peer, PeerId),
        reuse: table.optional("reuse_ids", Value::bool)?.unwrap_or(usual.reuse),
    })
}

fn read_revision(value: Value<'_>) -> Result<Revision, InputError> {
    value.string()?.parse().map_err(|error| value.error(error))
}

fn read_password(value: Value<'_>, revision: Revision) -> Result<String, InputError> {
    let password = value.string()?;
    check_lobby_password(password, revision).map_err(|error| value.error(error))?;
    Ok(password.to_owned())
}

fn read_sudden_death(value: Value<'_>) -> Result<Option<Round>, InputError> {
    if value.string().is_ok_and(|word| same_name(word, "off")) || value.bool() == Ok(false) {
        return Ok(None);
    }
    let round = value
        .integer(0..=LAST_ROUND)
        .map_err(|_| value.expected(format!("a round up to {LAST_ROUND}, or \"off\"")))?;
    Ok(Some(Round(round)))
}
