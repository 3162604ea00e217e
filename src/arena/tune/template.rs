//! A strategy file whose weights can be swapped for others.

use toml::{Table, Value};

use super::TuneError;
use crate::bot::{BotSpec, MAX_NAME, MAX_WEIGHT};
use crate::input::Source;

const SUFFIX: &str = "-tuned";
/// A strategy reads its weights to a millionth.
const STEPS_IN_ONE: f64 = 1e6;

pub(crate) struct Template {
    file: Table,
    /// The key of the table that is tuned.
    key: &'static str,
    names: Vec<String>,
    weights: Vec<f64>,
}

impl Template {
    /// Takes the weights that `bot`'s file lists for that setting. The copies get a name of their own.
    pub(crate) fn of(bot: &BotSpec, is_solo: bool) -> Result<Self, TuneError> {
        let (key, listed) = bot.listed_weights(is_solo);
        let (names, weights): (Vec<_>, Vec<_>) = listed.into_iter().unzip();
        if names.is_empty() {
            return Err(TuneError::NoWeights(bot.name().to_owned()));
        }
        let stem = bot.name().strip_suffix(SUFFIX).unwrap_or(bot.name());
        let stem: String = stem.chars().take(MAX_NAME - SUFFIX.len()).collect();
        let as_written: Table = bot.text().parse().expect("a bot's text is TOML");
        // Keys match in any letter case, so one that is set here could otherwise stand twice.
        let usual =
            |(key, value): (String, Value)| (key.trim().to_lowercase().replace('-', "_"), value);
        let mut file: Table = as_written.into_iter().map(usual).collect();
        file.insert("name".into(), format!("{stem}{SUFFIX}").into());
        file.insert("summary".into(), format!("Tuned from {}", bot.name()).into());
        file.entry("format").or_insert(1.into());
        Ok(Self { file, key, names, weights })
    }

    pub(super) fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The table that holds these, as exactly as a strategy reads them.
    pub(crate) fn table(&self, weights: &[f64]) -> Table {
        let legal = |weight: &f64| {
            (weight.clamp(-MAX_WEIGHT, MAX_WEIGHT) * STEPS_IN_ONE).round() / STEPS_IN_ONE
        };
        self.names.iter().cloned().zip(weights.iter().map(legal).map(Value::from)).collect()
    }

    pub(crate) fn bot(&self, weights: &[f64]) -> BotSpec {
        let mut file = self.file.clone();
        file.insert(self.key.into(), self.table(weights).into());
        BotSpec::parse(&Source::new("tuned", file.to_string()))
            .expect("a valid file stays valid with legal weights")
    }
}
