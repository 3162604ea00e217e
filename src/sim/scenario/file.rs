//! A scenario as a TOML file.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::fault_file::{fault_table, read_fault};
use super::{CryptoMode, Faults, Preset, Scenario, Setup, defence_named, limits};
use crate::input::{InputError, Source, Table, Value, format_duration};
use crate::seed::Seed;
use crate::sim::{Digest, Entry, Protocol, Report};

const FORMAT: u32 = 3;
const VERSION: &str = env!("CARGO_PKG_VERSION");
const KEYS: [&str; 18] = [
    "format",
    "written_by",
    "summary",
    "protocol",
    "seed",
    "crypto",
    "without",
    "tick",
    "latency",
    "jitter",
    "time_limit",
    "tcp",
    "buffers",
    "disk",
    "faults",
    "fault_kinds",
    "fault",
    "expect",
];

/// A protocol whose settings can be kept in a scenario file.
pub(crate) trait Stored: Protocol {
    /// The top-level keys that it adds.
    const KEYS: &'static [&'static str];

    fn read(table: &Table<'_>) -> Result<Self, InputError>;

    fn write(&self, table: &mut toml::Table);
}

/// What a replay must come to.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Expect {
    pub(crate) outcome: Option<&'static str>,
    pub(crate) violation: Option<&'static str>,
    pub(crate) digest: Option<Digest>,
}

impl Expect {
    /// Expects just what `report` came to.
    pub(crate) fn of<P: Protocol>(report: &Report<P>) -> Self {
        let violation = report.violations.first().map(|violation| violation.invariant);
        Self { outcome: Some(report.outcome()), violation, digest: Some(report.digest) }
    }

    /// Each way in which `report` differs.
    fn differences<P: Protocol>(&self, report: &Report<P>) -> Vec<String> {
        let outcome = self.outcome.filter(|outcome| *outcome != report.outcome());
        let violation = self.violation.filter(|invariant| report.violation(invariant).is_none());
        let digest = self.digest.filter(|digest| *digest != report.digest);
        let differences = [
            outcome
                .map(|outcome| format!("expected the outcome {outcome}, got {}", report.outcome())),
            violation.map(|invariant| format!("expected a violation of {invariant}, which held")),
            digest.map(|digest| format!("expected the digest {digest}, got {}", report.digest)),
        ];
        differences.into_iter().flatten().collect()
    }
}

/// A scenario and what its file says about it.
#[derive(Clone, Debug, Default)]
pub(crate) struct ScenarioFile<P> {
    pub(crate) scenario: Scenario<P>,
    pub(crate) summary: Option<String>,
    pub(crate) expect: Expect,
    /// The version that saved it. 0.1.0 did not say.
    pub(crate) written_by: Option<String>,
    pub(crate) has_seed: bool,
    pub(crate) has_crypto: bool,
    pub(crate) has_faults: bool,
}

/// The index among `protocols` of the one that a scenario file names, if it names one.
pub(crate) fn protocol_of(
    source: &Source,
    protocols: &[&str],
) -> Result<Option<usize>, InputError> {
    source.parse(FORMAT, |table| {
        table.optional("protocol", |value| value.choice("protocol", protocols))
    })
}

