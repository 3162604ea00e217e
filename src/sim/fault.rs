//! What can go wrong, to whom and when.

use std::fmt;
use std::time::Duration;

use serde::{Serialize, Serializer};

use super::{Hostile, Transport};
use crate::input::format_duration;

/// One thing that goes wrong.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// What goes wrong.
    pub kind: FaultKind,
    /// To whom.
    pub target: Target,
    /// The event that `at` counts from; the start of the run if there is none.
    pub after: Option<Cue>,
    /// When it begins.
    pub at: Duration,
    /// How long it lasts; for ever if `None`. A crashed host restarts when its fault ends.
    pub lasts: Option<Duration>,
}

/// The kinds of fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FaultKind {
    /// Nothing passes between the groups.
    Partition,
    /// Nothing passes from the first group to the others, or out of the host.
    OneWay,
    /// A partition that comes and goes, changing this often.
    Flap(Duration),
    /// Nothing passes on one link.
    Cut,
    /// Everything takes this much longer.
    Latency(Duration),
    /// This share of segments, in percent, is lost and arrives after a resend; of datagrams, never.
    Loss(u8),
    /// This share of datagrams, in percent, arrives twice.
    Duplicate(u8),
    /// This share of datagrams, in percent, is held back and overtaken.
    Reorder(u8),
    /// At most this many bytes pass a second, each way.
    Bandwidth(u32),
    /// Streams are split and merged at any byte.
    Split,
    /// Connections are reset, and what is on its way is lost.
    Reset,
    /// Dials to the host vanish without an answer.
    Firewall,
    /// The host's program dies, and its connections close.
    Crash,
    /// The host dies with no goodbye on the wire.
    PowerCut,
    /// The host's program is not running until the fault ends.
    LateStart,
    /// The host's program starts afresh.
    Restart,
    /// The host's program is frozen.
    Pause,
    /// The host's clock runs fast or slow by this many percent.
    Drift(i32),
    /// The host's user does something that the protocol names.
    Act(&'static str),
    /// The host sends or spoils a message, and counts as dishonest for the whole run.
    Hostile(Hostile),
    /// The host behaves oddly but legally, in a way that the protocol names.
    Quirk(&'static str),
    /// The host's program stops reading its connections, and goes on running and writing.
    Stall,
}

/// The hosts or links that a fault strikes. Hosts go by name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// Every link.
    Everyone,
    /// A host, or all of its links.
    Host(String),
    /// The links between hosts of different groups.
    Between(Vec<Vec<String>>),
}

/// The event that a fault waits for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cue {
    /// The name of a message that is sent, a note that is told, or a rare branch that is taken.
    pub name: &'static str,
    /// Counts only this host's messages or notes.
    pub from: Option<String>,
    /// Which of them, from 1.
    pub nth: u32,
    /// The fault strikes once this many bytes of that message have arrived, and before the rest has.
    pub(crate) byte: Option<u32>,
}

