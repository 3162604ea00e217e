//! Strategy files, and the bots that are built in.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use strum::VariantArray;

use super::beam::{Beam, Search};
use super::external::{self, External, Program};
use super::features::{Feature, PerFeature};
use super::linear::{Linear, UNIT_WEIGHT};
use super::pace::Pace;
use super::strategy::{Greedy, Random, Strategy};
use super::tape::{Playback, Tape};
use crate::input::{InputError, Source, Table, Value, choose};

const FORMAT: u32 = 1;
pub(crate) const MAX_NAME: usize = 32;
/// Keeps a weighted sum far from overflow.
pub(crate) const MAX_WEIGHT: f64 = 1e6;

pub(super) const SOLO_WEIGHTS: &str = "solo_weights";

/// Keys that tell a scenario, should one be named in place of a strategy.
const SCENARIO_KEYS: [&str; 5] = ["protocol", "seed", "players", "bots", "fault"];

const BUILT_IN: [&str; 8] = [
    include_str!("../../bots/random.toml"),
    include_str!("../../bots/dellacherie.toml"),
    include_str!("../../bots/el-tetris.toml"),
    include_str!("../../bots/bcts.toml"),
    include_str!("../../bots/dt-10.toml"),
    include_str!("../../bots/dt-20.toml"),
    include_str!("../../bots/beam.toml"),
    include_str!("../../bots/spin.toml"),
];

/// The bots that need no file.
pub(crate) fn built_in() -> &'static [BotSpec] {
    static BOTS: LazyLock<[BotSpec; BUILT_IN.len()]> = LazyLock::new(|| {
        BUILT_IN.map(|text| BotSpec::parse(&Source::new("built-in", text)).expect("it is tested"))
    });
    &*BOTS
}

/// A bot as its strategy file describes it. Cheap to clone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct BotSpec(Arc<Description>, Option<Pace>);

#[derive(Debug, PartialEq, Eq)]
struct Description {
    name: String,
    summary: String,
    pace: Pace,
    kind: Kind,
    text: String,
}

/// A strategy with its settings.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Random,
    Linear(Linear),
    Beam(Box<Beam>),
    External(Arc<Program>),
    Recorded(Playback),
}

/// Why a name or path gives no bot.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum FindError {
    #[error("{0}, or the path of a strategy file")]
    Unknown(String),
    #[error("{0}")]
    Misnamed(String),
    #[error("{0}")]
    CannotStart(String),
    #[error(transparent)]
    File(#[from] InputError),
}

impl BotSpec {
    /// The bot that the user names. An external one is started once, to see that it can be.
    pub(crate) fn find(word: &str) -> Result<Self, FindError> {
        Self::find_for(word, false)
    }

    /// The same for a bot that may play alone, where pieces come in another way.
    pub(crate) fn find_for(word: &str, is_solo: bool) -> Result<Self, FindError> {
        let bot = Self::describe(word)?;
        bot.probe(is_solo).map(|()| bot)
    }

    /// The built-in bot of that name, the one in that file, or `tbp:COMMAND`. Starts nothing.
    pub(crate) fn describe(name_or_path: &str) -> Result<Self, FindError> {
        if let Some(command) = name_or_path.strip_prefix(external::PREFIX) {
            let text = external::strategy_text(command, MAX_NAME);
            return Ok(Self::parse(&Source::new("tbp", text))?);
        }
        let names: Vec<&str> = built_in().iter().map(Self::name).collect();
        let path = Path::new(name_or_path);
        let is_path = || {
            name_or_path.contains(std::path::is_separator)
                || path.extension().is_some()
                || path.is_file()
        };
        match choose("bot", name_or_path, &names) {
            Ok(index) => Ok(built_in()[index].clone()),
            Err(_) if is_path() => Self::read(path),
            Err(_) if path.with_extension("toml").is_file() => Err(FindError::Misnamed(format!(
                "unknown bot `{name_or_path}`; for the file, write {name_or_path}.toml"
            ))),
            Err(message) => Err(FindError::Unknown(message)),
        }
    }

    fn read(path: &Path) -> Result<Self, FindError> {
        Source::read(path).and_then(|source| Self::parse(&source)).map_err(|error| {
            if path.is_file() && path.extension().is_none_or(|it| !it.eq_ignore_ascii_case("toml"))
            {
                FindError::Misnamed(format!(
                    "{error}; if it is a program, write {}COMMAND",
                    external::PREFIX
                ))
            } else {
                error.into()
            }
        })
    }