impl<P: Stored> ScenarioFile<P> {
    /// Every top-level key.
    pub(crate) fn keys() -> Vec<&'static str> {
        [&KEYS, P::KEYS].concat()
    }

    /// A file that repeats a run of `scenario` and expects what it came to.
    pub(crate) fn repeating(
        scenario: Scenario<P>,
        expect: Expect,
        summary: Option<String>,
    ) -> Self {
        let written_by = Some(VERSION.to_owned());
        Self {
            scenario,
            summary,
            expect,
            written_by,
            has_seed: true,
            has_crypto: true,
            has_faults: true,
        }
    }

    /// Each way in which `report` is not what the file expects.
    pub(crate) fn differences(&self, report: &Report<P>) -> Vec<String> {
        // Version 0.1.0 gave a game that was cut short the outcome of one that had ended.
        let is_misnamed = self.written_by.is_none()
            && self.expect.digest.is_some()
            && report.outcome() == "unfinished";
        Expect { outcome: self.expect.outcome.filter(|_| !is_misnamed), ..self.expect.clone() }
            .differences(report)
    }

    /// What helps to make sense of a replay that differs: who wrote the file, and what became of its bug.
    pub(crate) fn background(&self, report: &Report<P>) -> Vec<String> {
        let writer = match self.written_by.as_deref() {
            Some(VERSION) => format!("the file was written by this version, {VERSION}"),
            Some(other) => {
                format!("the file was written by version {other}, and this is {VERSION}")
            }
            None => {
                format!("the file was written by version 0.1.0 or by hand, and this is {VERSION}")
            }
        };
        let bug = self.expect.violation.map(|invariant| match report.violation(invariant) {
            Some(_) => format!("the violation of {invariant} still occurs"),
            None => format!("the violation of {invariant} no longer occurs"),
        });
        bug.into_iter().chain([writer]).collect()
    }

    pub(crate) fn parse(source: &Source) -> Result<Self, InputError> {
        source.parse(FORMAT, |table| {
            if table.get("name").is_some() && table.get("kind").is_some() {
                return Err(
                    table.error("this is a strategy file, not a scenario; name it in --bots")
                );
            }
            table.allow(&Self::keys())?;
            table.optional("protocol", |value| value.choice("protocol", &[P::catalogue().name]))?;
            let protocol = P::read(&table)?;
            let faults = read_faults::<P>(&table, &protocol.hosts())?;
            Ok(Self {
                has_faults: faults.is_some(),
                scenario: Scenario {
                    setup: read_setup::<P>(&table)?,
                    protocol,
                    faults: faults.unwrap_or_default(),
                },
                summary: table.optional("summary", Value::string)?.map(str::to_owned),
                expect: table
                    .optional("expect", |value| read_expect::<P>(&value.table()?))?
                    .unwrap_or_default(),
                written_by: table.optional("written_by", Value::string)?.map(str::to_owned),
                has_seed: table.get("seed").is_some(),
                has_crypto: table.get("crypto").is_some(),
            })
        })
    }

    pub(crate) fn to_toml(&self) -> String {
        let mut table = toml::Table::new();
        table.insert("format".into(), FORMAT.into());
        table.extend(self.written_by.clone().map(|it| ("written_by".to_owned(), it.into())));
        table.extend(self.summary.clone().map(|summary| ("summary".to_owned(), summary.into())));
        table.insert("protocol".into(), P::catalogue().name.into());
        write_setup(&self.scenario.setup, &mut table);
        self.scenario.protocol.write(&mut table);
        match &self.scenario.faults {
            Faults::Drawn(preset) => table.insert("faults".into(), <&str>::from(preset).into()),
            Faults::Listed(faults) if faults.is_empty() => {
                table.insert("faults".into(), "none".into())
            }
            Faults::Listed(faults) => table
                .insert("fault".into(), faults.iter().map(fault_table).collect::<Vec<_>>().into()),
        };
        let Expect { outcome, violation, digest } = &self.expect;
        let expect = [
            ("outcome", outcome.map(str::to_owned)),
            ("violation", violation.map(str::to_owned)),
            ("digest", digest.map(|digest| digest.to_string())),
        ];
        let expect: toml::Table = expect
            .into_iter()
            .filter_map(|(key, value)| Some((key.to_owned(), value?.into())))
            .collect();
        if !expect.is_empty() {
            table.insert("expect".into(), expect.into());
        }
        table.to_string()
    }
}

pub(super) fn span(
    value: Value<'_>,
    range: RangeInclusive<Duration>,
) -> Result<Duration, InputError> {
    let span = value.duration()?;
    limits::check_span(value.key(), span, range).map_err(|error| value.error(error))?;
    Ok(span)
}

