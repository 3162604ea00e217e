//! The peer connectivity device: who has a link from whom.

use std::net::IpAddr;
use std::time::Duration;

use super::Peer;
use crate::abendstern::names::{Branch, Reason};
use crate::abendstern::wire::Body;
use crate::node::Outputs;
use crate::time::Time;

/// How long a ready peer may lack links.
const GRACE: Duration = Duration::from_secs(30);

impl Peer {
    pub(super) fn take_connectivity(
        &mut self,
        now: Time,
        from: IpAddr,
        body: &Body,
        out: &mut Outputs,
    ) {
        let (Body::Connected { peer } | Body::Disconnected { peer } | Body::Query { peer }) = *body
        else {
            let ids: Vec<_> = self.members().map(|(.., hello)| hello.id).collect();
            return ids.into_iter().for_each(|peer| self.send(from, Body::Connected { peer }));
        };
        let me = self.kit.hello.id;
        let address = me.route_to(peer);
        let known = self.member(address.ip()).map(|hello| hello.id);
        let is_from_overseer = self.overseer_ip() == Some(from);
        let Some(reporter) =
            self.neighbours.get_mut(&from).filter(|_| peer.lan.ip() != me.lan.ip())
        else {
            return;
        };
        match (body, known) {
            (Body::Connected { .. }, _) => {
                reporter.has.insert(address.ip());
                reporter.lacks.remove(&address.ip());
                // It may have handed over to us since it sent this.
                let is_trusted = is_from_overseer || reporter.has_briefed;
                if is_trusted && !self.neighbours.contains_key(&address.ip()) {
                    out.mark(Branch::DialledByDeclaration);
                    self.dial(now, address, out);
                }
            }
            (Body::Disconnected { .. }, _) => {
                reporter.has.remove(&address.ip());
                if let Some(peer) = known {
                    reporter.lacks.entry(address.ip()).or_insert(now);
                    reporter.link.send(Body::Connected { peer });
                }
            }
            (_, Some(peer)) => self.broadcast(&Body::Connected { peer }),
            (_, None) => self.broadcast(&Body::Disconnected { peer }),
        }
    }

    /// Keeps the picture of the network fresh, and drops a peer that too many others lack.
    pub(super) fn survey(&mut self, now: Time, out: &mut Outputs) {
        if let Some(overseer) =
            self.overseer_ip().filter(|_| self.members().count() + 1 < self.kit.players)
        {
            self.send(overseer, Body::QueryAll {});
        }
        // Declarations may overtake one another, so every lack is asked about again.
        let lacks = self.members().flat_map(|(ip, it, _)| it.lacks.keys().map(move |&of| (ip, of)));
        let mut questions: Vec<_> = lacks.collect();
        questions.extend(self.random_member().zip(self.random_member()));
        for (whom, about) in questions {
            if let Some(peer) = self.member(about).filter(|_| whom != about).map(|hello| hello.id) {
                self.send(whom, Body::Query { peer });
            }
        }

        let threshold = match self.members().count() + 1 {
            ..=4 => 1,
            5 | 6 => 2,
            _ => 3,
        };
        let lacking = |ip: IpAddr| {
            let since = self.members().filter_map(|(_, it, _)| it.lacks.get(&ip));
            since.filter(|&&since| now - since > GRACE).count()
        };
        // A lack is mutual, so only one goes at a time, and everyone picks the same.
        let suspects =
            self.members().filter(|(ip, it, _)| it.is_ready && lacking(*ip) >= threshold);
        if let Some((ip, ..)) = suspects.max_by_key(|(.., hello)| hello.number) {
            self.close(ip, Reason::PoorlyConnected, out);
        }
    }
}