    pub(crate) fn parse(source: &Source) -> Result<Self, InputError> {
        source.parse(FORMAT, |file| {
            if file.get("kind").is_none() && SCENARIO_KEYS.iter().any(|key| file.get(key).is_some())
            {
                return Err(file.error("this is a scenario, not a strategy file"));
            }
            file.allow(
                &[
                    &[
                        "format",
                        "name",
                        "summary",
                        "kind",
                        "pace",
                        "search",
                        "weights",
                        SOLO_WEIGHTS,
                    ][..],
                    &external::KEYS,
                ]
                .concat(),
            )?;
            Ok(Self(
                Arc::new(Description {
                    name: read_name(file.require("name")?)?,
                    summary: file.optional("summary", read_summary)?.unwrap_or_default(),
                    pace: file.optional("pace", read_pace)?.unwrap_or_default(),
                    kind: read_kind(file)?,
                    text: source.text().to_owned(),
                }),
                None,
            ))
        })
    }

    pub(crate) fn name(&self) -> &str {
        &self.0.name
    }

    pub(crate) fn summary(&self) -> &str {
        &self.0.summary
    }

    pub(crate) fn pace(&self) -> Pace {
        self.1.unwrap_or(self.0.pace)
    }

    /// The same bot at another pace than its file's, if one is given.
    pub(crate) fn at_pace(self, pace: Option<Pace>) -> Self {
        Self(self.0, pace)
    }

    /// A beam bot that looks only at one move, which costs a search of many seeds little.
    pub(crate) fn hasty(&self) -> Self {
        let mut file: toml::Table = self.text().parse().expect("a bot's text is TOML");
        file.insert("search".into(), toml::toml! { width = 1 depth = 1 }.into());
        Self::parse(&Source::new("hasty", file.to_string()))
            .expect("a beam stays valid at any size")
    }

    pub(crate) fn kind(&self) -> &Kind {
        &self.0.kind
    }

    /// The strategy file's text, which parses to this bot again.
    pub(crate) fn text(&self) -> &str {
        &self.0.text
    }

    /// The table of weights that the bot plays by, alone or not, and what the file lists in it.
    pub(crate) fn listed_weights(&self, is_solo: bool) -> (&'static str, Vec<(String, f64)>) {
        let listed = Source::new("strategy", self.text()).parse(FORMAT, |file| {
            let key =
                if is_solo && file.get(SOLO_WEIGHTS).is_some() { SOLO_WEIGHTS } else { "weights" };
            let weights = file.optional(key, Value::table)?;
            let weights = weights.iter().flat_map(Table::values);
            let weights = weights.map(|weight| Ok((weight.key().to_owned(), weight.float()?)));
            Ok((key, weights.collect::<Result<_, InputError>>()?))
        });
        listed.expect("the text has been read before")
    }

    /// Whether it is the built-in bot that plays for T-spins.
    pub(crate) fn is_for_guideline(&self) -> bool {
        built_in().last() == Some(self)
    }

    /// Whether the name alone stands for this bot. A file may borrow a built-in name.
    pub(crate) fn is_built_in(&self) -> bool {
        built_in().contains(self)
    }

    /// The program that plays, if it is an external bot.
    pub(crate) fn program(&self) -> Option<&Arc<Program>> {
        if let Kind::External(program) = self.kind() { Some(program) } else { None }
    }

    /// Starts an external bot, which then waits for its first game.
    pub(crate) fn probe(&self, is_solo: bool) -> Result<(), FindError> {
        let Some(program) = self.program() else { return Ok(()) };
        External::probe(program, is_solo)
            .map_err(|why| FindError::CannotStart(format!("the bot {program} cannot start: {why}")))
    }

    /// Whether its moves follow from the seed alone. If not, a run must keep them.
    pub(crate) fn is_reproducible(&self) -> bool {
        !matches!(self.kind(), Kind::External(_) | Kind::Recorded(_))
    }

