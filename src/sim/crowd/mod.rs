//! Light clients that follow a script, for any protocol that has a server. See docs/crowds.md.

mod cast;
mod simpler;
mod step;
mod visitor;

use std::ops::RangeInclusive;
use std::time::Duration;

pub(crate) use self::cast::{Cast, Purpose, Share, Walk};
use self::step::{Deed, Manner};
pub(crate) use self::step::{Operands, Step, Verb, visitor_name};
pub(crate) use self::visitor::{Progress, Stride, Talk, Visitor};
use crate::input::{InputError, Table, Value};
use crate::time::Time;

const ROUNDS: RangeInclusive<u32> = 1..=10_000;
const MOST_STEPS: usize = 1000;
/// From a round's last step to the next round.
const BETWEEN_ROUNDS: Duration = Duration::from_secs(1);
/// Visitors stay this long after the last step, so that whatever the server owes them falls due.
const LINGER: Duration = Duration::from_secs(25);

/// What the visitors of a run do: `soak` again and again, and then `steps` once. Each is in order of time.
#[derive(Clone, Debug)]
pub(crate) struct Crowd<V> {
    soak: Vec<Step<V>>,
    rounds: u32,
    steps: Vec<Step<V>>,
}

impl<V> Default for Crowd<V> {
    fn default() -> Self {
        Self { soak: Vec::new(), rounds: 1, steps: Vec::new() }
    }
}

impl<V: Verb> Crowd<V> {
    /// Refuses a name that begins as the players' own do.
    pub(crate) fn check(&self, reserved: &str) -> Result<(), String> {
        let taken = self.all_steps().find(|step| step.name.to_lowercase().starts_with(reserved));
        taken.map_or(Ok(()), |step| Err(format!("the name in the step `{step}` is a player's")))
    }

    fn all_steps(&self) -> impl Iterator<Item = &Step<V>> {
        self.soak.iter().chain(&self.steps)
    }

    fn is_empty(&self) -> bool {
        self.soak.is_empty() && self.steps.is_empty()
    }

    /// The names of its hosts, which come after the protocol's own.
    pub(crate) fn hosts(&self) -> impl Iterator<Item = String> + use<V> {
        (0..self.all_steps().map(|step| step.visitor + 1).max().unwrap_or(0)).map(visitor_name)
    }

    /// When the visitors hang up, if nothing has held them back.
    pub(crate) fn end(&self) -> Time {
        match self.is_empty() {
            true => Time::ZERO,
            false => self.soak_end() + length(&self.steps) + LINGER,
        }
    }

    fn soak_end(&self) -> Time {
        Time::ZERO + self.period() * self.rounds
    }

    fn period(&self) -> Duration {
        if self.soak.is_empty() { Duration::ZERO } else { length(&self.soak) + BETWEEN_ROUNDS }
    }

    /// Reads the keys `crowd`, `soak` and `soak_rounds`.
    pub(crate) fn read(table: &Table<'_>) -> Result<Self, InputError> {
        let soak = table.optional("soak", read_script)?.unwrap_or_default();
        let rounds = table.optional("soak_rounds", |value| match soak.is_empty() {
            true => Err(value.error("`soak_rounds` needs a `soak`")),
            false => value.integer(ROUNDS),
        })?;
        let steps = table.optional("crowd", read_script)?.unwrap_or_default();
        Ok(Self { soak, rounds: rounds.unwrap_or(1), steps })
    }

    pub(crate) fn write(&self, table: &mut toml::Table) {
        let text = |steps: &[Step<V>]| steps.iter().map(|it| format!("{it}\n")).collect::<String>();
        if !self.soak.is_empty() {
            table.insert("soak".into(), text(&self.soak).into());
            table.insert("soak_rounds".into(), self.rounds.into());
        }
        if !self.steps.is_empty() {
            table.insert("crowd".into(), text(&self.steps).into());
        }
    }
}

fn length<V>(steps: &[Step<V>]) -> Duration {
    steps.last().map_or(Duration::ZERO, |step| step.at)
}

fn read_script<V: Verb>(value: Value<'_>) -> Result<Vec<Step<V>>, InputError> {
    let lines = value.string()?.lines().map(str::trim).filter(|line| !line.is_empty());
    let step = |(index, line): (usize, &str)| {
        line.parse().map_err(|why| value.error(format!("step {}: {why}", index + 1)))
    };
    let mut steps: Vec<Step<V>> = lines.enumerate().map(step).collect::<Result<_, _>>()?;
    if steps.len() > MOST_STEPS {
        return Err(value.error(format!("a script may have at most {MOST_STEPS} steps")));
    }
    steps.sort_by_key(|step| step.at);
    Ok(steps)
}
