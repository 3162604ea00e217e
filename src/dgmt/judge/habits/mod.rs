//! Our bots take each step towards a game when docs/peers.md says, and at no other time.
//!
//! Their time-outs make up for most steps that come late, so such a bug shows in no result.

mod lists;
mod redials;
mod supply;

use self::lists::Lists;
use self::redials::Redials;
use self::supply::Supply;
use super::duties::Facts;
use super::liveness;
use super::rule::{Basis, Breach, Verdict};
use super::seen::Seen;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::sim::{Happening, HostId};

/// One life of a bot.
#[derive(Default)]
struct Bot {
    lists: Lists,
    redials: Redials,
    supply: Supply,
}

pub(super) struct Habits {
    bots: Vec<Bot>,
    /// Those that have read something in this moment.
    readers: Vec<HostId>,
}

/// What a bot did or left undone, as the end of a sentence that begins with its name.
type Lapse = Result<(), String>;

impl Habits {
    pub(super) fn new(hosts: usize) -> Self {
        Self { bots: (0..hosts).map(|_| Bot::default()).collect(), readers: Vec::new() }
    }

    pub(super) fn observe(&mut self, seen: Seen<'_>, facts: Facts<'_>) -> Verdict {
        let host = match seen {
            Seen::ClientSends(packet, _) => packet.from,
            Seen::ClientReads(packet, _) => packet.to,
            Seen::Other(
                Happening::Halt(host)
                | Happening::Dial { from: host, to: SERVER, .. }
                | Happening::Close { host, peer: SERVER, .. },
            ) => host,
            _ => return Ok(()),
        };
        if !is_judged(host, facts) {
            return Ok(());
        }
        let bot = &mut self.bots[host.0];
        match seen {
            Seen::Other(Happening::Halt(_)) => *bot = Bot::default(),
            Seen::ClientReads(..) => self.readers.push(host),
            _ => {}
        }
        let lapse = bot.lists.observe(host, seen, facts);
        blame(host, lapse.and(bot.redials.observe(host, seen, facts)).and(bot.supply.observe(seen)))
    }

    pub(super) fn end_moment(&mut self, facts: Facts<'_>) -> Verdict {
        self.readers.drain(..).try_for_each(|host| {
            let bot = &mut self.bots[host.0];
            bot.supply.end_moment();
            blame(host, bot.lists.end_moment(facts))
        })
    }

    pub(super) fn sweep(&self, facts: Facts<'_>) -> Verdict {
        let mut judged = facts.history.settings.bot_hosts().filter(|host| is_judged(*host, facts));
        judged.try_for_each(|host| blame(host, self.bots[host.0].lists.sweep(host, facts)))
    }
}

fn is_judged(host: HostId, facts: Facts<'_>) -> bool {
    host != SERVER && facts.history.is_ours(host) && facts.history.settings.server.is_none()
}

fn blame(host: HostId, lapse: Lapse) -> Verdict {
    lapse.map_err(|what| {
        Breach::new(
            liveness::INVARIANT,
            Basis::Ours,
            &[host],
            format!("{} {what}", host_name(host)),
        )
    })
}