    /// A bot of the same name and pace that plays `tape`, once, and starts no program.
    pub(crate) fn playing(&self, tape: Tape) -> Self {
        Self(
            Arc::new(Description {
                name: self.0.name.clone(),
                summary: self.0.summary.clone(),
                pace: self.0.pace,
                kind: Kind::Recorded(Playback::new(tape)),
                text: self.0.text.clone(),
            }),
            self.1,
        )
    }

    /// A bot known only by its name, its pace and its moves, as `seat` lists them.
    pub(crate) fn read_recorded(seat: &Table<'_>) -> Result<Self, InputError> {
        seat.allow(&["name", "pace", "moves"])?;
        let description = Description {
            name: read_name(seat.require("name")?)?,
            summary: String::new(),
            pace: read_pace(seat.require("pace")?)?,
            kind: Kind::Recorded(Playback::new(Tape::read(seat.require("moves")?)?)),
            text: String::new(),
        };
        Ok(Self(Arc::new(description), None))
    }

    /// A fresh player for one game.
    pub(crate) fn strategy(&self) -> Box<dyn Strategy> {
        match *self.kind() {
            Kind::Random => Box::new(Random),
            Kind::External(ref program) => Box::new(External::new(program.clone())),
            Kind::Recorded(ref playback) => Box::new(playback.clone()),
            Kind::Linear(linear) => Box::new(Greedy::new(linear)),
            Kind::Beam(ref beam) => Box::new(Search::new(**beam)),
        }
    }
}

fn read_name(value: Value<'_>) -> Result<String, InputError> {
    let name = value.string()?;
    let is_plain = name.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c));
    if !is_plain || !(1..=MAX_NAME).contains(&name.chars().count()) {
        return Err(value.expected(format!("1 to {MAX_NAME} letters, digits, `-`, `_` or `.`")));
    }
    Ok(name.to_owned())
}

fn read_summary(value: Value<'_>) -> Result<String, InputError> {
    let summary = value.string()?.trim();
    if summary.contains(char::is_control) {
        return Err(value.expected("one line of plain text"));
    }
    Ok(summary.to_owned())
}

pub(crate) fn read_pace(value: Value<'_>) -> Result<Pace, InputError> {
    Pace::per_second(value.float()?).ok_or_else(|| {
        value.expected(format!("from {} to {} pieces a second", Pace::MIN, Pace::MAX))
    })
}

fn read_kind(file: Table<'_>) -> Result<Kind, InputError> {
    let kinds = ["beam", "linear", "random", "tbp"];
    let kind = kinds[file.require("kind")?.choice("kind", &kinds)?];
    if let Some(value) =
        external::KEYS.iter().find_map(|key| file.get(key)).filter(|_| kind != "tbp")
    {
        return Err(value.error(format!("only a tbp bot has `{}`", value.key())));
    }
    match (kind, file.get("weights")) {
        ("beam", _) => Ok(Kind::Beam(Box::new(Beam::read(file)?))),
        _ if file.get("search").is_some() => {
            Err(file.require("search")?.error("only a beam bot searches"))
        }
        _ if file.get(SOLO_WEIGHTS).is_some() => {
            Err(file.require(SOLO_WEIGHTS)?.error("only a beam bot has solo weights"))
        }
        ("tbp", None) => Program::read(file).map(|program| Kind::External(program.into())),
        ("tbp", Some(weights)) => Err(weights.error("a tbp bot has no weights")),
        ("random", None) => Ok(Kind::Random),
        ("random", Some(weights)) => Err(weights.error("a random bot has no weights")),
        _ => Ok(Kind::Linear(Linear { weights: read_weights(file.require("weights")?.table()?)? })),
    }
}

fn read_weights(table: Table<'_>) -> Result<PerFeature<i64>, InputError> {
    let names: Vec<&str> = Feature::VARIANTS.iter().map(Into::into).collect();
    table.allow(&names)?;
    let mut weights = PerFeature::default();
    for (&feature, name) in Feature::VARIANTS.iter().zip(names) {
        weights[feature] = table.optional(name, read_weight)?.unwrap_or(0);
    }
    Ok(weights)
}

pub(super) fn read_weight(value: Value<'_>) -> Result<i64, InputError> {
    let weight = value.float()?;
    if weight.abs() > MAX_WEIGHT {
        return Err(value.expected(format!("from -{MAX_WEIGHT} to {MAX_WEIGHT}")));
    }
    Ok((weight * UNIT_WEIGHT as f64).round() as i64)
}
