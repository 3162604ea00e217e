//! Only slaves with the secret are listed.

use std::collections::BTreeSet;

use crate::circlescape::history::{History, fact};
use crate::circlescape::note::Fact;
use crate::circlescape::wire::Message;
use crate::sim::{Entry, Event, Findings, HostId};

pub(super) const INVARIANT: Entry =
    Entry { name: "admission", summary: "Only a slave that has sent the secret is listed" };

#[derive(Default)]
pub(super) struct Admission {
    sent_the_secret: BTreeSet<HostId>,
}

impl Admission {
    pub fn hear(&mut self, from: HostId, message: &Message, history: &History) {
        if matches!(message, Message::Initiation { secret } if *secret == history.secret) {
            self.sent_the_secret.insert(from);
        }
    }

    pub fn observe(&self, event: &Event<'_>, history: &History, findings: &mut Findings) {
        if let Some((master, Fact::Listed { slave, .. })) = fact(event)
            && let slave = history.host_at(*slave)
            && !self.sent_the_secret.contains(&slave)
        {
            let detail = format!("{} is listed, and never sent the secret", history.names[slave.0]);
            findings.violate(INVARIANT.name, &[master, slave], detail);
        }
    }
}