impl FaultKind {
    /// Every kind but acts, each with its default strength and a summary.
    pub(crate) const BUILT_IN: [(Self, &'static str); 19] = [
        (Self::Partition, "Nothing passes between the groups"),
        (Self::OneWay, "Nothing passes from the first group to the others, or out of the host"),
        (
            Self::Flap(Duration::from_millis(500)),
            "A partition that comes and goes `every` so often",
        ),
        (Self::Cut, "Nothing passes on the link between two hosts"),
        (Self::Latency(Duration::from_millis(300)), "A spike: everything takes `extra` longer"),
        (Self::Loss(10), "`percent` of segments are lost and resent; of datagrams, lost for good"),
        (Self::Duplicate(10), "`percent` of datagrams arrive twice"),
        (Self::Reorder(10), "`percent` of datagrams are held back, and overtaken"),
        (Self::Bandwidth(2000), "At most `bytes_per_second` pass each way on a link"),
        (Self::Split, "Streams are split and merged at any byte"),
        (Self::Reset, "Connections are reset, and what is on its way is lost"),
        (Self::Firewall, "The host accepts no incoming connection: dials to it vanish"),
        (Self::Crash, "The host's program dies; it restarts when the fault ends"),
        (
            Self::PowerCut,
            "The host dies with no goodbye on the wire; it restarts when the fault ends",
        ),
        (Self::LateStart, "The host's program starts only when the fault ends"),
        (Self::Restart, "The host's program starts afresh, whether it is up or down"),
        (Self::Pause, "The host's program is frozen while time goes on"),
        (Self::Drift(10), "The host's clock runs `percent` fast, or slow if negative"),
        (Self::Stall, "The host stops reading its connections, and goes on running and writing"),
    ];

    /// The kind's name in scenario files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Partition => "partition",
            Self::OneWay => "one-way",
            Self::Flap(_) => "flap",
            Self::Cut => "cut",
            Self::Latency(_) => "latency",
            Self::Loss(_) => "loss",
            Self::Duplicate(_) => "duplicate",
            Self::Reorder(_) => "reorder",
            Self::Bandwidth(_) => "bandwidth",
            Self::Split => "split",
            Self::Reset => "reset",
            Self::Firewall => "firewall",
            Self::Crash => "crash",
            Self::PowerCut => "power-cut",
            Self::LateStart => "late-start",
            Self::Restart => "restart",
            Self::Pause => "pause",
            Self::Stall => "stall",
            Self::Drift(_) => "drift",
            Self::Act(name) | Self::Quirk(name) => name,
            Self::Hostile(hostile) => hostile.deed.into(),
        }
    }

    /// Whether it does anything to a protocol on `transport`.
    pub(crate) fn bears_on(self, transport: Transport) -> bool {
        match self {
            Self::Split | Self::Reset | Self::Firewall | Self::Stall => transport != Transport::Udp,
            Self::Duplicate(_) | Self::Reorder(_) => transport != Transport::Tcp,
            _ => true,
        }
    }

    /// Whether it strikes one host rather than links.
    pub(crate) fn needs_host(self) -> bool {
        use FaultKind::{Act, Drift, Firewall, Pause, Quirk, Restart, Stall};
        self.is_fatal()
            || matches!(self, Firewall | Restart | Pause | Stall | Drift(_) | Act(_) | Quirk(_))
    }

    /// Whether it makes no sense on all links at once.
    pub(crate) fn needs_sides(self) -> bool {
        matches!(self, Self::Partition | Self::OneWay | Self::Flap(_) | Self::Cut)
    }

    /// Whether it is over as soon as it has struck.
    pub(crate) fn is_instant(self) -> bool {
        matches!(self, Self::Reset | Self::Restart | Self::Act(_) | Self::Hostile(_))
    }

    /// Whether no other preset than `deep` draws it.
    pub(crate) fn is_deep(self) -> bool {
        matches!(self, Self::Hostile(_) | Self::Quirk(_) | Self::Stall)
    }

    /// Whether it takes the host down.
    pub(crate) fn is_fatal(self) -> bool {
        matches!(self, Self::Crash | Self::PowerCut | Self::LateStart)
    }
}

impl Target {
    /// One host.
    pub fn host(name: impl Into<String>) -> Self {
        Self::Host(name.into())
    }

    /// The links between two groups of hosts.
    pub fn between<S: AsRef<str>>(these: &[S], those: &[S]) -> Self {
        let group = |names: &[S]| names.iter().map(|name| name.as_ref().to_owned()).collect();
        Self::Between(vec![group(these), group(those)])
    }

    pub(crate) fn names(&self) -> Vec<&String> {
        match self {
            Self::Everyone => Vec::new(),
            Self::Host(name) => vec![name],
            Self::Between(groups) => groups.iter().flatten().collect(),
        }
    }
}

impl Fault {
    /// A fault that begins with the run and never ends.
    pub fn new(kind: FaultKind, target: Target) -> Self {
        Self { kind, target, after: None, at: Duration::ZERO, lasts: None }
    }

