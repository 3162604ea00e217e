//! Which connections to the server have been reset, or closed by their client.

use std::collections::BTreeMap;

use crate::dgmt::names::host::SERVER;
use crate::sim::{ConnectionId, FaultKind, Happening, HostId, Reach};

#[derive(Default)]
pub(super) struct Breaks {
    whole: BTreeMap<ConnectionId, (HostId, bool)>,
}

impl Breaks {
    pub(super) fn is_broken(&self, connection: ConnectionId) -> bool {
        !self.whole.contains_key(&connection)
    }

    pub(super) fn record(&mut self, what: Happening<'_>, names: &[String]) {
        match what {
            Happening::Dial { connection, from, to: SERVER, .. } => {
                self.whole.insert(connection, (from, false));
            }
            Happening::Open { connection, .. } => {
                _ = self.whole.entry(connection).and_modify(|it| it.1 = true)
            }
            Happening::Close { connection, .. } => _ = self.whole.remove(&connection),
            Happening::Halt(host) => self.whole.retain(|_, client| client.0 != host),
            Happening::FaultStart(_, fault) if fault.kind == FaultKind::Reset => {
                let reach = Reach::new(&fault.target, names);
                self.whole.retain(|_, (host, is_open)| !(*is_open && reach.covers(SERVER, *host)));
            }
            _ => {}
        }
    }
}