fn read_setup<P: Protocol>(table: &Table<'_>) -> Result<Setup, InputError> {
    let mut without = Vec::new();
    for (value, word) in table.optional("without", Value::words)?.unwrap_or_default() {
        let defence = defence_named::<P>(word).map_err(|error| value.error(error))?;
        if !without.contains(&defence) {
            without.push(defence);
        }
    }
    let kinds = table.optional("fault_kinds", Value::words)?.unwrap_or_default();
    let kind = |(value, word): (Value<'_>, &str)| {
        P::catalogue().fault_kind(word).map_err(|error| value.error(error))
    };
    let crypto = table.optional("crypto", |value| value.variant::<CryptoMode>("crypto mode"))?;
    let setup = Setup {
        seed: Seed(table.optional("seed", Value::u64)?.unwrap_or_default()),
        crypto: crypto.unwrap_or_default(),
        crypto_is_open: false,
        wire: None,
        surveys: false,
        without,
        kinds: kinds.into_iter().map(kind).collect::<Result<_, _>>()?,
        tick: table.optional("tick", |value| span(value, limits::TICK))?,
        latency: table.optional("latency", |value| span(value, limits::LINK_DELAY))?,
        jitter: table.optional("jitter", |value| span(value, limits::LINK_DELAY))?,
        time_limit: table.optional("time_limit", |value| span(value, limits::TIME_LIMIT))?,
        tcp: table.optional("tcp", |value| value.variant("TCP model"))?,
        buffers: table.optional("buffers", |value| value.integer(limits::BUFFERS))?,
        disk: table.optional("disk", |value| value.variant("disk model"))?,
    };
    table.optional("buffers", |it| limits::check_buffers(&setup).map_err(|why| it.error(why)))?;
    Ok(setup)
}

fn write_setup(setup: &Setup, table: &mut toml::Table) {
    // TOML's integers are signed, so the upper half of the seeds goes in quotes.
    let seed = i64::try_from(setup.seed.0)
        .map_or_else(|_| setup.seed.to_string().into(), toml::Value::from);
    table.insert("seed".into(), seed);
    table.insert("crypto".into(), <&str>::from(setup.crypto).into());
    if !setup.without.is_empty() {
        table.insert("without".into(), setup.without.clone().into());
    }
    if !setup.kinds.is_empty() {
        table.insert(
            "fault_kinds".into(),
            setup.kinds.iter().map(|kind| kind.name()).collect::<Vec<_>>().into(),
        );
    }
    let spans = [
        ("tick", setup.tick),
        ("latency", setup.latency),
        ("jitter", setup.jitter),
        ("time_limit", setup.time_limit),
    ];
    table.extend(
        spans
            .into_iter()
            .filter_map(|(key, span)| Some((key.to_owned(), format_duration(span?).into()))),
    );
    let hardware: [(_, Option<toml::Value>); 3] = [
        ("tcp", setup.tcp.map(|model| <&str>::from(model).into())),
        ("buffers", setup.buffers.map(Into::into)),
        ("disk", setup.disk.map(|model| <&str>::from(model).into())),
    ];
    table.extend(hardware.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))));
}

fn read_faults<P: Protocol>(
    table: &Table<'_>,
    hosts: &[String],
) -> Result<Option<Faults>, InputError> {
    let preset =
        table.optional("faults", |value| match value.string() {
            Ok(_) => value.variant::<Preset>("fault preset"),
            Err(_) => Err(value
                .error("`faults` names a preset; write `[[fault]]` for each fault of your own")),
        })?;
    let Some(listed) = table.get("fault") else { return Ok(preset.map(Faults::Drawn)) };
    if preset.is_some_and(|preset| preset != Preset::None) {
        return Err(
            listed.error("a file that lists faults gets just those: remove `faults` or the list")
        );
    }
    let tables = listed.tables()?;
    limits::check_count(tables.len()).map_err(|error| listed.error(error))?;
    let faults = tables.iter().map(|table| read_fault::<P>(table, hosts));
    Ok(Some(Faults::Listed(faults.collect::<Result<_, _>>()?)))
}

fn read_expect<P: Protocol>(table: &Table<'_>) -> Result<Expect, InputError> {
    table.allow(&["outcome", "violation", "digest"])?;
    let outcomes = &P::catalogue().outcomes;
    let invariants = Entry::names(&P::catalogue().all_invariants());
    let digest = |value: Value<'_>| match value.string()?.trim() {
        text if text.len() == 16 && text.bytes().all(|byte| byte.is_ascii_hexdigit()) => {
            Ok(Digest(u64::from_str_radix(text, 16).expect("it is 16 hex digits")))
        }
        _ => Err(value.expected("16 hex digits")),
    };
    Ok(Expect {
        outcome: table
            .optional("outcome", |value| Ok(outcomes[value.choice("outcome", outcomes)?]))?,
        violation: table.optional("violation", |value| {
            Ok(invariants[value.choice("invariant", &invariants)?])
        })?,
        digest: table.optional("digest", digest)?,
    })
}