    /// Counts the fault's time from the first message or note called `name`.
    #[must_use]
    pub fn after(self, name: &'static str) -> Self {
        self.after_nth(name, 1)
    }

    /// Counts the fault's time from the `nth` message or note called `name`.
    #[must_use]
    pub fn after_nth(self, name: &'static str, nth: u32) -> Self {
        Self { after: Some(Cue { name, from: None, nth, byte: None }), ..self }
    }

    /// Sets when the fault begins.
    #[must_use]
    pub fn at(self, at: Duration) -> Self {
        Self { at, ..self }
    }

    /// Sets how long the fault lasts.
    #[must_use]
    pub fn lasting(self, lasts: Duration) -> Self {
        Self { lasts: Some(lasts), ..self }
    }

    /// The fault with its hosts renamed, and those that `rename` drops left out, if anything is left.
    pub(crate) fn renamed(&self, rename: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let target = match &self.target {
            Target::Everyone => Target::Everyone,
            Target::Host(host) => Target::Host(rename(host)?),
            Target::Between(groups) => {
                let group =
                    |group: &Vec<String>| group.iter().filter_map(|host| rename(host)).collect();
                let groups: Vec<Vec<String>> =
                    groups.iter().map(group).filter(|group: &Vec<_>| !group.is_empty()).collect();
                (groups.len() > 1).then_some(Target::Between(groups))?
            }
        };
        let mut after = self.after.clone();
        after.iter_mut().for_each(|cue| cue.from = cue.from.as_deref().and_then(&rename));
        Some(Self { target, after, ..self.clone() })
    }

    /// The host that a hostile fault makes dishonest.
    pub(crate) fn culprit(&self) -> Option<&String> {
        matches!(self.kind, FaultKind::Hostile(_)).then(|| self.target.names().first().copied())?
    }

    /// What goes wrong and to whom, without the timing.
    pub(crate) fn headline(&self) -> String {
        let strength = match self.kind {
            FaultKind::Flap(every) => format!(" every {}", format_duration(every)),
            FaultKind::Latency(extra) => format!(" +{}", format_duration(extra)),
            FaultKind::Loss(percent)
            | FaultKind::Duplicate(percent)
            | FaultKind::Reorder(percent) => format!(" {percent}%"),
            FaultKind::Bandwidth(rate) => format!(" {rate} B/s"),
            FaultKind::Drift(percent) => format!(" {percent:+}%"),
            FaultKind::Hostile(hostile) => format!(" {hostile}"),
            _ => String::new(),
        };
        let target = match &self.target {
            Target::Everyone => "all links".to_owned(),
            Target::Host(name) => name.clone(),
            Target::Between(groups) => {
                let groups: Vec<_> = groups.iter().map(|group| group.join(" ")).collect();
                groups.join(if matches!(self.kind, FaultKind::OneWay | FaultKind::Hostile(_)) {
                    " -> "
                } else {
                    " | "
                })
            }
        };
        format!("{}{strength}: {target}", self.kind.name())
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, ", self.headline())?;
        match &self.after {
            None => write!(f, "at {}", format_duration(self.at))?,
            Some(cue) if self.at.is_zero() => write!(f, "at {cue}")?,
            Some(cue) => write!(f, "{} after {cue}", format_duration(self.at))?,
        }
        match self.lasts {
            Some(lasts) => write!(f, ", for {}", format_duration(lasts)),
            None if self.kind.is_instant() => Ok(()),
            None => write!(f, ", for good"),
        }
    }
}

impl fmt::Display for Cue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.byte.iter().try_for_each(|byte| write!(f, "byte {byte} of "))?;
        f.write_str(self.name)?;
        if self.nth > 1 {
            write!(f, " #{}", self.nth)?;
        }
        self.from.iter().try_for_each(|host| write!(f, " from {host}"))
    }
}

/// A fault has the same keys in JSON as in a scenario file.
impl Serialize for Fault {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        super::scenario::fault_table(self).serialize(serializer)
    }
}
