//! Healthy links last, dead ones end, and every peer finishes.

use std::collections::BTreeSet;
use std::time::Duration;

use super::History;
use super::rules::{DEAD_LINK_ENDS, HEALTHY_LINK_LASTS, PEERS_FINISH};
use crate::abendstern::note::Fact;
use crate::sim::calm::Calm;
use crate::sim::{Event, Happening, HostId, Key, Stuck, Verdicts};
use crate::time::Time;

/// Ample for the longest game and the wait after it.
const LONGEST_CALM: Duration = Duration::from_secs(400);
/// For how long a fault may still cost a link. The specification has a lack of one counted for 30 s.
const AFTERMATH: Duration = Duration::from_secs(90);
const DROP_WITHIN: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(super) struct Check {
    pub(super) calm: Calm,
    /// Each holder of a link whose other end is gone, and that end.
    orphans: BTreeSet<[HostId; 2]>,
}

impl Check {
    pub(super) fn observe(
        &mut self,
        event: &Event<'_>,
        history: &History,
        verdicts: &mut Verdicts,
    ) {
        self.calm.observe(event);
        match event.what {
            Happening::Halt(dead) => {
                self.orphans.retain(|[holder, _]| *holder != dead);
                for (holder, _) in
                    history.living().filter(|(it, _)| history.link(*it, dead).is_some())
                {
                    self.orphan([holder, dead], history, verdicts);
                }
            }
            Happening::Receive(it)
                if self.orphans.contains(&[it.to, it.from]) && history.is_on_link(&it) =>
            {
                verdicts.waive(&DEAD_LINK_ENDS, it.to, Key(it.from.0, 0));
                self.orphan([it.to, it.from], history, verdicts);
            }
            _ => {}
        }
    }

    fn orphan(&mut self, hosts: [HostId; 2], history: &History, verdicts: &mut Verdicts) {
        self.orphans.insert(hosts);
        let [holder, gone] = hosts.map(|host| history.name(host));
        let why = format!("{holder} keeps a link that {gone} no longer has");
        verdicts.owe(&DEAD_LINK_ENDS, &hosts, Key(hosts[1].0, 0), DROP_WITHIN, || why);
    }

    fn is_healthy(&self, now: Time) -> bool {
        self.calm.since().is_some_and(|since| since == Time::ZERO || now > since + AFTERMATH)
    }

    pub(super) fn judge(
        &mut self,
        host: HostId,
        fact: &Fact,
        history: &History,
        verdicts: &mut Verdicts,
    ) {
        let is_healthy = self.is_healthy(verdicts.now());
        let flaw = || Some(format!("{} {fact}, with no fault to blame", history.name(host)));
        match fact {
            Fact::Left { peer, ports: (own, other), .. }
                if let Some(peer) = history.player(peer) =>
            {
                self.orphans.remove(&[host, peer]);
                verdicts.paid(&DEAD_LINK_ENDS, host, Key(peer.0, 0));
                if history.link(peer, host) == Some((*other, *own)) {
                    self.orphan([peer, host], history, verdicts);
                }
                if is_healthy && history.all_live() {
                    verdicts.judge(&HEALTHY_LINK_LASTS, &[host, peer], flaw());
                }
            }
            // The link has carried something while all was well.
            Fact::Heard { .. } if is_healthy => {
                _ = verdicts.judge(&HEALTHY_LINK_LASTS, &[host], None)
            }
            Fact::GaveUp {} if is_healthy && history.all_live() => {
                _ = verdicts.judge(&PEERS_FINISH, &[host], flaw())
            }
            _ => {}
        }
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        self.calm.since().map(|since| since + LONGEST_CALM)
    }

    pub(super) fn finish(&self, stuck: &[Stuck], history: &History, verdicts: &mut Verdicts) {
        if stuck.is_empty() || self.deadline().is_some_and(|due| due <= verdicts.now()) {
            let late = stuck.first();
            let flaw = late.map(|Stuck { host, waiting_for, .. }| {
                format!("{host} still waits for {waiting_for}")
            });
            verdicts.judge(
                &PEERS_FINISH,
                late.and_then(|it| history.player(&it.host)).as_slice(),
                flaw,
            );
        }
    }
}
