//! Bounds what each host makes a run hold and do, whoever is honest. See docs/simulator.md.

use std::ops::AddAssign;

use super::net::Backlog;
use super::{HostId, Verdicts};
use crate::time::Time;

const MIB: u64 = 1 << 20;
/// What all hosts together may have on its way. Very many hosts can get here with none at fault.
const MOST_FRAMES_IN_ALL: u64 = 6_000_000;
/// With a third more, this is still short of a host's 16,384 ports.
const MOST_OPEN_DIALS: u64 = 12_000;
/// What is recent fades by one part in this many each second.
const FADING: u64 = 16;
/// For each host of the run, the recent outputs that no frame asked for and that make a flood.
const FLOOD_A_HOST: u64 = 1000;

/// An amount of what hosts do.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Load {
    /// Frames, dials and notes.
    outputs: u64,
    bytes: u64,
    dials: u64,
}

impl Load {
    pub(super) const NOTE: Self = Self { outputs: 1, bytes: 0, dials: 0 };
    pub(super) const DIAL: Self = Self { dials: 1, ..Self::NOTE };

    pub(super) fn frame(len: usize) -> Self {
        Self { bytes: len as u64, ..Self::NOTE }
    }

    #[inline]
    fn exceeds(self, most: Self) -> bool {
        (self.outputs > most.outputs) | (self.bytes > most.bytes) | (self.dials > most.dials)
    }

    fn drain(&mut self, rate: Self, seconds: u64) {
        let less = |level: u64, rate: u64| level.saturating_sub(rate.saturating_mul(seconds));
        self.outputs = less(self.outputs, rate.outputs);
        self.bytes = less(self.bytes, rate.bytes);
        self.dials = less(self.dials, rate.dials);
    }
}

impl AddAssign for Load {
    #[inline]
    fn add_assign(&mut self, more: Self) {
        self.outputs += more.outputs;
        self.bytes += more.bytes;
        self.dials += more.dials;
    }
}

/// The bounds of one host.
struct Bounds {
    /// What it may do in every second, and by how much it may get ahead of that.
    rate: Load,
    burst: Load,
    /// What it may have on its way.
    backlog: Backlog,
    /// After how much that is counted again.
    stride: Load,
}

