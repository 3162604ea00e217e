//! One line of a script, such as `2s visitor1 join den at once`.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use strum::{IntoStaticStr, VariantArray};

use crate::input::{choose, format_duration, parse_duration};
use crate::sim::scenario::limits::ANY_TIME;

const MOST_VISITORS: usize = 32;
const LONGEST_NAME: usize = 10;

pub(crate) fn visitor_name(visitor: usize) -> String {
    format!("visitor{visitor}")
}

/// What a protocol's visitors can ask of its server.
pub(crate) trait Verb:
    Copy + PartialEq + fmt::Debug + VariantArray + Into<&'static str> + Send + Sync + 'static
{
    /// A request that changes nothing, and may be made again and again.
    const QUESTION: Self;

    fn operands(self) -> Operands;
}

/// What follows a verb. A number that is left out is the least.
#[derive(Default)]
pub(crate) struct Operands {
    pub(crate) has_name: bool,
    pub(crate) numbers: Option<RangeInclusive<u16>>,
}

/// What a visitor does with its connection, in any protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Manner {
    Connect,
    Close,
    HalfClose,
    Reset,
    FallSilent,
    /// Sends so many bytes of a frame, and no more.
    Tear,
    /// Stops reading, and asks so many questions.
    Pester,
    ReadOn,
    /// Opens so many more connections, for a few seconds.
    Hoard,
}

impl Manner {
    pub(super) const DEPARTURES: [Self; 4] =
        [Self::Close, Self::HalfClose, Self::Reset, Self::FallSilent];
    pub(super) const AFTER_PESTERING: [Self; 3] = [Self::ReadOn, Self::Close, Self::Reset];

    pub(super) fn needs_a_connection(self) -> bool {
        self == Self::ReadOn || Self::DEPARTURES.contains(&self)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Deed<V> {
    Ask(V),
    Do(Manner),
}

impl<V: Verb> Deed<V> {
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        let verbs = V::VARIANTS.iter().copied().map(Self::Ask);
        verbs.chain(Manner::VARIANTS.iter().copied().map(Self::Do))
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Ask(verb) => verb.into(),
            Self::Do(manner) => manner.into(),
        }
    }

    fn operands(self) -> Operands {
        let numbers = match self {
            Self::Ask(verb) => return verb.operands(),
            Self::Do(Manner::Tear) => Some(1..=100),
            Self::Do(Manner::Pester) => Some(20..=5000),
            Self::Do(Manner::Hoard) => Some(1..=200),
            Self::Do(_) => None,
        };
        Operands { has_name: false, numbers }
    }

    pub(super) fn least_number(self) -> u16 {
        self.operands().numbers.map_or(0, |numbers| *numbers.start())
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Step<V> {
    pub(crate) at: Duration,
    pub(crate) visitor: usize,
    pub(crate) deed: Deed<V>,
    /// Of an account or a room. Empty if the deed takes none.
    pub(crate) name: String,
    pub(crate) number: u16,
    /// It does not wait for the answers that are outstanding.
    pub(crate) is_hasty: bool,
}

impl<V: Verb> Step<V> {
    pub(super) fn new(at: Duration, visitor: usize, deed: Deed<V>) -> Self {
        let (name, number) = (String::new(), deed.least_number());
        Self { at, visitor, deed, name, number, is_hasty: false }
    }

    /// All but its time and its visitor.
    pub(super) fn words(&self) -> String {
        let number = self.deed.operands().numbers.map(|_| self.number.to_string());
        let words = [
            self.deed.name(),
            &self.name,
            number.as_deref().unwrap_or_default(),
            if self.is_hasty { "at once" } else { "" },
        ];
        words.into_iter().filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
    }
}

impl<V: Verb> fmt::Display for Step<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", format_duration(self.at), visitor_name(self.visitor), self.words())
    }
}

impl<V: Verb> FromStr for Step<V> {
    type Err = String;

    fn from_str(line: &str) -> Result<Self, String> {
        let words: Vec<&str> = line.split_whitespace().collect();
        let patient = words.strip_suffix(&["at", "once"]);
        let [at, visitor, deed, operands @ ..] = patient.unwrap_or(&words) else {
            return Err("write a time, a visitor and a deed, as in `2s visitor0 close`".to_owned());
        };
        let at = parse_duration(at)?;
        if !ANY_TIME.contains(&at) {
            return Err(format!("its time may be {} at most", format_duration(*ANY_TIME.end())));
        }
        let visitors: Vec<String> = (0..MOST_VISITORS).map(visitor_name).collect();
        let visitor = choose("visitor", visitor, &visitors)?;
        let (deeds, names): (Vec<Deed<V>>, Vec<&str>) =
            Deed::all().map(|deed| (deed, deed.name())).unzip();
        let deed = deeds[choose("deed", deed, &names)?];
        let mut step = Self { is_hasty: patient.is_some(), ..Self::new(at, visitor, deed) };
        let (Operands { has_name, numbers }, mut operands) = (deed.operands(), operands.iter());
        if has_name {
            let name = operands.next().filter(|name| is_name(name)).ok_or_else(|| {
                format!("`{}` needs a name of up to {LONGEST_NAME} letters and digits", deed.name())
            })?;
            step.name = (*name).to_owned();
        }
        if let Some(numbers) = numbers
            && let Some(word) = operands.next()
        {
            step.number = word.parse().ok().filter(|it| numbers.contains(it)).ok_or_else(|| {
                let (least, most) = numbers.into_inner();
                format!("`{}` takes a number from {least} to {most}", deed.name())
            })?;
        }
        match operands.next() {
            Some(_) => Err(format!("only `at once` may follow `{}`", step.words())),
            None => Ok(step),
        }
    }
}

fn is_name(word: &str) -> bool {
    word.len() <= LONGEST_NAME && word.bytes().all(|byte| byte.is_ascii_alphanumeric())
}
