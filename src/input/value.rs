//! A TOML value that knows its key and its line.

use std::fmt;
use std::ops::RangeInclusive;
use std::time::Duration;

use toml::Spanned;
use toml::de::DeValue;

use super::names::excerpt;
use super::{InputError, Source, Table, choose, parse_duration};

/// A value to be read as one type or another. Each getter's error says what was expected.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Value<'a> {
    source: &'a Source,
    key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Value<'a> {
    pub(super) fn new(source: &'a Source, key: &'a str, value: &'a Spanned<DeValue<'a>>) -> Self {
        Self { source, key, value }
    }

    /// The key as it is written. The items of an array have the array's key.
    pub fn key(self) -> &'a str {
        self.key
    }

    pub fn string(self) -> Result<&'a str, InputError> {
        self.value.get_ref().as_str().ok_or_else(|| self.expected("text in quotes"))
    }

    pub fn integer<T>(self, range: RangeInclusive<T>) -> Result<T, InputError>
    where
        T: TryFrom<i128> + PartialOrd + fmt::Display,
    {
        let number = self.whole_number().and_then(|number| T::try_from(number).ok());
        number.filter(|number| range.contains(number)).ok_or_else(|| {
            self.expected(format!("a whole number from {} to {}", range.start(), range.end()))
        })
    }

    /// Any `u64`. It may be in quotes, because TOML's own integers end at 2^63 - 1.
    pub fn u64(self) -> Result<u64, InputError> {
        self.integer(0..=u64::MAX)
    }

    /// A finite number, with or without a decimal point.
    pub fn float(self) -> Result<f64, InputError> {
        let number = match self.value.get_ref() {
            DeValue::Float(float) => float.as_str().parse().ok(),
            DeValue::String(text) => text.trim().parse().ok(),
            _ => self.whole_number().map(|number| number as f64),
        };
        number.filter(|number| number.is_finite()).ok_or_else(|| self.expected("a finite number"))
    }

    /// A whole number, with or without a `%` after it.
    pub fn percent<T>(self, range: RangeInclusive<T>) -> Result<T, InputError>
    where
        T: TryFrom<i128> + PartialOrd + fmt::Display,
    {
        let text = self.value.get_ref().as_str().and_then(|text| text.trim().strip_suffix('%'));
        let number = text.and_then(|text| T::try_from(text.trim().parse().ok()?).ok());
        number.filter(|it| range.contains(it)).map_or_else(|| self.integer(range), Ok)
    }

    /// The names in a list, or between the commas of one text.
    pub fn words(self) -> Result<Vec<(Value<'a>, &'a str)>, InputError> {
        let words = |value: Self| {
            Ok(value.string()?.split(',').map(move |word| (value, word.trim())).collect())
        };
        self.one_or_many()
            .into_iter()
            .map(words)
            .collect::<Result<Vec<Vec<_>>, _>>()
            .map(|lists| lists.concat())
    }

    pub fn bool(self) -> Result<bool, InputError> {
        self.value.get_ref().as_bool().ok_or_else(|| self.expected("true or false"))
    }

    pub fn duration(self) -> Result<Duration, InputError> {
        match self.value.get_ref() {
            DeValue::String(text) => parse_duration(text).map_err(|message| self.error(message)),
            _ if self.whole_number() == Some(0) => Ok(Duration::ZERO),
            _ => Err(self.expected(r#"a duration in quotes, such as "500ms" or "1.5s""#)),
        }
    }

    /// The index of this value among `names`, each of which is a `what`.
    pub fn choice(self, what: &str, names: &[impl AsRef<str>]) -> Result<usize, InputError> {
        choose(what, self.string()?, names).map_err(|message| self.error(message))
    }

    /// The variant of `T` that this value names.
    pub fn variant<T>(self, what: &str) -> Result<T, InputError>
    where
        T: strum::VariantArray + Copy + Into<&'static str>,
    {
        super::choose_variant(what, self.string()?).map_err(|error| self.error(error))
    }

    pub fn is_array(self) -> bool {
        self.value.get_ref().is_array()
    }

    pub fn array(self) -> Result<Vec<Value<'a>>, InputError> {
        let items = self.value.get_ref().as_array().ok_or_else(|| self.expected("a [list]"))?;
        Ok(items.iter().map(|value| Self { value, ..self }).collect())
    }

    /// The items of an array; anything else counts as an array of one.
    pub fn one_or_many(self) -> Vec<Value<'a>> {
        if self.is_array() { self.array().unwrap_or_default() } else { vec![self] }
    }

    pub fn table(self) -> Result<Table<'a>, InputError> {
        let entries = self.value.get_ref().as_table().ok_or_else(|| self.expected("a table"))?;
        Ok(Table::new(self.source, entries, self.value.span().start))
    }

    /// An array of tables. A lone `[key]` counts as one `[[key]]`.
    pub fn tables(self) -> Result<Vec<Table<'a>>, InputError> {
        self.one_or_many().into_iter().map(Self::table).collect()
    }

    /// The folder of the value's file, which paths in it are relative to.
    pub fn folder(self) -> &'a std::path::Path {
        std::path::Path::new(self.source.name()).parent().unwrap_or("".as_ref())
    }

    /// An error at this value's line.
    pub fn error(self, message: impl fmt::Display) -> InputError {
        self.source.error_at(self.value.span().start, message)
    }

    /// The error "`key` must be `what`, not" what is written.
    pub fn expected(self, what: impl fmt::Display) -> InputError {
        let found = match self.value.get_ref() {
            DeValue::Array(_) => "a list".to_owned(),
            DeValue::Table(_) => "a table".to_owned(),
            _ => excerpt(self.source.text().get(self.value.span()).unwrap_or_default()),
        };
        self.error(format!("`{}` must be {what}, not {found}", excerpt(self.key)))
    }

    /// A number in quotes is still a number.
    fn whole_number(self) -> Option<i128> {
        if let Some(text) = self.value.get_ref().as_str() {
            return text.trim().parse().ok();
        }
        let integer = self.value.get_ref().as_integer()?;
        i128::from_str_radix(integer.as_str(), integer.radix()).ok()
    }
}