impl Bounds {
    /// Each is a share of a fixed amount, and room for a host that passes on what every host says
    /// to every other, in frames that say something of each.
    fn among(hosts: u64) -> Self {
        let (pairs, frame) = (hosts * hosts, 640 + 32 * hosts);
        let backlog = Backlog {
            frames: 500_000 / hosts + 24 * pairs,
            bytes: 128 * MIB / hosts + 24 * pairs * frame,
            dials: MOST_OPEN_DIALS,
        };
        Self {
            rate: Load {
                outputs: 500 + 30 * pairs,
                bytes: 32 * 1024 + 12 * pairs * frame,
                dials: 12 * hosts,
            },
            burst: Load {
                outputs: 1_500_000 / hosts + 64 * pairs,
                bytes: 256 * MIB / hosts + 64 * pairs * frame,
                dials: 300_000 / hosts + 16 * hosts,
            },
            stride: Load {
                outputs: backlog.frames / 4,
                bytes: backlog.bytes / 4,
                dials: backlog.dials / 3,
            },
            backlog,
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Gauge {
    /// How far the host is ahead of its rate.
    level: Load,
    /// What it has done since the backlogs were counted.
    uncounted: Load,
    /// Its recent outputs, and those of them that were no answer to another host.
    recent: u64,
    unasked: u64,
}

/// A bound that a run has met.
pub(super) struct Excess {
    pub(super) host: HostId,
    /// What that host does, as the rest of a sentence.
    pub(super) deed: String,
    /// Whether the bound is one host's, and not that of all together.
    is_its_own: bool,
}

impl Excess {
    pub(super) fn of(host: HostId, deed: String) -> Self {
        Self { host, deed, is_its_own: true }
    }
}

/// Whose doing a flood is.
pub(super) enum Source {
    Honest(HostId),
    Dishonest(HostId),
    Nobody,
}

pub(super) struct Meter {
    bounds: Bounds,
    gauges: Vec<Gauge>,
    /// The outputs of all hosts since the backlogs were counted.
    uncounted: u64,
    /// How many more outputs of this turn count as answers.
    credit: u64,
    /// The second of simulated time up to which the gauges have drained.
    second: u64,
}

impl Meter {
    pub(super) fn new(hosts: usize) -> Self {
        let (bounds, gauges) = (Bounds::among(hosts.max(1) as u64), vec![Gauge::default(); hosts]);
        Self { bounds, gauges, uncounted: 0, credit: 0, second: 0 }
    }

    #[inline]
    pub(super) fn advance(&mut self, now: Time) {
        let seconds = now.as_millis() / 1000 - self.second;
        if seconds == 0 {
            return;
        }
        self.second += seconds;
        let fade = |count| (0..seconds.min(256)).fold(count, |it: u64, _| it - it.div_ceil(FADING));
        for gauge in &mut self.gauges {
            gauge.level.drain(self.bounds.rate, seconds);
            (gauge.recent, gauge.unasked) = (fade(gauge.recent), fade(gauge.unasked));
        }
    }

    /// The most outputs that one frame can call for: passing it on to all, and a note for each.
    fn echo(&self) -> u64 {
        2 * self.gauges.len() as u64
    }

    /// The turn at hand has one more thing from the network to answer.
    #[inline]
    pub(super) fn prompt(&mut self) {
        self.credit += self.echo();
    }

    #[inline]
    pub(super) fn end_turn(&mut self) {
        self.credit = 0;
    }

    /// Gives whether it is time to [`Meter::inspect`].
    #[inline]
    pub(super) fn add(&mut self, host: HostId, load: Load) -> bool {
        let gauge = &mut self.gauges[host.0];
        gauge.level += load;
        gauge.uncounted += load;
        gauge.recent += 1;
        gauge.unasked += u64::from(self.credit == 0);
        self.credit = self.credit.saturating_sub(1);
        self.uncounted += 1;
        gauge.level.exceeds(self.bounds.burst)
            | gauge.uncounted.exceeds(self.bounds.stride)
            | (self.uncounted > MOST_FRAMES_IN_ALL / 8)
    }

    /// Counts outputs that are not carried out, so that their source can be told.
    pub(super) fn add_unasked(&mut self, host: HostId, outputs: u64) {
        self.gauges[host.0].recent += outputs;
        self.gauges[host.0].unasked += outputs.saturating_sub(self.credit);
    }

    /// Looks for a bound that is met, given what each host has on its way.
    pub(super) fn inspect(&mut self, backlogs: &[Backlog]) -> Option<Excess> {
        self.uncounted = 0;
        self.gauges.iter_mut().for_each(|gauge| gauge.uncounted = Load::default());
        let hosts = || (0..backlogs.len()).map(HostId);
        let own = |host: HostId| {
            Some(Excess::of(host, self.excess(self.gauges[host.0].level, backlogs[host.0])?))
        };
        hosts().find_map(own).or_else(|| {
            let host = hosts().max_by_key(|host| backlogs[host.0].frames)?;
            let frames: u64 = backlogs.iter().map(|backlog| backlog.frames).sum();
            let deed = format!("and the others have over {MOST_FRAMES_IN_ALL} frames on their way");
            (frames > MOST_FRAMES_IN_ALL).then_some(Excess { host, deed, is_its_own: false })
        })
    }

    fn excess(&self, level: Load, held: Backlog) -> Option<String> {
        let Bounds { rate, burst, backlog, .. } = &self.bounds;
        let beyond = |verb: &str, burst: u64, what: &str, rate: u64| {
            format!("has {verb} {burst} {what} beyond the {rate} a second that a host may")
        };
        Some(if held.frames > backlog.frames {
            format!("has over {} frames on their way", backlog.frames)
        } else if held.bytes > backlog.bytes {
            format!("has over {} bytes on their way", backlog.bytes)
        } else if held.dials > backlog.dials {
            format!("keeps over {} connections open", backlog.dials)
        } else if level.dials > burst.dials {
            beyond("made", burst.dials, "dials", rate.dials)
        } else if level.bytes > burst.bytes {
            beyond("sent", burst.bytes, "bytes", rate.bytes)
        } else if level.outputs > burst.outputs {
            beyond("put out", burst.outputs, "frames and notes", rate.outputs)
        } else {
            return None;
        })
    }

    /// A host that only answers another's flood is not its source.
    pub(super) fn source(&self, excess: &Excess, verdicts: &Verdicts) -> Source {
        let (host, hosts) = (excess.host, || (0..self.gauges.len()).map(HostId));
        if !excess.is_its_own {
            return Source::Nobody;
        } else if !verdicts.is_honest(host) {
            return Source::Dishonest(host);
        }
        let gauge = |host: HostId| self.gauges[host.0];
        let explains = |outputs: u64| outputs * self.echo() > gauge(host).recent;
        let cheats = || hosts().filter(|host| !verdicts.is_honest(*host));
        if let Some(cheat) = cheats().max_by_key(|cheat| gauge(*cheat).recent)
            && explains(cheats().map(|cheat| gauge(cheat).recent).sum())
        {
            return Source::Dishonest(cheat);
        }
        let answers = gauge(host).unasked < gauge(host).recent / 2;
        let floods = |asker: &HostId| {
            let unasked = gauge(*asker).unasked;
            answers && explains(unasked) && unasked > FLOOD_A_HOST * self.gauges.len() as u64
        };
        let asker = hosts().filter(floods).max_by_key(|asker| gauge(*asker).unasked);
        Source::Honest(asker.unwrap_or(host))
    }
}
