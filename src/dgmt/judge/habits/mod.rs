//! Our bots take each step towards a game when docs/peers.md says, and at no other time.
//!
//! Their time-outs make up for most steps that come late, so such a bug shows in no result.

mod beat;
mod lists;
mod redials;
mod room;
mod supply;

use self::beat::Beat;
use self::lists::Lists;
use self::redials::Redials;
use self::room::Room;
use self::supply::Supply;
use super::chat::Chatter;
use super::duties::Facts;
use super::liveness;
use super::rule::{Basis, Breach, Verdict};
use super::seen::Seen;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::wire::ServerMessage;
use crate::sim::{FaultKind, Happening, HostId, Reach};

/// One life of a bot.
#[derive(Default)]
struct Bot {
    beat: Beat,
    lists: Lists,
    redials: Redials,
    room: Room,
    supply: Supply,
}

pub(super) struct Habits {
    bots: Vec<Bot>,
    /// Those to which something has happened in this moment.
    stirred: Vec<HostId>,
}

/// What a bot did or left undone, as the end of a sentence that begins with its name.
type Lapse = Result<(), String>;

impl Habits {
    pub(super) fn new(hosts: usize) -> Self {
        Self { bots: (0..hosts).map(|_| Bot::default()).collect(), stirred: Vec::new() }
    }

    pub(super) fn observe(
        &mut self,
        seen: Seen<'_>,
        chatter: &Chatter,
        facts: Facts<'_>,
    ) -> Verdict {
        let Some(host) = bot_in(seen, facts).filter(|host| is_judged(*host, facts)) else {
            return Ok(());
        };
        let (bot, mut lapse) = (&mut self.bots[host.0], Ok(()));
        match seen {
            Seen::Other(Happening::Halt(_)) => *bot = Bot::default(),
            Seen::Other(Happening::FaultStart(_, fault)) => {
                if let (Ok(act), Some(stay)) =
                    (fault.kind.name().parse(), facts.history.stays.of(host))
                {
                    bot.room.is_asked(act, stay);
                }
            }
            Seen::ClientReads(_, ServerMessage::BeginGame) => bot.beat = Beat::default(),
            Seen::ClientSends(_, message) => lapse = bot.room.sends(host, message, chatter, facts),
            _ => {}
        }
        self.stirred.push(host);
        let lapses = [
            lapse,
            bot.lists.observe(host, seen, facts),
            bot.redials.observe(host, seen, facts),
            bot.supply.observe(seen),
        ];
        blame(host, lapses.into_iter().collect())
    }

    #[inline]
    pub(super) fn round_sent(&mut self, host: HostId, number: u32, facts: Facts<'_>) -> Verdict {
        let Bot { beat, supply, .. } = &mut self.bots[host.0];
        if is_judged(host, facts) {
            blame(host, beat.sends(host, number, supply, facts))
        } else {
            Ok(())
        }
    }

    pub(super) fn end_moment(&mut self, facts: Facts<'_>) -> Verdict {
        self.stirred.drain(..).try_for_each(|host| {
            let bot = &mut self.bots[host.0];
            bot.supply.end_moment();
            blame(host, bot.lists.end_moment(facts).and(bot.room.end_moment(host, facts)))
        })
    }

    pub(super) fn sweep(&self, facts: Facts<'_>) -> Verdict {
        let mut judged = facts.history.settings.bot_hosts().filter(|host| is_judged(*host, facts));
        judged.try_for_each(|host| {
            let bot = &self.bots[host.0];
            blame(host, bot.lists.sweep(host, facts).and_then(|()| bot.room.sweep(host, facts)))
        })
    }
}

/// The bot whose dealings with the server, or with its user, an event is part of.
fn bot_in(seen: Seen<'_>, facts: Facts<'_>) -> Option<HostId> {
    match seen {
        Seen::ClientSends(packet, _) => Some(packet.from),
        Seen::ClientReads(packet, _) => Some(packet.to),
        Seen::Other(
            Happening::Halt(host)
            | Happening::Dial { from: host, to: SERVER, .. }
            | Happening::Close { host, peer: SERVER, .. },
        ) => Some(host),
        Seen::Other(Happening::FaultStart(_, fault)) if matches!(fault.kind, FaultKind::Act(_)) => {
            Reach::new(&fault.target, facts.history.conditions.names()).host
        }
        _ => None,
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
